package hook

import (
	"path"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
	"github.com/seal-pdp/seal-pdp/internal/transport/hook/agent"
	"github.com/seal-pdp/seal-pdp/seal"
)

// maxPattern is the length of the longest pattern of file names.
const maxPattern = 1024

// searchTargets returns the effects of a listing or a search in one folder.
func searchTargets(folder string, search *agent.Search) ([]shell.Effect, error) {
	whole := shell.Effect{
		Kind:        shell.ReadFile,
		Path:        folder,
		NamesOnly:   search.NamesOnly,
		Recursive:   !search.NamesOnly || len(search.Patterns) > 0,
		SkipsHidden: !search.Ignored,
	}
	patterns, err := expandPatterns(search.Patterns)
	if err != nil {
		return nil, err
	}
	var targets []shell.Effect
	for _, pattern := range patterns {
		targets = append(targets, narrowed(whole, pattern))
	}
	if len(targets) == 0 {
		targets = append(targets, whole)
	}
	if !strings.ContainsAny(folder, "*?{") {
		return targets, nil
	}
	// Some tools take a pattern in place of a folder.
	patterns, err = expandPatterns([]string{folder})
	whole.Path = "."
	whole.Recursive = true
	for _, pattern := range patterns {
		targets = append(targets, narrowed(whole, pattern))
	}
	return targets, err
}

// narrowed returns a search's effect for one pattern. The folders that start the pattern go into the path,
// where a link or ".." among them is followed.
func narrowed(search shell.Effect, pattern string) shell.Effect {
	segments := strings.Split(pattern, "/")
	fixed := 0
	for fixed < len(segments)-1 && !disk.HasWildcard(segments[fixed]) {
		fixed++
	}
	start := disk.Unescape(strings.Join(segments[:fixed], "/"))
	switch {
	case path.IsAbs(pattern):
		search.Path = start + "/"
	case segments[0] == "~":
		search.Path = start
	case start != "":
		search.Path += "/" + start
	}
	// After a wildcard, each ".." may climb one folder higher, and what came before it no longer narrows.
	rest := segments[fixed:]
	for at := slices.Index(rest, ".."); at >= 0; at = slices.Index(rest, "..") {
		search.Path += "/.."
		rest = rest[at+1:]
	}
	search.Patterns = []string{"*"}
	if name := path.Clean("/" + strings.Join(rest, "/"))[1:]; name != "" {
		search.Patterns = []string{name}
	}
	return search
}

// expandPatterns returns plain globs that together match all that the agents' tools match for the patterns.
func expandPatterns(patterns []string) (globs []string, err error) {
	for _, pattern := range patterns {
		if len(pattern) > maxPattern {
			return nil, unclearPath("the pattern %s is longer than %d bytes; shorten it", seal.Quote(pattern), maxPattern)
		}
		globs, err = appendChoices(globs, pattern)
		if err != nil {
			return nil, err
		}
	}
	// Claude Code takes several patterns in one string.
	for _, glob := range slices.Clone(globs) {
		if strings.ContainsAny(glob, ", \t\n") {
			globs = append(globs, strings.FieldsFunc(glob, func(r rune) bool { return strings.ContainsRune(", \t\n", r) })...)
		}
	}
	globs = slices.DeleteFunc(globs, func(glob string) bool { return strings.HasPrefix(glob, "!") && !strings.HasPrefix(glob, "!(") })
	for i, glob := range globs {
		globs[i] = withoutGroups(glob)
	}
	slices.Sort(globs)
	return slices.Compact(globs), nil
}

// appendChoices expands braces, the innermost first.
func appendChoices(globs []string, pattern string) (_ []string, err error) {
	open := strings.LastIndex(pattern[:strings.LastIndex(pattern, "}")+1], "{")
	if open < 0 {
		if len(globs) == maxPaths {
			return nil, errTooManyPaths
		}
		return append(globs, pattern), nil
	}
	inside, after, _ := strings.Cut(pattern[open+1:], "}")
	if first, last, isRange := strings.Cut(inside, ".."); isRange && first != "" && last != "" && !strings.ContainsAny(inside, ",/") {
		inside = "*"
	}
	for choice := range strings.SplitSeq(inside, ",") {
		globs, err = appendChoices(globs, pattern[:open]+choice+after)
		if err != nil {
			return nil, err
		}
	}
	return globs, nil
}

// withoutGroups widens each segment that has an extended group, such as @(a|b), to any name.
func withoutGroups(glob string) string {
	segments := strings.Split(glob, "/")
	for i, segment := range segments {
		if slices.ContainsFunc([]string{"@(", "+(", "*(", "?(", "!("}, func(group string) bool { return strings.Contains(segment, group) }) {
			segments[i] = "*"
		}
	}
	return strings.Join(segments, "/")
}
