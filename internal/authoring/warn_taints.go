package authoring

import (
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/seal-pdp/seal-pdp/internal/policy/dialect"
	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
)

// labelRules are the rules that describe a call.
var labelRules = []string{"taint_tags", "signal_categories", "risk_score"}

const matchTool = "data.seal.authz.match.tool"

// checkTaints finds a deny or hold rule for one tool that waits for a tag which only other tools' calls get.
// Tags describe one call and are not remembered, so such a rule never sees them.
func (w *warnings) checkTaints(compiler *ast.Compiler, entries []*ast.Rule) {
	for _, rule := range entries {
		reader := conditionsOf(compiler, rule, 0)
		if len(reader.taints) == 0 {
			continue
		}
		// Where the rule names a tag, only the rules that may give that one count.
		givers := slices.DeleteFunc(slices.Clone(reader.taints), func(giver *ast.Rule) bool {
			if giver.Head.Key == nil {
				return false
			}
			_, isTag := giver.Head.Key.Value.(ast.String)
			return isTag && !slices.ContainsFunc(reader.texts, giver.Head.Key.Equal)
		})
		if len(givers) == 0 {
			givers = reader.taints
		}
		if slices.ContainsFunc(givers, func(giver *ast.Rule) bool { return reader.mayMeet(conditionsOf(compiler, giver, 0)) }) {
			continue
		}
		w.add(positionOf(rule.Location), "earlier_taint", "this %s rule waits for a label that only calls of other tools get (%s), "+
			"and %s describes one call and is never carried to the next; to remember a call, give its tool a label "+
			"under returns in tools.yaml, and look for that in input.session.labels",
			dialect.RuleName(rule), positionOf(givers[0].Location), dialect.RuleName(givers[0]))
	}
}

// conditions are what a compiled rule, with its helpers, asks of the call's tool and of its labels.
type conditions struct {
	// tools are patterns of which the tool must match one, and are nil for any tool. It matches none of otherTools.
	tools, otherTools []string
	// taints are the definitions of labels that the rule reads, and texts its literals, among which are the tags.
	taints []*ast.Rule
	texts  []*ast.Term
}

func (c conditions) mayMeet(other conditions) bool {
	if other.tools == nil {
		return true
	}
	return slices.ContainsFunc(other.tools, func(tool string) bool {
		excluded := slices.ContainsFunc(c.otherTools, func(glob string) bool { return pattern.Match(glob, tool) })
		return !excluded && (c.tools == nil || slices.ContainsFunc(c.tools, func(own string) bool { return pattern.Overlaps(own, tool) }))
	})
}

// maxConditionDepth is low because each level multiplies the work by the number of helpers.
const maxConditionDepth = 3

func conditionsOf(compiler *ast.Compiler, rule *ast.Rule, depth int) (c conditions) {
	values := bindings{compiler, map[ast.Var]*ast.Term{}}
	for _, expr := range rule.Body {
		if expr.IsEquality() && len(expr.Operands()) == 2 {
			if name, ok := expr.Operand(0).Value.(ast.Var); ok {
				values.byName[name] = values.resolve(expr.Operand(1))
			}
		}
		if patterns, negated := values.toolTest(expr); negated {
			c.otherTools = append(c.otherTools, patterns...)
		} else if patterns != nil {
			c.tools = patterns
		}
		ast.WalkTerms(expr, func(term *ast.Term) bool {
			switch value := term.Value.(type) {
			case ast.String:
				c.texts = append(c.texts, term)
			case ast.Ref:
				if value.HasPrefix(ast.DefaultRootRef) && !value.HasPrefix(dialect.Library) && depth < maxConditionDepth {
					c.follow(compiler, value, !expr.Negated, depth)
				}
			}
			return false
		})
	}
	return c
}

// follow adds what the rules at ref ask. Their tools count if the rule needs them to hold, and each of them names some.
func (c *conditions) follow(compiler *ast.Compiler, ref ast.Ref, needed bool, depth int) {
	var tools []string
	for _, helper := range compiler.GetRulesForVirtualDocument(ref.ConstantPrefix()) {
		if slices.Contains(labelRules, dialect.RuleName(helper)) {
			if !helper.Default {
				c.taints = append(c.taints, helper)
			}
			continue
		}
		inner := conditionsOf(compiler, helper, depth+1)
		c.taints = append(c.taints, inner.taints...)
		c.texts = append(c.texts, inner.texts...)
		tools = append(tools, inner.tools...)
		needed = needed && (inner.tools != nil || helper.Default)
	}
	if needed && tools != nil {
		c.tools = tools
	}
}

// bindings are the terms that the compiler's own variables stand for.
type bindings struct {
	compiler *ast.Compiler
	byName   map[ast.Var]*ast.Term
}

// resolve follows a variable, and a rule that is a constant.
func (b bindings) resolve(term *ast.Term) *ast.Term {
	if name, ok := term.Value.(ast.Var); ok && b.byName[name] != nil {
		return b.byName[name]
	}
	if ref, ok := term.Value.(ast.Ref); ok && ref.HasPrefix(ast.DefaultRootRef) && ref.IsGround() {
		if rules := b.compiler.GetRulesExact(ref); len(rules) == 1 && rules[0].Head.Value != nil && ast.IsConstant(rules[0].Head.Value.Value) {
			return rules[0].Head.Value
		}
	}
	return term
}

// toolTest returns the patterns that expr compares the tool with, if it does, and whether they must not match.
func (b bindings) toolTest(expr *ast.Expr) (patterns []string, negated bool) {
	if !expr.IsCall() {
		return nil, false
	}
	operator := expr.Operator().String()
	operands := expr.Operands()
	// With no wildcard but the star, glob.match takes no tool that match.tool would not.
	if operator == ast.GlobMatch.Name && !expr.Negated && len(operands) == 3 && !strings.ContainsAny(b.resolve(operands[0]).String(), `?[{\`) {
		operator = matchTool
		operands = []*ast.Term{operands[0], operands[2]}
	}
	if len(operands) != 2 {
		return nil, false
	}
	left, right := b.resolve(operands[0]), b.resolve(operands[1])
	if toolRef.Equal(right.Value) && operator != ast.StartsWith.Name && operator != ast.EndsWith.Name {
		left, right = right, left
	}
	form := map[string]string{
		ast.Equality.Name: "%", ast.Equal.Name: "%", ast.NotEqual.Name: "%", ast.Member.Name: "%",
		ast.StartsWith.Name: "%*", ast.EndsWith.Name: "*%", matchTool: "%",
	}[operator]
	if form == "" || !toolRef.Equal(left.Value) || !ast.IsConstant(right.Value) {
		return nil, false
	}
	ast.WalkTerms(right, func(term *ast.Term) bool {
		if name, ok := term.Value.(ast.String); ok {
			patterns = append(patterns, strings.Replace(form, "%", string(name), 1))
		}
		return false
	})
	return patterns, expr.Negated != (operator == ast.NotEqual.Name)
}
