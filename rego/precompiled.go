package rego

import (
	"crypto/sha256"
	_ "embed" // The compiled library is part of the binary.
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/version"

	"github.com/seal-pdp/seal-pdp/internal/policy/dialect"
	"github.com/seal-pdp/seal-pdp/internal/policy/precompiled"
)

// compiledLibrary is the line of [libraryStamp], and then the library as the compiler leaves it.
//
//go:generate go test -run TestThePrecompiledLibraryIsCurrent . -write-precompiled
//go:embed library.compiled
var compiledLibrary string

// libraryStamp names what the compiled library is made from.
func libraryStamp() string {
	texts := Library()
	digest := sha256.New()
	for _, name := range slices.Sorted(maps.Keys(texts)) {
		fmt.Fprintf(digest, "%s %d\n%s", name, len(texts[name]), texts[name])
	}
	return fmt.Sprintf("# Written by `go generate ./rego`, with OPA %s, from the library %x.\n", version.Version, digest.Sum(nil))
}

// loadPrecompiled returns nil if the library or OPA has changed since library.compiled was written.
func loadPrecompiled() *ast.Compiler {
	encoded, current := strings.CutPrefix(compiledLibrary, libraryStamp())
	modules, err := precompiled.Decode(encoded)
	if !current || err != nil {
		return nil
	}
	compiler := dialect.WithBounds(ast.NewCompiler()).WithCapabilities(dialect.Capabilities())
	precompiled.Load(compiler, modules)
	if compiler.Failed() {
		return nil
	}
	return compiler
}

// QuickCompile returns a [Compile] for a process that judges one call, and begins to load the library meanwhile.
// A bundle with no Rego of its own then needs no compiler. Its policy gives the same verdicts, but is not for [Policy.Inspect].
//
// Internal: for pdp's own commands.
func QuickCompile() func(Source) (*Policy, error) {
	library := sync.OnceValue(loadPrecompiled)
	go library()
	return func(source Source) (*Policy, error) {
		policy := newPolicy(source)
		authored, problems := parseModules(source)
		if len(problems) > 0 || len(checkPackages(authored)) > 0 || len(liveModules(authored)) > 0 || library() == nil {
			return Compile(source)
		}
		data := policy.dataFor(source, nil)
		if len(ast.CheckPathConflicts(library(), func(path []string) (bool, error) { return occupies(data, path), nil })) > 0 {
			return Compile(source)
		}
		if problems := policy.adopt(library(), data, nil); len(problems) > 0 {
			return nil, problems
		}
		return policy, nil
	}
}
