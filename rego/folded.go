package rego

import (
	"maps"
	"slices"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
)

var (
	keyFolded, keyEntries = ast.StringTerm("folded"), ast.StringTerm("entries")
	keyResources          = ast.StringTerm("resources")
)

// appendFolded adds input.folded, unless the context's restrictions and the call are all ASCII.
// Rego has no way to normalize Unicode, so the library looks each text up there.
func appendFolded(input []item, entries *ast.Term, facts *resource.Facts) []item {
	resources := foldings(pattern.Fold, facts.Commands, facts.Paths, facts.WrittenPaths)
	hosts := foldings(pattern.FoldHost, nil, facts.Hosts)
	if facts.Parts != nil || facts.Part != nil {
		resources, hosts = foldingsOfParts(append([]resource.Facts{*facts}, facts.Parts...))
	}
	if none := ast.InternedEmptyObject; entries == none && resources == none && hosts == none {
		return input
	}
	return append(input, item{keyFolded, ast.ObjectTerm(item{keyEntries, entries}, item{keyResources, resources}, item{keyHosts, hosts})})
}

func foldingsOfParts(parts []resource.Facts) (resources, hosts *ast.Term) {
	var texts, names [][]string
	for _, part := range parts {
		texts = append(append(texts, part.Paths, part.WrittenPaths, runWords(part.Part)), part.Commands...)
		names = append(names, part.Hosts)
	}
	return foldings(pattern.Fold, texts), foldings(pattern.FoldHost, names)
}

// foldings maps each text that fold changes to the result.
func foldings(fold func(string) string, lists [][]string, more ...[]string) *ast.Term {
	var items []item
	for _, group := range [...][][]string{lists, more} {
		for _, list := range group {
			for _, text := range list {
				if folded := fold(text); folded != text {
					items = append(items, item{ast.StringTerm(text), ast.StringTerm(folded)})
				}
			}
		}
	}
	if items == nil {
		return ast.InternedEmptyObject
	}
	return ast.ObjectTerm(items...)
}

// foldedEntries is input.folded.entries: the resources of deny entries, and the entries that hold calls.
func foldedEntries(context *Context) *ast.Term {
	var lists [][]string
	for _, entry := range context.DenyList {
		for _, denial := range pattern.Denials(entry.Pattern) {
			lists = append(lists, []string{denial.Target})
		}
	}
	for _, c := range context.Capabilities {
		if !c.RequireApproval {
			continue
		}
		lists = append(lists, c.PathAllowlist, c.CommandAllowlist)
		if sub := c.SubcommandAllowlist; sub != nil {
			lists = append(lists, sub.All, slices.Collect(maps.Keys(sub.ByCommand)))
			lists = slices.AppendSeq(lists, maps.Values(sub.ByCommand))
		}
	}
	return foldings(pattern.Fold, lists)
}
