// Package rego judges verified calls. The Rego library in the folder library decides the deny list,
// the capabilities and the allowlists; a bundle's own rules run after it and can only narrow.
//
// Go extracts the facts that make up the input, leaves out what cannot bear on a call, remembers the
// library's answers, and puts the result into words. [Compile] does the slow work once, and the
// [Policy] that it returns is safe for concurrent use.
package rego

import (
	"maps"
	"slices"
	"sync"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/storage"

	"github.com/seal-pdp/seal-pdp/internal/base/cache"
	"github.com/seal-pdp/seal-pdp/internal/policy/dialect"
	"github.com/seal-pdp/seal-pdp/internal/policy/parts"
	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/programs"
)

// Source is a bundle's content. Contexts and Tools must be valid and in normal form,
// as package bundles leaves them.
//
// Internal: for pdp's own commands.
type Source struct {
	Contexts []Context
	Tools    []Tool
	// Modules maps each Rego file's path to its text. Tests and a copy of the library may be among them.
	Modules map[string]string
	// OldSyntax has the modules that the manifest declares as Rego version 0.
	OldSyntax map[string]bool
	// Data is the authors' own data.
	Data map[string]any
	// Programs is the bundle's programs.yaml, or nil, and ProgramsText that file's text.
	Programs     *programs.Catalog
	ProgramsText string
}

// Parse reads one of the modules, in the syntax that the manifest allows it.
//
// Internal: for pdp's own commands.
func (s Source) Parse(path string) (*ast.Module, error) {
	if s.OldSyntax[path] {
		return dialect.ParseOld(path, s.Modules[path])
	}
	return dialect.Parse(path, s.Modules[path])
}

// Policy is a compiled bundle. It never changes.
type Policy struct {
	source   Source
	contexts map[string]*preparedContext
	tools    []preparedTool
	compiler *ast.Compiler
	store    storage.Store
	library  query
	answers  *cache.Cache[*answer]
	authored authored
	// flowLibrary prepares the library's verdict on flow when it is first needed. flowAnswers has its reasons by [flowInput].
	flowLibrary func() (query, error)
	flowAnswers sync.Map
	// rules is nil when the bundle has no deny or hold rule.
	rules *authorRules
	// labels is nil when the bundle has no rule for [Labels].
	labels       *query
	readsSignals bool
}

// preparedContext converts a context on its first use, so that a thousand load as fast as they parse.
type preparedContext struct {
	*Context
	whole   func() *ast.Term
	folded  func() *ast.Term
	index   func() *contextIndex
	budgets func() []preparedBudget
	// remembers and readsCalls are those of [MemoryUse].
	remembers, readsCalls bool
	// entries is what splitting a call into parts needs.
	entries func() *parts.Entries
	// inspecting has the tool patterns of the capabilities that inspect commands.
	inspecting []string
}

type preparedTool struct {
	pattern string
	keys    *resource.Keys
}

// Compile checks and prepares a bundle. Its error is [Problems].
//
// Internal: for pdp's own commands.
func Compile(source Source) (*Policy, error) {
	policy := newPolicy(source)
	if problems := policy.compileRego(source); len(problems) > 0 {
		return nil, problems.Sorted()
	}
	return policy, nil
}

// newPolicy prepares all but the Rego.
func newPolicy(source Source) *Policy {
	policy := &Policy{source: source, contexts: make(map[string]*preparedContext, len(source.Contexts))}
	policy.answers = cache.New[*answer](answerCacheBytes)
	for _, context := range source.Contexts {
		policy.contexts[context.Name] = prepareContext(context)
	}
	for _, tool := range source.Tools {
		keys := resource.NewKeys(tool.Paths, tool.URLs, tool.Commands, tool.PathBase)
		policy.tools = append(policy.tools, preparedTool{tool.Pattern, keys})
	}
	return policy
}

func prepareContext(context Context) *preparedContext {
	context.Capabilities = append([]Capability{}, context.Capabilities...)
	context.DenyList = withAliases(context.DenyList)
	return &preparedContext{
		Context:    &context,
		budgets:    sync.OnceValue(func() []preparedBudget { return budgetsOf(&context) }),
		whole:      sync.OnceValue(func() *ast.Term { return termOf(&context) }),
		folded:     sync.OnceValue(func() *ast.Term { return foldedEntries(&context) }),
		index:      sync.OnceValue(func() *contextIndex { return newContextIndex(&context) }),
		entries:    sync.OnceValue(func() *parts.Entries { return entriesOf(&context) }),
		inspecting: inspectingPatterns(&context),
	}
}

// withAliases adds the spelling in which calls' hosts arrive to entries that write one another way.
func withAliases(entries []DenyEntry) []DenyEntry {
	all := append([]DenyEntry{}, entries...)
	for _, entry := range entries {
		for _, alias := range resource.DenyAliases(entry.Pattern) {
			if !slices.ContainsFunc(all, func(other DenyEntry) bool { return other.Pattern == alias }) {
				all = append(all, DenyEntry{alias, entry.Position})
			}
		}
	}
	return all
}

// Context returns the context with this name. The caller must not change it.
//
// Internal: for pdp's own commands.
func (p *Policy) Context(name string) (*Context, bool) {
	prepared, ok := p.contexts[name]
	if !ok {
		return nil, false
	}
	return prepared.Context, true
}

// Source returns what the policy was compiled from. The caller must not change it.
//
// Internal: for pdp's own commands.
func (p *Policy) Source() Source { return p.source }

// ContextNames returns the names of all contexts, sorted.
func (p *Policy) ContextNames() []string { return slices.Sorted(maps.Keys(p.contexts)) }

var defaultKeys = &resource.Keys{}

func (p *Policy) keysFor(tool string) *resource.Keys {
	for _, entry := range p.tools {
		if pattern.Match(entry.pattern, tool) {
			return entry.keys
		}
	}
	return defaultKeys
}
