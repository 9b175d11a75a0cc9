package authoring

import (
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/seal-pdp/seal-pdp/internal/policy/dialect"
)

// looksLikeVerdict reports whether an author may expect the rule to decide a call by itself.
// A leading underscore marks a helper.
func looksLikeVerdict(rule *ast.Rule) bool {
	name := dialect.RuleName(rule)
	switch {
	case name == "allow":
		return true
	case strings.HasPrefix(name, "_"), len(rule.Head.Args) > 0, slices.Contains(sharedRules, name):
		return false
	case rule.Head.RuleKind() == ast.MultiValue:
		return false // The loader refuses a set that nothing reads.
	}
	_, isBoolean := rule.Head.Value.Value.(ast.Boolean)
	return isBoolean
}

// checkUnread finds the rules to which none of the references leads.
func (w *warnings) checkUnread(rules []*ast.Rule, references []ast.Ref) {
	// A reference reads a rule if it names a package above it, or leads into the rule.
	read := map[string]bool{}
	entered := map[string]bool{}
	for _, ref := range references {
		read[ref.ConstantPrefix().String()] = true
		for length := range len(ref.ConstantPrefix()) {
			entered[ref[:length+1].String()] = true
		}
	}
	for _, rule := range rules {
		name := dialect.RuleName(rule)
		path := rule.Module.Package.Path.Append(ast.StringTerm(name))
		isRead := entered[path.String()]
		for length := len(dialect.Rules); length < len(path); length++ {
			isRead = isRead || read[path[:length].String()]
		}
		switch at := positionOf(rule.Location); {
		case isRead:
		case name == "allow":
			w.add(at, "unread_allow", `nothing reads allow, and rules cannot grant: grant in a context, or write deny contains "why" if not allow`)
		default:
			w.add(at, "unread_rule", `nothing reads %s, and only deny and hold stop a call: write deny contains "why" if ..., `+
				`or hold contains "why" if ..., or delete the rule`, name)
		}
	}
}
