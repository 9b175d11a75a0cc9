package dialect

import (
	"errors"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"
)

// The packages with a meaning of their own.
var (
	Seal    = ast.MustParseRef("data.seal")
	Library = ast.MustParseRef("data.seal.authz")
	Rules   = ast.MustParseRef("data.seal.rules")
)

const oldSyntaxHint = `; if this file is in the syntax from before OPA 1.0, set "rego_version": 0 in the bundle's .manifest, ` +
	`or name the file under "file_rego_versions" there`

// Parse reads one file of a bundle in the syntax of OPA 1.0.
func Parse(path, text string) (*ast.Module, error) {
	module, err := parseAs(ast.RegoV1, path, text)
	if faults, ok := errors.AsType[ast.Errors](err); ok && len(faults) > 0 {
		if _, isOld := parseOnlyOld(path, text); isOld {
			faults[0].Message += oldSyntaxHint
		}
	}
	return module, err
}

// ParseOld reads a file that a manifest declares as Rego version 0. One that is valid in version 1 is read as that:
// it means the same, unless it uses `if` without importing it, which version 0 would take for the name of a rule.
func ParseOld(path, text string) (*ast.Module, error) {
	current, currentErr := parseAs(ast.RegoV1, path, text)
	if currentErr == nil && len(ast.CheckRegoV1(current)) == 0 {
		return current, nil
	}
	if old, isOld := parseOnlyOld(path, text); isOld {
		return old, nil
	}
	if _, err := parseAs(ast.RegoV0, path, text); err != nil && currentErr != nil {
		return nil, err
	}
	return current, currentErr
}

// parseOnlyOld reports whether the text is valid in version 0, and does not lean on a keyword that this lacks.
func parseOnlyOld(path, text string) (*ast.Module, bool) {
	module, err := parseAs(ast.RegoV0, path, text)
	return module, err == nil && !defines(module, "if")
}

func parseAs(version ast.RegoVersion, path, text string) (*ast.Module, error) {
	return ast.ParseModuleWithOpts(path, text, ast.ParserOptions{RegoVersion: version})
}

// InRules reports whether the module is in seal.rules or a package below it.
func InRules(module *ast.Module) bool { return module.Package.Path.HasPrefix(Rules) }

// IsLive reports whether a server compiles the module: it leaves out tests and a bundle's copy of the library.
func IsLive(path string, module *ast.Module) bool {
	return !IsTest(path, module) && !module.Package.Path.HasPrefix(Library)
}

// IsTest never holds for package seal.rules. Below it, a file that denies or holds is a test only by its
// package's name: a file's name, or a test beside a rule, must not switch the rule off.
func IsTest(path string, module *ast.Module) bool {
	name := module.Package.Path
	if name.Equal(Rules) {
		return false
	}
	if strings.HasSuffix(name.String(), "_test") {
		return true
	}
	if !name.HasPrefix(Seal) || InRules(module) && defines(module, "deny", "hold") {
		return false
	}
	if strings.HasSuffix(path, "_test.rego") {
		return true
	}
	if InRules(module) && defines(module, "risk_score", "signal_categories", "taint_tags") {
		return false
	}
	return slices.ContainsFunc(module.Rules, IsTestRule)
}

func defines(module *ast.Module, names ...string) bool {
	return slices.ContainsFunc(module.Rules, func(rule *ast.Rule) bool { return slices.Contains(names, RuleName(rule)) })
}

// IsTestRule reports whether OPA's tester would run or skip the rule.
func IsTestRule(rule *ast.Rule) bool {
	return strings.HasPrefix(strings.TrimPrefix(RuleName(rule), "todo_"), "test_")
}

// RuleName is the first part of a rule's head.
func RuleName(rule *ast.Rule) string { return rule.Head.Ref()[0].Value.String() }
