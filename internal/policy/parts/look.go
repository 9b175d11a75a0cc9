package parts

import (
	"path"
	"slices"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
)

const (
	// maxEntries is how many entries of folders one call may look at.
	maxEntries = 50_000
	// maxSelectiveEntries is how many of those one effect may use if it passes when the look is incomplete.
	maxSelectiveEntries = 5_000
	// maxSeen bounds each list of a sight.
	maxSeen = 256
)

// sight is what a recursive effect would open.
type sight struct {
	// denied are files that a deny entry seems to match.
	denied []string
	// outside are the other files that it reaches through symbolic links.
	outside  []string
	complete bool
}

// look walks the folder of a recursive effect, nearest files first.
func (s *splitter) look(effect shell.Effect) (seen sight) {
	var denials []restriction
	for _, r := range s.restrictions {
		if !r.holds && r.meets(effect.Kind) {
			denials = append(denials, r)
		}
	}
	_, root, err := disk.Resolve(s.Disk, effect.Path)
	if err != nil {
		return seen
	}
	limit := s.entries
	if isSelective(effect) {
		limit = min(limit, maxSelectiveEntries)
	}
	// Without patterns, a selective effect is looked at only for where its links lead.
	linksOnly := isSelective(effect) && len(effect.Patterns) == 0
	deniedFolders := map[string]bool{}
	tooManyLinks := false
	err = disk.Walk(s.Disk, effect.Path, limit, func(entry disk.Entry) bool {
		s.entries--
		if entry.Link && !effect.FollowsLinks {
			return false
		}
		isLinked := entry.Target != path.Join(root, entry.Path[len(effect.Path):])
		name := caselessNames(entry.Path)
		isDenied := deniedFolders[path.Dir(entry.Path)] ||
			slices.ContainsFunc(denials, func(r restriction) bool { return matchesWhole(r.segments, name) })
		if entry.Folder {
			deniedFolders[entry.Path] = isDenied
			return !effect.SkipsHidden || len(effect.Patterns) > 0 || effect.Reaches(entry.Path)
		}
		switch {
		case !isLinked && (linksOnly || !isDenied), len(seen.denied) >= maxSeen, !effect.Reaches(entry.Path):
		case isDenied:
			seen.denied = append(seen.denied, entry.Path)
		case coversAny(denials, entry.Target):
			seen.denied = append(seen.denied, entry.Target)
		case disk.Within(entry.Target, root):
		case len(seen.outside) < maxSeen:
			seen.outside = append(seen.outside, entry.Target)
		default:
			tooManyLinks = true
		}
		return false
	})
	seen.complete = err == nil && !tooManyLinks
	if tooManyLinks {
		s.refuse(effect.Part, "it follows links to too many files outside its folder; name the files, or do not follow links")
	}
	return seen
}

func coversAny(restrictions []restriction, name string) bool {
	segments := caselessNames(name)
	return slices.ContainsFunc(restrictions, func(r restriction) bool { return r.covers(segments) })
}
