package parts

import (
	"path"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
)

// minNameStart is how many plain characters a pattern starts with when it asks for one name, as .en* does for .env.
const minNameStart = 3

// examples are paths at which a file effect meets restrictions.
type examples struct {
	// certain count as the effect's own paths: it names them by a glob or a pattern, or it changes all of a folder.
	certain []string
	// possible are reached only if they exist.
	possible []string
	// needsLook is set when what is on the disk can change the verdict.
	needsLook bool
}

// isSelective reports whether a recursive effect is not a read of everything: it skips hidden files, or it writes.
func isSelective(effect shell.Effect) bool {
	return effect.SkipsHidden || effect.Kind == shell.WriteFile
}

func (s *splitter) examples(effect shell.Effect) (found examples) {
	if !effect.Glob && (!effect.Recursive || effect.NamesOnly && effect.Patterns == nil) {
		return found
	}
	m := &meeting{path: names(effect.Path), isGlob: effect.Glob, hidesDots: s.Disk == nil, work: &s.work}
	opens := effect.Recursive && !effect.NamesOnly
	found.needsLook = opens && effect.FollowsLinks
	for i := range s.restrictions {
		r := &s.restrictions[i]
		if !r.meets(effect.Kind) {
			continue
		}
		at, below, ok := m.meet(r)
		example := path.Join("/", at, below)
		switch {
		case !ok:
		case below == "":
			found.certain = append(found.certain, example)
		case effect.Recursive:
			found.addBelow(effect, m, r, at, below)
		}
	}
	slices.Sort(found.certain)
	found.certain = slices.Compact(found.certain)
	return found
}

// addBelow takes a restriction that a recursive effect could meet below its own path, of which at is an example.
func (e *examples) addBelow(effect shell.Effect, m *meeting, r *restriction, at, below string) {
	example := path.Join("/", at, below)
	if asked := askedFor(effect.Patterns, r, at, example); asked != "" {
		e.certain = append(e.certain, asked)
		return
	}
	hasPatterns := len(effect.Patterns) > 0
	// A name that is denied anywhere does not keep a folder from being removed. What is known to lie in it does.
	isPlaced := !r.floating || len(names(below)) < len(r.segments)-1
	switch {
	case effect.NamesOnly, !hasPatterns && effect.SkipsHidden && strings.Contains("/"+below, "/."):
	case r.holds, !hasPatterns && effect.Kind == shell.WriteFile && isPlaced:
		e.certain = append(e.certain, example)
	case !hasPatterns && isSelective(effect):
	default:
		e.needsLook = true
		if !isSelective(effect) || effect.Kind == shell.WriteFile && isPlaced || m.namesMeet(effect.Patterns, r) {
			e.possible = append(e.possible, example)
		}
	}
}

// askedFor returns a restricted path that one of the patterns is aimed at, or "". A pattern such as *.json or * could
// also match a denied file, but does not ask for one.
func askedFor(patterns []string, r *restriction, at, example string) string {
	last := r.segments[len(r.segments)-1]
	for _, glob := range patterns {
		shortest := "/" + at
		for _, name := range names(glob) {
			shortest = path.Join(shortest, shortestMatch(name))
		}
		if r.covers(caselessNames(shortest)) {
			return shortest
		}
		name := strings.ToLower(path.Base(glob))
		isAimed := !disk.HasWildcard(name) || strings.IndexAny(name, "*?[") >= minNameStart
		// The name alone does not say that a file is the config of .git/config, in whatever folder.
		isWholeName := !r.floating || len(r.segments) == 2
		if isAimed && isWholeName && disk.MatchName(name, strings.ToLower(last.written)) {
			return example
		}
	}
	return ""
}
