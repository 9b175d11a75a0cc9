package authoring

import (
	"errors"
	"maps"
	"slices"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/types"

	"github.com/seal-pdp/seal-pdp/internal/policy/dialect"
	"github.com/seal-pdp/seal-pdp/rego"
)

// libraryFolder starts with a slash, as no file of a bundle can.
const libraryFolder = "/pdp/library/"

// requestBuiltin backs testing.request, in place of the library's version for stock opa.
var requestBuiltin = &ast.Builtin{Name: "pdp.request", Decl: types.NewFunction(types.Args(types.S, types.S, types.A), types.A)}

const (
	helperFile = "seal/authz/testing/testing.rego"
	helperText = "package seal.authz.testing\n\nrequest(context, tool, arguments) := pdp.request(context, tool, arguments)\n"
)

// workbench is a bundle's Rego with its tests, which a server leaves out, and the library.
type workbench struct {
	// authored holds the bundle's own modules, live those that a server runs, and all adds the library.
	authored, live, all map[string]*ast.Module
	compiler            *ast.Compiler
}

func newWorkbench(policy *rego.Policy) (*workbench, error) {
	b := &workbench{authored: map[string]*ast.Module{}, live: map[string]*ast.Module{}}
	for path := range policy.Source().Modules {
		module, err := policy.Source().Parse(path)
		if err != nil {
			return nil, err
		}
		if !module.Package.Path.HasPrefix(dialect.Library) {
			b.authored[path] = module
		}
		if dialect.IsLive(path, module) {
			b.live[path] = module
		}
	}
	b.all = maps.Clone(b.authored)
	library := policy.Library()
	library[helperFile] = helperText
	for path, text := range library {
		module, err := dialect.Parse(libraryFolder+path, text)
		if err != nil {
			return nil, err
		}
		b.all[libraryFolder+path] = module
	}
	offered := *dialect.Capabilities()
	offered.Builtins = append(slices.Clone(offered.Builtins), requestBuiltin)
	b.compiler = withoutIndex(ast.NewCompiler().WithCapabilities(&offered).SetErrorLimit(0))
	return b, nil
}

// dataOf returns the data that rules see, with the contexts and tools still as Go values.
func dataOf(policy *rego.Policy) map[string]any {
	contexts := map[string]any{}
	for _, name := range policy.ContextNames() {
		contexts[name], _ = policy.Context(name)
	}
	tools := append([]rego.Tool{}, policy.Source().Tools...)
	return dialect.Data(policy.Source().Data, map[string]any{"contexts": contexts, "tools": tools})
}

func positionOf(location *ast.Location) rego.Position {
	if location == nil {
		return rego.Position{}
	}
	return rego.Position{File: location.File, Line: location.Row}
}

func compileProblems(err error) (problems rego.Problems) {
	all, ok := errors.AsType[ast.Errors](err)
	if !ok {
		return asProblems(err)
	}
	for _, e := range all {
		problems = append(problems, rego.Problem{Position: positionOf(e.Location), Message: describeCompileError(e)})
	}
	return problems.Sorted()
}
