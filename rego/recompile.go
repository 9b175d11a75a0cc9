package rego

import (
	"maps"
	"sync/atomic"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/seal-pdp/seal-pdp/internal/policy/dialect"
)

// maxCompileErrors is far above OPA's ten, so that an author sees every fault in one run.
const maxCompileErrors = 1000

// compilation is the library compiled with a bundle's Rego files.
type compilation struct {
	texts     map[string]string
	oldSyntax map[string]bool
	compiler  ast.Compiler
}

// lastCompilation spares most reloads the compiler, whose work delays the calls in flight:
// contexts and data change far more often than Rego does.
var lastCompilation atomic.Pointer[compilation]

// compileModules compiles modules, which are the library and the live ones of source.
// Each caller gets its own shallow copy, since preparing a query may set a compiler's fields.
func compileModules(modules map[string]*ast.Module, source Source, data map[string]any) *ast.Compiler {
	occupied := func(path []string) (bool, error) { return occupies(data, path), nil }
	last := lastCompilation.Load()
	if last != nil && maps.Equal(last.texts, source.Modules) && maps.Equal(last.oldSyntax, source.OldSyntax) {
		if compiler := last.compiler; len(ast.CheckPathConflicts(&compiler, occupied)) == 0 {
			return &compiler
		}
	}
	compiler := dialect.WithBounds(ast.NewCompiler()).WithCapabilities(dialect.Capabilities()).
		SetErrorLimit(maxCompileErrors).WithPathConflictsCheck(occupied)
	compiler.Compile(modules)
	if !compiler.Failed() {
		lastCompilation.Store(&compilation{
			texts:     maps.Clone(source.Modules),
			oldSyntax: maps.Clone(source.OldSyntax),
			compiler:  *compiler.WithPathConflictsCheck(nil),
		})
	}
	return compiler
}
