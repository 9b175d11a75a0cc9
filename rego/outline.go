package rego

import (
	"slices"

	"github.com/open-policy-agent/opa/v1/ast"
)

// Outline is what bears on a policy's verdicts besides its contexts. The caller must not change it.
//
// Internal: for pdp's own commands.
type Outline struct {
	Tools []Tool
	// Modules are the Rego files that run: no tests, and no copy of the library.
	Modules map[string]string
	Data    map[string]any
	// ReadsContext is set when the rules may read more of the caller's context than its name,
	// and ReadsAllContexts when they may read data.seal.
	ReadsContext, ReadsAllContexts bool
}

var (
	contextRef     = ast.MustParseRef("input.context")
	contextNameRef = ast.MustParseRef("input.context.name")
	matchRef       = ast.MustParseRef("data.seal.authz.match")
)

// Outline parses the Rego again, so it is for tools and not for each call.
//
// Internal: for pdp's own commands.
func (p *Policy) Outline() Outline {
	authored, _ := parseModules(p.source) // They cannot fail: the policy was compiled from them.
	live := liveModules(authored)
	modules := map[string]string{}
	for path := range live {
		modules[path] = p.source.Modules[path]
	}
	return Outline{
		Tools:            p.source.Tools,
		Data:             p.source.Data,
		Modules:          modules,
		ReadsContext:     anyRef(live, readsContext),
		ReadsAllContexts: readsSealData(live),
	}
}

// readsContext counts a use of the library, since each of its packages reads the context, except for match.
func readsContext(ref ast.Ref) bool {
	return touches(ref, contextRef, libraryRef) && !ref.HasPrefix(contextNameRef) && !ref.HasPrefix(matchRef)
}

// touches reports whether ref may read any of the documents, in whole or in part.
func touches(ref ast.Ref, documents ...ast.Ref) bool {
	known := ref.ConstantPrefix()
	return slices.ContainsFunc(documents, func(document ast.Ref) bool {
		return known.HasPrefix(document) || document.HasPrefix(known)
	})
}
