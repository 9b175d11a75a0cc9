package authoring

import (
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/seal-pdp/seal-pdp/internal/base/nearmiss"
	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/rego"
)

var (
	toolRef        = ast.MustParseRef("input.call.tool")
	contextNameRef = ast.MustParseRef("input.context.name")
)

// checkNames finds a comparison with a misspelt tool or context, which switches a rule off.
// A name that is like none in the bundle passes: the rule may be there for a later grant.
func (w *warnings) checkNames(policy *rego.Policy, rule *ast.Rule) {
	ast.WalkExprs(rule, func(expr *ast.Expr) bool {
		if !expr.IsEquality() && !expr.Operator().Equal(ast.Equal.Ref()) || len(expr.Operands()) < 2 {
			return false
		}
		for i, operand := range expr.Operands()[:2] {
			name, literal := expr.Operand(1 - i).Value.(ast.String)
			hint := ""
			if literal && toolRef.Equal(operand.Value) {
				hint = toolHint(policy, string(name))
			} else if _, known := policy.Context(string(name)); literal && !known && contextNameRef.Equal(operand.Value) {
				hint = nearmiss.Hint(string(name), policy.ContextNames())
			}
			if hint != "" {
				w.add(positionOf(expr.Location), "unknown_name", "%s is never %s in a call that reaches the rules%s", operand, name, hint)
			}
		}
		return false
	})
}

func toolHint(policy *rego.Policy, name string) string {
	if strings.Contains(name, "*") {
		return "; == takes no pattern, so use startswith or glob.match"
	}
	var granted []string
	for _, context := range policy.Source().Contexts {
		for _, c := range context.Capabilities {
			if pattern.Match(c.ToolPattern, name) {
				return ""
			}
			if !strings.Contains(c.ToolPattern, "*") {
				granted = append(granted, c.ToolPattern)
			}
		}
	}
	slices.Sort(granted)
	return nearmiss.Hint(name, slices.Compact(granted))
}
