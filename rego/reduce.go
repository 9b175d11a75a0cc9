package rego

import (
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell"
)

// The library's answer depends only on how each resource starts. Cutting off the rest gives most calls
// the same input, so that one cached answer serves them all.

// reachOf returns the reach of all that the view shows.
func (index *contextIndex) reachOf(v *view, facts *resource.Facts) pattern.Reach {
	// Two paths that are cut to the same text could differ in their aliases.
	if v.restricts || facts.Aliases != nil && len(facts.Paths) > 1 {
		return pattern.FullReach()
	}
	r := pattern.LeastReach()
	for _, shown := range v.capabilities {
		c := &index.capabilities[shown.at]
		for _, i := range shown.kept[pathList] {
			r.AddPath(c.grant.PathAllowlist[i])
		}
		for _, i := range shown.kept[commandList] {
			r.AddCommand(c.grant.CommandAllowlist[i])
		}
		if c.grant.SubcommandAllowlist != nil {
			r.AddSubcommands()
		}
	}
	return r
}

// reduce returns the facts as far as they are within reach.
func reduce(r *pattern.Reach, facts *resource.Facts) resource.Facts {
	if *r == pattern.FullReach() {
		return *facts
	}
	var paths []string
	var commands [][]string
	for _, path := range facts.Paths {
		paths = append(paths, r.Path(path))
	}
	for _, argv := range facts.Commands {
		commands = append(commands, r.Command(argv))
	}
	reduced := *facts
	reduced.Paths = slices.Compact(paths)
	reduced.Commands = slices.CompactFunc(commands, slices.Equal)
	reduced.WrittenPaths = nil // Only the deny list reads them, and it has the full reach.
	if facts.Aliases != nil {
		var exact []string
		for _, alias := range facts.Aliases.Exact[facts.Paths[0]] {
			exact = append(exact, r.Path(alias))
		}
		reduced.Aliases = &resource.Aliases{Exact: map[string][]string{paths[0]: exact}}
	}
	if facts.Part != nil {
		part := *facts.Part
		part.Effect = shell.Effect{Builtin: part.Effect.Builtin, Risks: part.Effect.Risks}
		reduced.Part = &part
	}
	return reduced
}

// restore returns the whole resource whose reduced form the library has named in a denial.
func restore(r *pattern.Reach, facts *resource.Facts, reason, named string) string {
	leadingWords := func(argv []string) string { return strings.Join(argv[:min(len(argv), 2)], " ") }
	switch reason {
	case "path_not_allowed":
		for _, path := range facts.Paths {
			if r.Path(path) == named {
				return path
			}
		}
	case "command_not_allowed":
		for _, argv := range facts.Commands {
			if leadingWords(r.Command(argv)) == named {
				return leadingWords(argv)
			}
		}
	}
	return named
}
