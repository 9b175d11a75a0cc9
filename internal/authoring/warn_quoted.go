package authoring

import (
	"cmp"
	"encoding/json"
	"maps"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/types"

	"github.com/seal-pdp/seal-pdp/internal/base/lazyregexp"
)

var orderings = []string{ast.GreaterThan.Name, ast.GreaterThanEq.Name, ast.LessThan.Name, ast.LessThanEq.Name}

// checkQuotedNumbers finds a limit that is written as text. Rego puts every number before
// every text, so amount > "500" never holds and amount <= "500" always does.
func (w *warnings) checkQuotedNumbers(rule *ast.Rule, data any) {
	// The compiler has given each operand a variable, and set it in an earlier expression.
	bound := map[ast.Var][]any{ast.DefaultRootDocument.Value.(ast.Var): {data}}
	kinds := operandKindsOf(rule)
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
		for i, operand := range expr.Operands()[:2] {
			values := knownValues(operand.Value, bound)
			_, isLiteral := operand.Value.(ast.String)
			other := kinds.of(expr.Operand(1 - i))
			isMistake := func(value any) bool { return isQuotedNumber(value) || !isLiteral && standsForNumber(value, other) }
			if at := slices.IndexFunc(values, isMistake); at >= 0 {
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

var numberWithUnit = lazyregexp.New(`^[$€£]?\d[\d,]*(\.\d+)? ?([a-zA-Z]{1,3}|[%$€£])?$`)

func isQuotedNumber(value any) bool {
	text, _ := value.(string)
	text = strings.TrimSpace(text)
	return strings.IndexAny(text, "-0123456789") == 0 && json.Valid([]byte(text)) || numberWithUnit.MatchString(text)
}

// dateOrTime starts a text that sorts in the order of time.
var dateOrTime = lazyregexp.New(`^(\d{4}-\d\d|\d\d:\d\d)`)

// standsForNumber reports whether value is text where a number is meant, given the kind of what it is compared with.
func standsForNumber(value any, other operandKind) bool {
	text, isText := value.(string)
	return isText && (other == numberOperand || other == unknownOperand && !dateOrTime.MatchString(text))
}

type operandKind int

const (
	unknownOperand operandKind = iota
	numberOperand
	textOperand
)

// operandKinds is what a compiled rule shows of the types of its terms.
type operandKinds struct {
	// sources are the terms that variables are set to.
	sources map[string]string
	kinds   map[string]operandKind
}

func operandKindsOf(rule *ast.Rule) operandKinds {
	k := operandKinds{
		sources: map[string]string{},
		kinds:   map[string]operandKind{"input.now": numberOperand, "input.format": textOperand, toolRef.String(): textOperand},
	}
	ast.WalkExprs(rule, func(expr *ast.Expr) bool {
		if !expr.IsCall() {
			return false
		}
		operands := expr.Operands()
		builtin := ast.BuiltinMap[expr.Operator().String()]
		if builtin == nil || expr.Negated || len(operands) == 0 {
			return false
		}
		last := k.source(operands[len(operands)-1])
		hasResult := len(operands) > builtin.Decl.Arity()
		switch {
		case expr.IsEquality():
			k.sources[operands[0].String()] = last
		case builtin == ast.IsNumber, hasResult && types.Compare(builtin.Decl.Result(), types.N) == 0:
			k.kinds[last] = numberOperand
		case builtin == ast.IsString, hasResult && types.Compare(builtin.Decl.Result(), types.S) == 0:
			k.kinds[last] = textOperand
		}
		return false
	})
	return k
}

func (k operandKinds) source(term *ast.Term) string {
	return cmp.Or(k.sources[term.String()], term.String())
}

func (k operandKinds) of(term *ast.Term) operandKind {
	switch term.Value.(type) {
	case ast.Number:
		return numberOperand
	case ast.String:
		return textOperand
	}
	return k.kinds[k.source(term)]
}
