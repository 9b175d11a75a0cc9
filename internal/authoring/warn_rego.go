package authoring

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/types"
	"github.com/open-policy-agent/opa/v1/util"

	"github.com/seal-pdp/seal-pdp/internal/base/lazyregexp"
	"github.com/seal-pdp/seal-pdp/internal/base/nearmiss"
	"github.com/seal-pdp/seal-pdp/internal/policy/dialect"
	"github.com/seal-pdp/seal-pdp/rego"
)

// checkRego compiles the rules and their tests against the input's schema, and returns the errors.
func (w *warnings) checkRego(policy *rego.Policy) rego.Problems {
	if len(policy.Source().Modules) == 0 {
		return nil
	}
	bench, err := newWorkbench(policy)
	if err != nil {
		return compileProblems(err)
	}
	w.checkSharedHelpers(bench.live)
	for _, module := range bench.live {
		w.checkPastedText(module)
	}
	schemas := ast.NewSchemaSet()
	schemas.Put(ast.SchemaRootRef, util.MustUnmarshalJSON(dialect.InputSchema))
	bench.compiler.WithSchemas(schemas).Compile(bench.all)
	if bench.compiler.Failed() {
		return compileProblems(bench.compiler.Errors)
	}

	var entries, verdicts []*ast.Rule
	var read []ast.Ref
	data := dataOf(policy)
	for path := range bench.live {
		module := bench.compiler.Modules[path]
		for _, rule := range module.Rules {
			if dialect.IsTestRule(rule) {
				continue
			}
			switch name := dialect.RuleName(rule); {
			case !dialect.InRules(module):
			case name == "deny" || name == "hold":
				entries = append(entries, rule)
			case looksLikeVerdict(rule):
				verdicts = append(verdicts, rule)
			}
			w.checkNames(policy, rule)
			w.checkQuotedNumbers(rule, data)
			dialect.WalkRefs(rule, func(ref ast.Ref, at *ast.Location) {
				read = append(read, ref)
				if ref.HasPrefix(ast.DefaultRootRef) && !bench.definesLive(ref) {
					w.checkDataRef(ref, data, positionOf(at))
				}
			})
		}
	}
	w.checkUnread(verdicts, read)
	w.checkMissingArguments(bench.compiler, entries)
	w.checkTaints(bench.compiler, entries)
	return nil
}

// definesLive reports whether ref may lead to a rule that a server has.
func (b *workbench) definesLive(ref ast.Ref) bool {
	rules := b.compiler.GetRulesDynamicWithOpts(ref, ast.RulesOptions{})
	return slices.ContainsFunc(rules, func(rule *ast.Rule) bool {
		return b.live[rule.Location.File] != nil || rule.Module.Package.Path.HasPrefix(dialect.Library)
	})
}

func (w *warnings) checkDataRef(ref ast.Ref, data any, at rego.Position) {
	for i := 1; i < len(ref); i++ {
		object, isObject := data.(map[string]any)
		key, named := ref[i].Value.(ast.String)
		if !isObject || !named {
			return
		}
		var found bool
		data, found = object[string(key)]
		if !found {
			w.add(at, "missing_data", "%s does not exist: no data file or rule sets it%s",
				ref.ConstantPrefix(), nearmiss.Hint(string(key), slices.Sorted(maps.Keys(object))))
			return
		}
	}
}

var generatedName = lazyregexp.New(`__local\w*?\d+__`)

// describeCompileError puts OPA's several lines of detail into one.
func describeCompileError(e *ast.Error) string {
	message := dialect.Explain(e.Message)
	switch detail := e.Details.(type) {
	case *ast.RefErrInvalidDetail:
		if unknown := dialect.UnknownInputField(detail.Ref); unknown != "" {
			return unknown
		}
		var fields []string
		for _, field := range detail.OneOf {
			fields = append(fields, strings.Trim(field.String(), `"`))
		}
		message += nearmiss.Hint(strings.Trim(detail.Ref[detail.Pos].String(), `"`), fields)
	case *ast.UnificationErrDetail:
		message = fmt.Sprintf("%s can never equal %s", types.Sprint(detail.Left), types.Sprint(detail.Right))
	case *ast.ArgErrDetail:
		message += ": " + strings.Join(detail.Lines(), ", ")
	}
	return generatedName.ReplaceAllString(message, "_")
}
