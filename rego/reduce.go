package rego

import (
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
)

// An entry covers all below a path and all that follows a command's words, so the library's answer
// depends only on how each resource starts. Cutting off the rest makes most calls alike.

// unlimited is the reach of an entry that can look at any part of a resource.
const unlimited = 1 << 30

// reach is how many segments of a path, and how many words of a command, some entries can look at.
type reach struct {
	segments, words int
	// starred has bit n set if some entry's nth segment is a star, and spelt if some entry's is anything else.
	starred, spelt uint64
}

var everything = reach{segments: unlimited, words: unlimited}

func (r *reach) addPath(entry string) {
	if strings.Contains(strings.TrimSuffix(entry, "/**"), "**") {
		r.segments = unlimited
	}
	n := 0
	for segment := range strings.SplitSeq(entry, "/") {
		if segment == "*" || segment == "**" {
			r.starred |= 1 << n
		} else {
			r.spelt |= 1 << n
		}
		r.segments = max(r.segments, n)
		n++
	}
}

func commandReach(entry string) int { return strings.Count(entry, " ") + 1 }

// reachOf returns the reach of all that the view shows.
func (index *contextIndex) reachOf(v *view) reach {
	if v.restricts {
		return everything
	}
	r := reach{segments: 1, words: 1}
	for _, shown := range v.capabilities {
		c := &index.capabilities[shown.at]
		for _, i := range shown.kept[pathList] {
			r.addPath(c.grant.PathAllowlist[i])
		}
		for _, i := range shown.kept[commandList] {
			r.words = max(r.words, commandReach(c.grant.CommandAllowlist[i]))
		}
		if c.grant.SubcommandAllowlist != nil {
			r.words = max(r.words, 2)
		}
	}
	return r
}

// path also hides each segment that only stars look at, such as the user in /home/*/work.
func (r reach) path(path string) string {
	path = r.cut(path)
	hidden := r.starred &^ r.spelt
	if hidden == 0 || r.segments == unlimited {
		return path
	}
	segments := strings.Split(path, "/")
	for n, segment := range segments {
		if hidden&(1<<n) != 0 && segment != "" {
			segments[n] = "*"
		}
	}
	return strings.Join(segments, "/")
}

func (r reach) cut(path string) string {
	left := r.segments
	for i := range len(path) {
		if path[i] == '/' {
			if left--; left < 0 {
				return path[:i]
			}
		}
	}
	return path
}

func (r reach) command(argv []string) []string { return argv[:min(len(argv), r.words)] }

// reduce returns the facts as far as they are within reach.
func (r reach) reduce(facts *resource.Facts) resource.Facts {
	reduced := *facts
	if r == everything {
		return reduced
	}
	// Only the deny list reads the paths as they were written.
	reduced.Paths, reduced.WrittenPaths, reduced.Commands = nil, nil, nil
	for _, path := range facts.Paths {
		reduced.Paths = append(reduced.Paths, r.path(path))
	}
	for _, argv := range facts.Commands {
		reduced.Commands = append(reduced.Commands, r.command(argv))
	}
	reduced.Paths, reduced.Commands = slices.Compact(reduced.Paths), slices.CompactFunc(reduced.Commands, slices.Equal)
	return reduced
}

// restore returns the whole resource whose reduced form the library has named in a denial.
func (r reach) restore(facts *resource.Facts, reason, named string) string {
	leadingWords := func(argv []string) string { return strings.Join(argv[:min(len(argv), 2)], " ") }
	switch reason {
	case "path_not_allowed":
		for _, path := range facts.Paths {
			if r.path(path) == named {
				return path
			}
		}
	case "command_not_allowed":
		for _, argv := range facts.Commands {
			if leadingWords(r.command(argv)) == named {
				return leadingWords(argv)
			}
		}
	}
	return named
}
