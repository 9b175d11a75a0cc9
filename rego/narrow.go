package rego

import (
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
)

// Rego's cost grows with what it is shown, so the library sees only the entries that could bear on
// a call. Keeping too many costs time and nothing else; a property test shows that none is lost.

// view is the part of a context that the library is shown, as indexes into the full lists.
type view struct {
	deny         []int
	capabilities []shownCapability
	// restricts is set when a deny entry or a hold is shown that may look at any part of a resource.
	restricts bool
}

type shownCapability struct {
	at   int
	kept [allowlists][]int
}

// narrow returns the entries that could bear on the call.
func (index *contextIndex) narrow(tool string, facts *resource.Facts) (v view) {
	var buffer [16]int
	lowerTool := strings.ToLower(tool)
	text := resourceText{facts: facts}
	for _, i := range distinct(index.denyByTool.appendStarting(buffer[:0], lowerTool)) {
		if index.deny[i].mayMatch(lowerTool, &text) {
			v.deny = append(v.deny, i)
		}
	}
	v.restricts = len(v.deny) > 0
	names := namesOf(facts)
	explained := false
	candidates := index.holdsByTool.appendStarting(index.capabilitiesByTool.appendStarting(buffer[:0], tool), lowerTool)
	for _, i := range distinct(candidates) {
		c := &index.capabilities[i]
		matches := pattern.Match(c.pattern, tool)
		mayHold := c.grant.RequireApproval && pattern.Match(c.holdPattern, lowerTool)
		if !matches && !mayHold {
			continue
		}
		kept, cannotGrant := c.narrow(&names)
		if mayHold && c.keepHolding(&kept, &text) {
			v.restricts = true
		}
		// The first match explains a denial. A later one matters only if it could grant or hold.
		if mayHold || !cannotGrant || !explained {
			v.capabilities = append(v.capabilities, shownCapability{i, kept})
		}
		explained = explained || matches
	}
	return v
}

// keepHolding adds the entries that could hold the call, and reports whether the library will compare any.
func (c *capabilityIndex) keepHolding(kept *[allowlists][]int, text *resourceText) bool {
	compares := c.grant.SubcommandAllowlist != nil
	for kind := range c.lists {
		for i, literals := range c.lists[kind].literals {
			if text.mayContain(literals) {
				kept[kind] = append(kept[kind], i)
			}
		}
		kept[kind] = distinct(kept[kind])
		compares = compares || len(kept[kind]) > 0
	}
	return compares
}

func (entry *denyIndex) mayMatch(tool string, text *resourceText) bool {
	return slices.ContainsFunc(entry.readings, func(r denyReading) bool {
		return pattern.Match(r.Tool, tool) && (r.Target == "" || text.mayContain(r.literals))
	})
}

// resourceText is all that a call names, folded on first use.
type resourceText struct {
	facts  *resource.Facts
	folded string
}

// mayContain is true if a resource could not be read, since that one might contain anything.
func (t *resourceText) mayContain(literals []string) bool {
	if t.facts.Unreadable != (resource.Facts{}).Unreadable {
		return true
	}
	aliases := t.facts.Aliases
	if aliases != nil && len(literals) > 0 && slices.Contains(aliases.Unset, literals[0]) {
		return true
	}
	if t.folded == "" {
		lists := append([][]string{t.facts.Paths, t.facts.WrittenPaths, t.facts.Hosts}, t.facts.Commands...)
		texts := slices.Concat(lists...)
		for _, host := range t.facts.Hosts {
			texts = append(texts, pattern.FoldHost(host))
		}
		texts = append(texts, runWords(t.facts.Part)...)
		if aliases != nil {
			for _, list := range aliases.Broad {
				texts = append(texts, list...)
			}
		}
		t.folded = pattern.Caseless(strings.Join(texts, " ")) + " "
	}
	return !slices.ContainsFunc(literals, func(literal string) bool {
		// An inspected run may spell the option -rf as -r -f.
		return !strings.Contains(t.folded, literal) && (t.facts.Part == nil || literal[0] != '-')
	})
}

// resourceNames are a call's paths, hosts and programs, as an [entryIndex] looks them up.
type resourceNames [allowlists][]string

func namesOf(facts *resource.Facts) (names resourceNames) {
	names[pathList] = facts.Paths
	if facts.Aliases != nil {
		for _, list := range facts.Aliases.Exact {
			names[pathList] = append(slices.Clip(names[pathList]), list...)
		}
	}
	for _, host := range facts.Hosts {
		names[domainList] = append(names[domainList], pattern.Reversed(host))
	}
	for _, argv := range facts.Commands {
		names[commandList] = append(names[commandList], argv[0])
	}
	if part := facts.Part; part != nil && part.Effect.Builtin {
		names[commandList] = nil // It needs no entry.
	} else if part != nil {
		names[commandList] = append(names[commandList], part.ProgramNames...)
	}
	return names
}

// narrow keeps the entries that could cover a resource. The capability cannot grant the call if a list keeps none.
func (c *capabilityIndex) narrow(names *resourceNames) (kept [allowlists][]int, cannotGrant bool) {
	for kind := range c.lists {
		if list := &c.lists[kind]; list.key != nil && len(names[kind]) > 0 {
			kept[kind] = list.keep(names[kind])
			cannotGrant = cannotGrant || kept[kind] == nil
		}
	}
	return kept, cannotGrant
}

// keep returns, in order, the entries that could cover one of the names.
func (list *entryIndex) keep(names []string) (kept []int) {
	var buffer [8]int
	for _, name := range names {
		for _, i := range list.byPrefix.appendStarting(buffer[:0], name) {
			if at, has := slices.BinarySearch(kept, i); !has && pattern.Match(list.filters[i], name) {
				kept = slices.Insert(kept, at, i)
			}
		}
	}
	return kept
}

// term returns the view as input.context.
func (index *contextIndex) term(v *view) *ast.Term {
	return ast.ObjectTerm(
		item{keyOtherwise, index.otherwise},
		item{keyDenyList, listTerm(v.deny, func(i int) *ast.Term { return index.deny[i].term })},
		item{keyCapabilities, listTerm(v.capabilities, func(shown shownCapability) *ast.Term {
			c := &index.capabilities[shown.at]
			items := append(make([]item, 0, 5), c.fixed...)
			for kind, list := range c.lists {
				if list.key != nil {
					items = append(items, item{list.key, listTerm(shown.kept[kind], func(i int) *ast.Term { return list.terms[i] })})
				}
			}
			return ast.ObjectTerm(items...)
		})},
	)
}
