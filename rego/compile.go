package rego

import (
	"errors"
	"maps"
	"strings"
	"sync"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/storage/inmem"

	"github.com/seal-pdp/seal-pdp/internal/policy/dialect"
)

func (p *Policy) compileRego(source Source) Problems {
	library, err := libraryModules()
	if err != nil {
		return problemsOf(err, "")
	}
	authored, problems := parseModules(source)
	allParsed := len(problems) == 0
	problems = append(problems, checkPackages(authored)...)
	live := liveModules(authored)
	data := p.dataFor(source, live)

	modules := maps.Clone(library)
	maps.Copy(modules, live)
	compiler := compileModules(modules, source, data)
	if compiler.Failed() {
		problems = append(problems, problemsOf(compiler.Errors, "")...)
	}
	// Unused rules are reported only if every file parsed, since the broken file may be the one that uses them.
	problems = append(problems, checkRules(live, allParsed)...)
	problems = append(problems, checkInputFields(compiler.Modules)...)
	if len(problems) > 0 {
		return problems
	}

	p.readsSignals = anyRef(compiler.Modules, func(ref ast.Ref) bool { return ref.HasPrefix(signalsRef) })
	return p.adopt(compiler, data, live)
}

// adopt makes the policy evaluate with a compiler that has the library and the live modules.
func (p *Policy) adopt(compiler *ast.Compiler, data map[string]any, live map[string]*ast.Module) Problems {
	p.compiler = compiler
	p.store = inmem.NewFromObjectWithOpts(data, inmem.OptReturnASTValuesOnRead(true))
	p.authored = findAuthored(live)
	p.noteMemoryUse(compiler.Modules)
	return problemsOf(p.prepareQueries(), "")
}

func (p *Policy) prepareQueries() (err error) {
	p.library, err = prepareLibrary(p.compiler, p.store)
	if err != nil {
		return err
	}
	p.flowLibrary = sync.OnceValues(func() (query, error) {
		compiler := *p.compiler // Preparing may set its fields, while other queries read them.
		return prepareQuery(&compiler, p.store, "data.seal.authz.flow.verdict")
	})
	p.rules, err = prepareRules(p.compiler, p.store, p.authored)
	if err != nil {
		return err
	}
	return p.prepareLabels()
}

func parseModules(source Source) (map[string]*ast.Module, Problems) {
	modules := make(map[string]*ast.Module, len(source.Modules))
	var problems Problems
	for path := range source.Modules {
		module, err := source.Parse(path)
		if err != nil {
			problems = append(problems, problemsOf(err, path)...)
			continue
		}
		modules[path] = module
	}
	return modules, problems
}

// liveModules leaves out tests and a bundle's copy of the library.
func liveModules(authored map[string]*ast.Module) map[string]*ast.Module {
	live := maps.Clone(authored)
	maps.DeleteFunc(live, func(path string, module *ast.Module) bool {
		return !dialect.IsLive(path, module)
	})
	return live
}

// dataFor adds data.seal.contexts and data.seal.tools, as a built bundle has them,
// but only for rules that may read them: converting every context is slow.
func (p *Policy) dataFor(source Source, live map[string]*ast.Module) map[string]any {
	if !readsSealData(live) {
		return dialect.Data(source.Data, nil)
	}
	contexts := map[string]*Context{}
	for name, prepared := range p.contexts {
		contexts[name] = prepared.Context
	}
	return dialect.Data(source.Data, map[string]any{"contexts": contexts, "tools": append([]Tool{}, source.Tools...)})
}

func readsSealData(live map[string]*ast.Module) bool {
	return anyRef(live, func(ref ast.Ref) bool {
		return touches(ref, sealRef) && !ref.HasPrefix(rulesRef) && !ref.HasPrefix(libraryRef)
	})
}

// anyRef reports whether some reference in the modules matches.
func anyRef(modules map[string]*ast.Module, matches func(ast.Ref) bool) (found bool) {
	for _, module := range modules {
		ast.WalkRefs(module, func(ref ast.Ref) bool {
			found = found || matches(ref)
			return found
		})
	}
	return found
}

// occupies reports whether data has a value at path, or one on the way that is no object.
func occupies(data any, path []string) bool {
	for _, key := range path {
		object, ok := data.(map[string]any)
		if !ok {
			return true
		}
		data, ok = object[key]
		if !ok {
			return false
		}
	}
	return true
}

// problemsOf gives OPA's errors their positions, with file for one that has none.
func problemsOf(err error, file string) (problems Problems) {
	if err == nil {
		return nil
	}
	var all ast.Errors
	if one := (*ast.Error)(nil); !errors.As(err, &all) && errors.As(err, &one) {
		all = ast.Errors{one}
	}
	if len(all) == 0 {
		return Problems{{Position{File: file}, err.Error()}}
	}
	for _, e := range all {
		problem := Problem{Position{File: file}, dialect.Explain(e.Message)}
		if e.Location != nil {
			problem.Position = positionOf(e.Location)
		}
		if strings.HasPrefix(problem.File, libraryPrefix) && strings.HasPrefix(e.Message, "conflicting rule for data path") {
			problem = Problem{Message: "the bundle's data sets data.seal.authz, which belongs to the library"}
		}
		problems = append(problems, problem)
	}
	return problems
}

func positionOf(location *ast.Location) Position { return Position{location.File, location.Row} }
