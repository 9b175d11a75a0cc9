package disk

import (
	"path"
	"slices"
	"strings"
)

// Glob returns the names that a shell in folder could put in place of pattern, and how many entries it looked at.
// Where shells differ it returns more: '**' spans folders, and '.*' matches '..'. Past limit it returns ErrTooMany.
func Glob(view View, folder, pattern string, limit int) (names []string, looked int, err error) {
	g := globber{view: view, folder: folder, left: limit}
	names = []string{""}
	segments := strings.Split(pattern, "/")
	for i, segment := range segments {
		separator := "/"
		if i == len(segments)-1 {
			separator = ""
		}
		var longer []string
		for _, prefix := range names {
			matches, err := g.extend(prefix, segment, separator)
			if err != nil {
				return nil, limit - g.left, err
			}
			longer = append(longer, matches...)
		}
		names = longer
	}
	if !HasWildcard(segments[len(segments)-1]) {
		names = slices.DeleteFunc(names, g.isMissing)
	}
	slices.Sort(names)
	return names, limit - g.left, nil
}

type globber struct {
	view   View
	folder string
	left   int
}

func (g *globber) absolute(name string) string {
	if path.IsAbs(name) {
		return name
	}
	return g.folder + "/" + name
}

func (g *globber) isMissing(name string) bool {
	_, err := g.view.Lstat(g.absolute(name))
	return err != nil
}

// extend returns prefix followed by each name in it that matches segment.
func (g *globber) extend(prefix, segment, separator string) (names []string, err error) {
	g.left--
	if g.left < 0 {
		return nil, ErrTooMany
	}
	if !HasWildcard(segment) {
		return []string{prefix + Unescape(segment) + separator}, nil
	}
	entries, err := list(g.view, g.absolute(prefix), &g.left)
	if err != nil {
		return nil, err
	}
	if segment == "**" && separator != "" {
		names = append(names, prefix)
	}
	if MatchesParent(segment) {
		names = append(names, prefix+".."+separator)
	}
	for _, entry := range entries {
		if !matchVisible(segment, entry.Name()) {
			continue
		}
		name := prefix + entry.Name()
		spans := segment == "**" && entry.IsDir()
		if separator == "" || !spans && !entry.Type().IsRegular() {
			names = append(names, name+separator)
		}
		if spans {
			below, err := g.extend(name+"/", segment, separator)
			if err != nil {
				return nil, err
			}
			names = append(names, below...)
		}
	}
	return names, nil
}

// MatchesParent reports whether one segment of a glob can stand for '..', as '.*' does in sh and in bash before 5.2.
func MatchesParent(segment string) bool { return matchVisible(segment, "..") }

// matchVisible matches as a shell does, where only a written dot matches the dot that hides a file.
func matchVisible(segment, name string) bool {
	if name[0] == '.' && !strings.HasPrefix(strings.TrimPrefix(segment, `\`), ".") {
		return false
	}
	return MatchName(segment, name)
}
