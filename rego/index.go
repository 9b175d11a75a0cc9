package rego

import (
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
)

var (
	keyDenyList, keyCapabilities  = ast.StringTerm("deny_list"), ast.StringTerm("capabilities")
	keyToolPattern, keyPathList   = ast.StringTerm("tool_pattern"), ast.StringTerm("path_allowlist")
	keyDomainList, keyCommandList = ast.StringTerm("domain_allowlist"), ast.StringTerm("command_allowlist")
	keySubcommandList             = ast.StringTerm("subcommand_allowlist")
	keyRequireApproval            = ast.StringTerm("require_approval")
)

// contextIndex is a context arranged for [contextIndex.narrow].
type contextIndex struct {
	deny         []denyIndex
	capabilities []capabilityIndex
	// denyByTool and capabilitiesByTool go by the literal start of each tool pattern.
	denyByTool, capabilitiesByTool prefixIndex
	// holdsByTool has the capabilities that require approval, by that start in lower case.
	holdsByTool prefixIndex
}

type denyIndex struct {
	term *ast.Term
	// readings are the entry as a whole tool name, and as each tool and resource; all in lower case.
	whole    string
	readings []denyReading
}

// denyReading can only match a resource that contains all the needles.
type denyReading struct {
	tool    string
	needles []string
}

type capabilityIndex struct {
	pattern string
	grant   Grant
	fixed   []item
	lists   [allowlists]entryIndex
	// holdPattern is the tool pattern in lower case, for a capability that requires approval.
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
	// loose has, for each entry, a wildcard pattern that covers all that it does.
	loose []string
	// needles has, for each entry of a capability that requires approval, the texts that a call needs to be held by it.
	needles [][]string
}

func newContextIndex(context *Context) *contextIndex {
	index := &contextIndex{}
	var starts []string
	for _, entry := range context.DenyList {
		indexed := denyIndex{term: ast.StringTerm(entry.Pattern), whole: strings.ToLower(entry.Pattern)}
		for tool, target := range denyReadings(entry.Pattern) {
			indexed.readings = append(indexed.readings, denyReading{strings.ToLower(tool), needlesOf(target)})
		}
		index.deny, starts = append(index.deny, indexed), append(starts, before(before(indexed.whole, "*"), ":"))
	}
	index.denyByTool, starts = newPrefixIndex(starts), nil

	ranks, holdStarts := map[string]int{}, make([]string, len(context.Capabilities))
	for i := range context.Capabilities {
		c := &context.Capabilities[i]
		indexed := capabilityIndex{
			pattern: c.ToolPattern,
			grant:   Grant{c, ranks[c.ToolPattern], ruleAt("capability "+c.ToolPattern, c.Position)},
			fixed:   []item{{keyToolPattern, ast.StringTerm(c.ToolPattern)}},
			lists: [...]entryIndex{
				pathList:    newEntryIndex(keyPathList, c.PathAllowlist, loosePath),
				domainList:  newEntryIndex(keyDomainList, c.DomainAllowlist, looseHost),
				commandList: newEntryIndex(keyCommandList, c.CommandAllowlist, func(entry string) string { return before(entry, " ") }),
			},
		}
		if c.SubcommandAllowlist != nil {
			indexed.fixed = append(indexed.fixed, item{keySubcommandList, termOf(c.SubcommandAllowlist)})
		}
		holdStarts[i] = noTool
		if c.RequireApproval {
			indexed.indexHold(c)
			holdStarts[i] = before(indexed.holdPattern, "*")
		}
		ranks[c.ToolPattern]++
		index.capabilities, starts = append(index.capabilities, indexed), append(starts, before(c.ToolPattern, "*"))
	}
	index.capabilitiesByTool, index.holdsByTool = newPrefixIndex(starts), newPrefixIndex(holdStarts)
	return index
}

// noTool starts no tool's name in lower case.
const noTool = "X"

func (indexed *capabilityIndex) indexHold(c *Capability) {
	indexed.holdPattern = strings.ToLower(c.ToolPattern)
	indexed.fixed = append(indexed.fixed, item{keyRequireApproval, ast.InternedTerm(true)})
	for kind, entries := range [...][]string{pathList: c.PathAllowlist, domainList: c.DomainAllowlist, commandList: c.CommandAllowlist} {
		for _, entry := range entries {
			if kind == commandList {
				// A program is held by its base name.
				entry = entry[strings.LastIndexByte(before(entry, " "), '/')+1:]
			}
			indexed.lists[kind].needles = append(indexed.lists[kind].needles, needlesOf(entry))
		}
	}
}

func newEntryIndex(key *ast.Term, entries []string, loosen func(string) string) (index entryIndex) {
	if entries == nil {
		return index
	}
	var starts []string
	for _, entry := range entries {
		loose := loosen(entry)
		index.terms, index.loose, starts = append(index.terms, ast.StringTerm(entry)), append(index.loose, loose), append(starts, before(loose, "*"))
	}
	index.key, index.byPrefix = key, newPrefixIndex(starts)
	return index
}

func before(text, separator string) string {
	head, _, _ := strings.Cut(text, separator)
	return head
}

// loosePath lets a star cross segments.
func loosePath(entry string) string { return strings.ReplaceAll(entry, "**/", "*") + "*" }

// looseHost drops a port, and is written backwards, since hosts match by their ends. It always keeps an IPv6 entry.
func looseHost(entry string) string {
	if strings.Count(entry, ":") > 1 {
		return "*"
	}
	return backwards(before(entry, ":")) + "*"
}

func backwards(text string) string {
	reversed := []byte(text)
	slices.Reverse(reversed)
	return string(reversed)
}

// needlesOf returns the runs of a restriction's resource that every reading of it takes literally.
func needlesOf(target string) (needles []string) {
	literal := before(resource.Fold(target), ":")
	for run := range strings.FieldsFuncSeq(literal, func(r rune) bool { return strings.ContainsRune(`*/ []\`, r) }) {
		// A run of digits may be a port, which is in no resource's text.
		if strings.Trim(run, "0123456789") != "" {
			needles = append(needles, jsontree.Fold(run))
		}
	}
	return needles
}
