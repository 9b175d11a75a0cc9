package rego

import (
	"fmt"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/seal-pdp/seal-pdp/internal/base/nearmiss"
	"github.com/seal-pdp/seal-pdp/internal/policy/dialect"
)

// The checks in this file keep a typing mistake from switching a rule off.

const (
	denyRule = "deny"
	holdRule = "hold"
)

var entryRules = []string{denyRule, holdRule}

func checkPackages(authored map[string]*ast.Module) (problems Problems) {
	for path, module := range authored {
		name := module.Package.Path
		if dialect.InRules(module) && !dialect.IsTest(path, module) {
			continue
		}
		problem := Problem{Position: positionOf(module.Package.Location)}
		written := packageName(module)
		switch exempt := dialect.IsTest(path, module) || name.HasPrefix(libraryRef); {
		case exempt && slices.ContainsFunc(module.Rules, isEntryRule):
			problem.Message = fmt.Sprintf("deny and hold rules in package %s would never run; "+
				"move them to a package seal.rules.NAME whose name does not end in _test", written)
		case !exempt && name.HasPrefix(sealRef):
			problem.Message = fmt.Sprintf("package %s would never run: rules go in package seal.rules or below it, and helpers outside seal%s",
				written, nearmiss.Hint(written, []string{"seal.rules"}))
		default:
			continue
		}
		problems = append(problems, problem)
	}
	return problems
}

func isEntryRule(rule *ast.Rule) bool { return slices.Contains(entryRules, dialect.RuleName(rule)) }

func isSetRule(rule *ast.Rule) bool { return rule.Head.RuleKind() == ast.MultiValue }

func checkRules(live map[string]*ast.Module, findUnread bool) (problems Problems) {
	read := readRefs(live)
	for _, module := range live {
		inRules := dialect.InRules(module)
		for _, rule := range module.Rules {
			message := ""
			switch {
			case inRules && isEntryRule(rule):
				message = checkEntryRule(rule)
			case inRules && isLabelRule(rule):
				message = checkLabelRule(rule)
			case findUnread && !read.covers(module, rule):
				message = checkUnreadRule(module, rule)
			}
			if message != "" {
				problems = append(problems, Problem{positionOf(rule.Location), message})
			}
		}
	}
	return problems
}

func checkEntryRule(rule *ast.Rule) string {
	name := dialect.RuleName(rule)
	if !isSetRule(rule) || len(rule.Head.Ref()) > 1 {
		return fmt.Sprintf(`%s must be a set of messages: write %s contains "why" if { … }`, name, name)
	}
	if ast.IsConstant(rule.Head.Key.Value) {
		if _, err := readObjection(rule.Head.Key); err != nil {
			return fmt.Sprintf("%s: %v", name, err)
		}
	}
	return ""
}

func checkUnreadRule(module *ast.Module, rule *ast.Rule) string {
	name, inRules := dialect.RuleName(rule), dialect.InRules(module)
	hint := nearmiss.Hint(name, entryRules)
	switch {
	case inRules && labelMeant(name) != "":
		return fmt.Sprintf("nothing reads the rule %q, so it would reach no seal; did you mean %q?", name, labelMeant(name))
	case inRules && len(rule.Head.Args) == 0 && (isSetRule(rule) || hint != ""):
		return fmt.Sprintf("nothing reads the rule %q, so it would never deny%s", name, hint)
	case !inRules && isEntryRule(rule) && !module.Package.Path.HasPrefix(sealRef):
		return fmt.Sprintf("nothing reads the rule %q in package %s; only package seal.rules and those below it are evaluated",
			name, packageName(module))
	}
	return ""
}

// checkInputFields finds references of seal.rules and below to fields that no input has. It looks at no other
// package, which may serve another program too, and at nothing once a rule supplies an input of its own.
func checkInputFields(compiled map[string]*ast.Module) (problems Problems) {
	replaced := false
	for _, module := range compiled {
		for _, rule := range module.Rules {
			if dialect.IsTestRule(rule) || module.Package.Path.HasPrefix(libraryRef) {
				continue
			}
			ast.WalkWiths(rule, func(with *ast.With) bool {
				replaced = replaced || strings.HasPrefix(with.Target.String(), "input")
				return false
			})
			if !dialect.InRules(module) {
				continue
			}
			dialect.WalkRefs(rule, func(ref ast.Ref, at *ast.Location) {
				if message := dialect.UnknownInputField(ref); message != "" {
					problems = append(problems, Problem{positionOf(at), message})
				}
			})
		}
	}
	if replaced {
		return nil
	}
	return problems
}

// refSet holds the constant start of every reference that a rule other than a test makes.
type refSet map[string]bool

func readRefs(live map[string]*ast.Module) refSet {
	read := refSet{}
	for _, module := range live {
		imports := map[ast.Var]ast.Ref{}
		for _, imported := range module.Imports {
			if path, ok := imported.Path.Value.(ast.Ref); ok {
				imports[imported.Name()] = path
			}
		}
		note := func(ref ast.Ref) {
			if head, ok := ref[0].Value.(ast.Var); ok {
				read[absolute(head, module, imports).Concat(ref[1:]).ConstantPrefix().String()] = true
			}
		}
		for _, rule := range module.Rules {
			if !dialect.IsTestRule(rule) {
				walkReferences(rule, note)
			}
		}
	}
	return read
}

func absolute(head ast.Var, module *ast.Module, imports map[ast.Var]ast.Ref) ast.Ref {
	if path, ok := imports[head]; ok {
		return path
	}
	if head.Equal(ast.DefaultRootDocument.Value) {
		return ast.DefaultRootRef
	}
	return module.Package.Path.Append(ast.StringTerm(string(head)))
}

// walkReferences visits each name and reference in a rule, its own name aside.
func walkReferences(rule *ast.Rule, visit func(ast.Ref)) {
	var walk func(node any)
	walk = func(node any) {
		ast.WalkTerms(node, func(term *ast.Term) bool {
			switch value := term.Value.(type) {
			case ast.Var:
				visit(ast.Ref{term})
			case ast.Ref:
				visit(value)
				for i, part := range value {
					if _, named := part.Value.(ast.Var); i > 0 || !named {
						walk(part)
					}
				}
				return true
			}
			return false
		})
	}
	for ; rule != nil; rule = rule.Else {
		walk(rule.Body)
		for _, term := range []*ast.Term{rule.Head.Key, rule.Head.Value} {
			if term != nil {
				walk(term)
			}
		}
	}
}

// covers reports whether something reads the rule, a part of it, or a package around it.
func (read refSet) covers(module *ast.Module, rule *ast.Rule) bool {
	path := module.Package.Path.Append(ast.StringTerm(dialect.RuleName(rule)))
	for length := range path {
		if read[path[:length+1].String()] {
			return true
		}
	}
	whole := path.String()
	for ref := range read {
		if rest, ok := strings.CutPrefix(ref, whole); ok && (rest[0] == '.' || rest[0] == '[') {
			return true
		}
	}
	return false
}
