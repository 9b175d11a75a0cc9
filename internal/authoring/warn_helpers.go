package authoring

import (
	"maps"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/seal-pdp/seal-pdp/internal/policy/dialect"
)

// sharedRules are the rules to which every file is meant to add.
var sharedRules = []string{"deny", "hold", "risk_score", "signal_categories", "taint_tags"}

// isShared reports whether several files are meant to add to the rule. In a library, that goes for any set.
func isShared(module *ast.Module, rule *ast.Rule) bool {
	if module.Package.Path.HasPrefix(dialect.Rules) {
		return slices.Contains(sharedRules, dialect.RuleName(rule))
	}
	return rule.Head.RuleKind() == ast.MultiValue
}

// checkSharedHelpers finds a helper that two files of one package define: Rego joins the definitions, so each file changes the other's.
func (w *warnings) checkSharedHelpers(modules map[string]*ast.Module) {
	type definition struct {
		first *ast.Rule
		text  string
	}
	earlier := map[string]definition{}
	for _, file := range slices.Sorted(maps.Keys(modules)) {
		module, own := modules[file], map[string]definition{}
		for _, rule := range module.Rules {
			if dialect.IsTestRule(rule) || isShared(module, rule) {
				continue
			}
			name := module.Package.Path.Extend(rule.Head.Ref().GroundPrefix()).String()
			d := own[name]
			if d.first == nil {
				d.first = rule
			}
			d.text += rule.String() + "\n"
			own[name] = d
		}
		for name, d := range own {
			switch other, defined := earlier[name]; {
			case !defined:
				earlier[name] = d
			case other.text != d.text:
				w.add(positionOf(d.first.Location), "shared_helper", "%s is also defined at %s, and holds when either definition does, so one file "+
					"can switch off the other's rule; rename one, or give each file its own package, such as `package seal.rules.NAME`",
					d.first.Head.Ref().GroundPrefix(), positionOf(other.first.Location))
			}
		}
	}
}

// checkPastedText finds a name in quotes that holds an invisible character. One that is written as an escape is meant.
func (w *warnings) checkPastedText(module *ast.Module) {
	ast.WalkTerms(module, func(term *ast.Term) bool {
		text, isText := term.Value.(ast.String)
		if isText && term.Location != nil && len(text) > 3 && !strings.ContainsAny(string(text), " \t\n") {
			w.misspelt(positionOf(term.Location), "the text", string(text), invisibleMistake(string(term.Location.Text)))
		}
		return false
	})
}
