package rego

import (
	"fmt"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/seal-pdp/seal-pdp/internal/policy/dialect"
)

// authoredFile is the one file of the library that differs from bundle to bundle.
const authoredFile = "seal/authz/authored/authored.rego"

// authored has the rules of seal.rules and the packages below it, by name.
//
// Each package is named outright in what reads them. Walking data.seal.rules instead would also
// evaluate every helper, whose errors would then deny calls that it has no part in.
type authored map[string][]*ast.Rule

func findAuthored(live map[string]*ast.Module) authored {
	found := authored{}
	for _, module := range live {
		for _, rule := range module.Rules {
			if dialect.InRules(module) && (isEntryRule(rule) || isLabelRule(rule)) {
				found[dialect.RuleName(rule)] = append(found[dialect.RuleName(rule)], rule)
			}
		}
	}
	return found
}

func packageName(module *ast.Module) string {
	return strings.TrimPrefix(module.Package.Path.String(), "data.")
}

// packagesWith returns the packages that define a rule, sorted.
func (a authored) packagesWith(name string) (packages []string) {
	for _, rule := range a[name] {
		packages = append(packages, packageName(rule.Module))
	}
	return distinct(packages)
}

// elements is the expression for every package's deny, or hold, as one set of [element, package].
func (a authored) elements(name string) string {
	var sets []string
	for _, pkg := range a.packagesWith(name) {
		sets = append(sets, fmt.Sprintf("{[element, %s] | some element in data.%s.%s}", ast.String(pkg), pkg, name))
	}
	if sets == nil {
		return "set()"
	}
	return "(" + strings.Join(sets, " | ") + ")"
}

// values is the expression for a label: a list for each package, which is empty where its rule is undefined.
func (a authored) values(name string) string {
	var lists []string
	for _, pkg := range a.packagesWith(name) {
		lists = append(lists, fmt.Sprintf("[value | value := data.%s.%s]", pkg, name))
	}
	return "[" + strings.Join(lists, ", ") + "]"
}

// module is the text of package seal.authz.authored, through which the library's verdict reads the rules.
func (a authored) module() string {
	var text strings.Builder
	text.WriteString("# Written by pdp. It gathers the bundle's own rules for data.seal.authz.verdict.\npackage seal.authz.authored\n")
	// A loader refuses rules named deny and hold in the library.
	fmt.Fprintf(&text, "\ndenials := %s\n\nholds := %s\n", a.elements(denyRule), a.elements(holdRule))
	for _, name := range labelRules {
		fmt.Fprintf(&text, "\n%s := %s\n", name, a.values(name))
	}
	return text.String()
}

// ObjectionsQuery is a Rego expression for all that the bundle's rules say of a call:
// a list of objects with a rule, a package and an element.
//
// Internal: for pdp's own commands.
func (p *Policy) ObjectionsQuery() string {
	return fmt.Sprintf(`[{"rule": rule, "package": said[1], "element": said[0]} | some rule, set in {%q: %s, %q: %s}; some said in set]`,
		denyRule, p.authored.elements(denyRule), holdRule, p.authored.elements(holdRule))
}
