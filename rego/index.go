package rego

import (
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
)

var (
	keyDenyList, keyCapabilities  = ast.StringTerm("deny_list"), ast.StringTerm("capabilities")
	keyToolPattern, keyPathList   = ast.StringTerm("tool_pattern"), ast.StringTerm("path_allowlist")
	keyDomainList, keyCommandList = ast.StringTerm("domain_allowlist"), ast.StringTerm("command_allowlist")
	keySubcommandList             = ast.StringTerm("subcommand_allowlist")
	keyRequireApproval            = ast.StringTerm("require_approval")
	keyRequireApprovalFor         = ast.StringTerm("require_approval_for")
	keyOtherwise                  = ast.StringTerm("otherwise")
)

// contextIndex is a context arranged for [contextIndex.narrow].
type contextIndex struct {
	deny         []denyIndex
	capabilities []capabilityIndex
	// denyByTool and capabilitiesByTool go by the literal start of each tool pattern.
	denyByTool, capabilitiesByTool prefixIndex
	// holdsByTool has the capabilities that require approval, by that start in lower case.
	holdsByTool prefixIndex
	otherwise   *ast.Term
}

type denyIndex struct {
	term     *ast.Term
	readings []denyReading
}

// denyReading is one of [pattern.Denials]. It can only match a call whose resources contain all the literals.
type denyReading struct {
	pattern.Denial
	literals []string
}

type capabilityIndex struct {
	pattern string
	grant   Grant
	// fixed are the members that the library is shown for every call.
	fixed []item
	lists [allowlists]entryIndex
	// holdPattern is the tool pattern in lower case, for a capability that requires approval, and otherwise noTool.
	holdPattern string
}

// The allowlists that are indexed.
const (
	pathList = iota
	domainList
	commandList
	allowlists
)

// entryIndex is an allowlist, by the literal text that a resource must start with for each entry to match.
type entryIndex struct {
	key      *ast.Term // nil where the list is absent
	terms    []*ast.Term
	byPrefix prefixIndex
	// filters has, for each entry, a glob that matches at least all that the entry does.
	filters []string
	// literals has, for each entry of a capability that requires approval, the texts that a call needs to be held by it.
	literals [][]string
}

// noTool keeps a capability out of holdsByTool: no name in lower case starts with a capital.
const noTool = "X"

func newContextIndex(context *Context) *contextIndex {
	index := &contextIndex{otherwise: ast.StringTerm(context.Otherwise)}
	var denyStarts, grantStarts, holdStarts []string
	for _, entry := range context.DenyList {
		indexed := denyIndex{term: ast.StringTerm(entry.Pattern)}
		for _, denial := range pattern.Denials(entry.Pattern) {
			indexed.readings = append(indexed.readings, denyReading{denial, pattern.Literals(denial.Target)})
		}
		shortestTool, _, _ := strings.Cut(strings.ToLower(entry.Pattern), ":")
		denyStarts = append(denyStarts, pattern.LiteralPrefix(shortestTool))
		index.deny = append(index.deny, indexed)
	}
	ranks := map[string]int{}
	for i := range context.Capabilities {
		c := &context.Capabilities[i]
		indexed := newCapabilityIndex(c, ranks[c.ToolPattern])
		ranks[c.ToolPattern]++
		grantStarts = append(grantStarts, pattern.LiteralPrefix(c.ToolPattern))
		holdStarts = append(holdStarts, pattern.LiteralPrefix(indexed.holdPattern))
		index.capabilities = append(index.capabilities, indexed)
	}
	index.denyByTool = newPrefixIndex(denyStarts)
	index.capabilitiesByTool = newPrefixIndex(grantStarts)
	index.holdsByTool = newPrefixIndex(holdStarts)
	return index
}

func newCapabilityIndex(c *Capability, rank int) capabilityIndex {
	indexed := capabilityIndex{
		pattern:     c.ToolPattern,
		holdPattern: noTool,
		grant:       Grant{Capability: c, Rank: rank, Rule: ruleAt("capability "+c.ToolPattern, c.Position)},
		fixed:       []item{{keyToolPattern, ast.StringTerm(c.ToolPattern)}},
		lists: [...]entryIndex{
			pathList:    newEntryIndex(keyPathList, c.PathAllowlist, pattern.PathFilter),
			domainList:  newEntryIndex(keyDomainList, c.DomainAllowlist, pattern.DomainFilter),
			commandList: newEntryIndex(keyCommandList, c.CommandAllowlist, pattern.CommandFilter),
		},
	}
	if c.SubcommandAllowlist != nil {
		indexed.fixed = append(indexed.fixed, item{keySubcommandList, termOf(c.SubcommandAllowlist)})
	}
	if c.RequireApprovalFor != nil {
		indexed.fixed = append(indexed.fixed, item{keyRequireApprovalFor, stringsTerm(c.RequireApprovalFor)})
	}
	if c.RequireApproval {
		indexed.indexHold(c)
	}
	return indexed
}

func (indexed *capabilityIndex) indexHold(c *Capability) {
	indexed.holdPattern = strings.ToLower(c.ToolPattern)
	indexed.fixed = append(indexed.fixed, item{keyRequireApproval, ast.InternedTerm(true)})
	for kind, entries := range [...][]string{pathList: c.PathAllowlist, domainList: c.DomainAllowlist, commandList: c.CommandAllowlist} {
		for _, entry := range entries {
			if kind == commandList {
				entry = pattern.WithoutFolder(entry)
			}
			indexed.lists[kind].literals = append(indexed.lists[kind].literals, pattern.Literals(entry))
		}
	}
}

func newEntryIndex(key *ast.Term, entries []string, filterFor func(string) string) entryIndex {
	if entries == nil {
		return entryIndex{}
	}
	index := entryIndex{key: key}
	var starts []string
	for _, entry := range entries {
		filter := filterFor(entry)
		index.terms = append(index.terms, ast.StringTerm(entry))
		index.filters = append(index.filters, filter)
		starts = append(starts, pattern.LiteralPrefix(filter))
	}
	index.byPrefix = newPrefixIndex(starts)
	return index
}
