package rego

import (
	"maps"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"
)

var (
	keySession, keyFlow = ast.StringTerm("session"), ast.StringTerm("flow")
	keyLabels, keyCalls = ast.StringTerm("labels"), ast.StringTerm("calls")

	sessionRef, callsRef = ast.MustParseRef("input.session"), ast.MustParseRef("input.session.calls")
)

// MemoryUse says how a context's calls use their session's memory.
//
// Internal: for pdp's own commands.
type MemoryUse struct {
	// Remembers is set where the context has a flow or a budget, or the bundle's rules read input.session.
	Remembers bool
	// ReadsCalls is set where the rules read input.session.calls.
	ReadsCalls bool
	// BySubject is set where all sessions of a subject share one memory.
	BySubject bool
}

// MemoryUse returns the zero value for a context that needs no memory, or that does not exist.
//
// Internal: for pdp's own commands.
func (p *Policy) MemoryUse(context string) MemoryUse {
	found := p.contexts[context]
	if found == nil || !found.remembers {
		return MemoryUse{}
	}
	return MemoryUse{Remembers: true, ReadsCalls: found.readsCalls, BySubject: found.Flow != nil && found.Flow.Scope == "subject"}
}

// noteMemoryUse marks the contexts that need a memory. It takes the compiled modules, whose imports are resolved.
func (p *Policy) noteMemoryUse(compiled map[string]*ast.Module) {
	authored := maps.Clone(compiled)
	maps.DeleteFunc(authored, func(path string, _ *ast.Module) bool { return strings.HasPrefix(path, libraryPrefix) })
	// Rules that take all of the input, as object.get does, still have to name the member somewhere.
	namesSession := slices.ContainsFunc(slices.Collect(maps.Keys(authored)), func(path string) bool {
		return strings.Contains(p.source.Modules[path], "session")
	})
	readsSession := namesSession && anyRef(authored, func(ref ast.Ref) bool { return touches(ref, sessionRef) })
	readsCalls := readsSession && anyRef(authored, func(ref ast.Ref) bool { return touches(ref, callsRef) })
	for _, context := range p.contexts {
		hasBudget := slices.ContainsFunc(context.Capabilities, func(c Capability) bool { return c.Budget != nil })
		context.remembers = readsSession || hasBudget || context.Flow != nil
		context.readsCalls = readsCalls
	}
}

var emptySession = ast.ObjectTerm(item{keyLabels, ast.InternedEmptyArray}, item{keyCalls, ast.InternedEmptyObject})

// sessionTerm is input.session. It leaves out the counts unless a rule reads them, since every allowed call outdates them.
func sessionTerm(q *Question, found *preparedContext) *ast.Term {
	if q.Memory == nil {
		return emptySession
	}
	var calls []item
	if found.readsCalls {
		for tool, count := range q.Memory.Calls() {
			calls = append(calls, member(tool, ast.InternedTerm(int(count))))
		}
	}
	labels := slices.Sorted(maps.Keys(q.Memory.Labels()))
	return ast.ObjectTerm(item{keyLabels, stringsTerm(labels)}, item{keyCalls, ast.ObjectTerm(calls...)})
}
