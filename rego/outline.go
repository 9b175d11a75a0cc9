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
	outline := Outline{
		Tools: p.source.Tools, Data: p.source.Data, Modules: map[string]string{}, ReadsAllContexts: readsSealData(live),
	}
	for path, module := range live {
		outline.Modules[path] = p.source.Modules[path]
		ast.WalkRefs(module, func(ref ast.Ref) bool {
			// Every package of the library reads the context, except for match.
			if touches(ref, contextRef, libraryRef) && !ref.HasPrefix(contextNameRef) && !ref.HasPrefix(matchRef) {
				outline.ReadsContext = true
			}
			return false
		})
	}
	return outline
}

// touches reports whether ref may read any of the documents, in whole or in part.
func touches(ref ast.Ref, documents ...ast.Ref) bool {
	known := ref.ConstantPrefix()
	return slices.ContainsFunc(documents, func(document ast.Ref) bool {
		return known.HasPrefix(document) || document.HasPrefix(known)
	})
}
