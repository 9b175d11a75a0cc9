package rego

import (
	"errors"
	"maps"
	"strings"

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

	p.compiler = compiler
	p.store = inmem.NewFromObjectWithOpts(data, inmem.OptReturnASTValuesOnRead(true))
	p.readsSignals = namesSignals(compiler)
	p.authored = findAuthored(live)
	return problemsOf(p.prepareQueries(), "")
}

func (p *Policy) prepareQueries() (err error) {
	p.library, err = prepareLibrary(p.compiler, p.store)
	if err != nil {
		return err
	}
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
	data := map[string]any{}
	maps.Copy(data, source.Data)
	if !readsSealData(live) {
		return data
	}
	contexts := map[string]*Context{}
	for name, prepared := range p.contexts {
		contexts[name] = prepared.Context
	}
	ours := map[string]any{}
	if theirs, ok := data["seal"].(map[string]any); ok {
		maps.Copy(ours, theirs)
	}
	ours["contexts"] = contexts
	ours["tools"] = append([]Tool{}, source.Tools...)
	data["seal"] = ours
	return data
}

func readsSealData(live map[string]*ast.Module) (reads bool) {
	for _, module := range live {
		ast.WalkRefs(module, func(ref ast.Ref) bool {
			known := ref.ConstantPrefix()
			reads = reads || sealRef.HasPrefix(known) ||
				known.HasPrefix(sealRef) && !known.HasPrefix(rulesRef) && !known.HasPrefix(libraryRef)
			return reads
		})
	}
	return reads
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
