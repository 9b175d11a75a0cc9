package authoring

import (
	"encoding/json"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"
)

var orderings = []string{ast.GreaterThan.Name, ast.GreaterThanEq.Name, ast.LessThan.Name, ast.LessThanEq.Name}

// checkQuotedNumbers finds a limit that is written as text. Rego puts every number before
// every text, so amount > "500" never holds and amount <= "500" always does.
func (w *warnings) checkQuotedNumbers(rule *ast.Rule, data any) {
	// The compiler has given each operand a variable, and set it in an earlier expression.
	bound := map[ast.Var][]any{ast.DefaultRootDocument.Value.(ast.Var): {data}}
	ast.WalkExprs(rule, func(expr *ast.Expr) bool {
		if !expr.IsCall() || len(expr.Operands()) < 2 {
			return false
		}
		if name, isVar := expr.Operand(0).Value.(ast.Var); isVar && expr.IsEquality() && bound[name] == nil {
			bound[name] = knownValues(expr.Operand(1).Value, bound)
		}
		if !slices.Contains(orderings, expr.Operator().String()) {
			return false
		}
		for _, operand := range expr.Operands()[:2] {
			values := knownValues(operand.Value, bound)
			if at := slices.IndexFunc(values, isQuotedNumber); at >= 0 {
				w.add(positionOf(expr.Location), "quoted_number",
					"this compares with the text %.40q, which counts as greater than every number; "+
						"write it in plain digits without quotes, or use to_number", values[at])
			}
		}
		return false
	})
}

// knownValues returns what a term may be, as far as literals and the bundle's data tell.
func knownValues(term ast.Value, bound map[ast.Var][]any) []any {
	switch term := term.(type) {
	case ast.String:
		return []any{string(term)}
	case ast.Var:
		return bound[term]
	case ast.Ref:
		values := knownValues(term[0].Value, bound)
		for _, step := range term[1:] {
			values = valuesBelow(values, step.Value)
		}
		return values
	}
	return nil
}

// valuesBelow takes any step that is no literal name to lead to every member.
func valuesBelow(values []any, step ast.Value) (below []any) {
	name, named := step.(ast.String)
	for _, value := range values {
		switch value := value.(type) {
		case []any:
			below = append(below, value...)
		case map[string]any:
			if named {
				below = append(below, value[string(name)])
				continue
			}
			for _, key := range slices.Sorted(maps.Keys(value)) {
				below = append(below, value[key])
			}
		}
	}
	return below
}

var numberWithUnit = regexp.MustCompile(`^[$€£]?\d[\d,]*(\.\d+)? ?([a-zA-Z]{1,3}|[%$€£])?$`)

func isQuotedNumber(value any) bool {
	text, _ := value.(string)
	text = strings.TrimSpace(text)
	return strings.IndexAny(text, "-0123456789") == 0 && json.Valid([]byte(text)) || numberWithUnit.MatchString(text)
}
