package parts

import (
	"path"
	"slices"
	"strings"
	"unicode/utf8"

	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
)

// meeting finds a path that both an effect's path, which may be a glob, and a restriction match.
type meeting struct {
	path   []string
	isGlob bool
	// hidesDots is set when a wildcard does not match a name's leading dot, as in a shell.
	hidesDots bool
	work      *int

	entry []segment
	// mayGoBelow lets the end of the entry lie below the path.
	mayGoBelow bool
	failed     map[[2]int]bool
}

// meet returns an example of the path, and what must lie below that for the restriction to match. It prefers nothing below.
func (m *meeting) meet(r *restriction) (at, below string, ok bool) {
	m.entry = r.segments
	for _, mayGoBelow := range []bool{false, true} {
		m.mayGoBelow = mayGoBelow
		m.failed = nil
		if at, below, ok := m.from(0, 0); ok {
			return at, below, true
		}
	}
	return "", "", false
}

// from matches the path from its name i on against the entry from its segment j on.
func (m *meeting) from(i, j int) (at, below string, ok bool) {
	if m.failed[[2]int{i, j}] || !m.spend(16) {
		return "", "", false
	}
	if j == len(m.entry) {
		return m.exampleFrom(i), "", true
	}
	if i == len(m.path) {
		for _, s := range m.entry[j:] {
			below = path.Join(below, s.written)
		}
		return "", below, m.mayGoBelow || below == ""
	}
	for _, next := range m.steps(i, j) {
		if at, below, ok := m.from(next.i, next.j); ok {
			return path.Join(next.name, at), below, true
		}
	}
	if m.failed == nil {
		m.failed = map[[2]int]bool{}
	}
	m.failed[[2]int{i, j}] = true
	return "", "", false
}

// step is a way on, and the name that it adds to the example, if any.
type step struct {
	i, j int
	name string
}

func (m *meeting) steps(i, j int) []step {
	name, s := m.path[i], m.entry[j]
	switch {
	case m.isGlob && name == "**":
		return []step{{i: i + 1, j: j}, {i: i, j: j + 1, name: s.written}}
	case s == anyDepth:
		return []step{{i: i, j: j + 1}, {i: i + 1, j: j, name: m.exampleOf(name)}}
	case !m.isGlob || !disk.HasWildcard(name):
		if plain := m.exampleOf(name); m.spend(len(plain)) && s.matches(pattern.Caseless(plain)) {
			return []step{{i: i + 1, j: j + 1, name: plain}}
		}
	default:
		if both, ok := m.commonName(name, s, m.hidesDots); ok {
			return []step{{i: i + 1, j: j + 1, name: both}}
		}
	}
	return nil
}

func (m *meeting) spend(work int) bool {
	*m.work -= work
	return *m.work >= 0
}

func (m *meeting) exampleOf(name string) string {
	if m.isGlob {
		return shortestMatch(name)
	}
	return name
}

func (m *meeting) exampleFrom(i int) string {
	examples := make([]string, 0, len(m.path)-i)
	for _, name := range m.path[i:] {
		m.spend(len(name))
		examples = append(examples, m.exampleOf(name))
	}
	return path.Join(examples...)
}

// namesMeet reports whether a file's name can match both one of the patterns and the end of the restriction.
func (m *meeting) namesMeet(patterns []string, r *restriction) bool {
	return slices.ContainsFunc(patterns, func(glob string) bool {
		_, ok := m.commonName(path.Base(glob), r.segments[len(r.segments)-1], false)
		return ok
	})
}

// commonName returns a name that the segment matches, if the glob can match one that it does.
func (m *meeting) commonName(glob string, s segment, hidesDots bool) (string, bool) {
	elements, letters := disk.Elements(pattern.Fold(glob)), []rune(s.text)
	if !m.spend(16 * (len(elements) + 1) * (len(letters) + 1)) {
		return "", false
	}
	hidesDots = hidesDots && len(elements) > 0 && (elements[0] == "*" || elements[0] == "?")
	if hidesDots && letters[0] == '.' {
		return "", false
	}
	// In folded text one character can be several, so that only a star is sure to span it.
	spansSeveral := utf8.RuneCountInString(s.text) != len(s.text)
	// reached[j] is the text, if any, that both the elements so far and letters[:j] match.
	reached := make([]*string, len(letters)+1)
	reached[0] = new("")
	for i := range len(elements) + 1 {
		element := ""
		if i < len(elements) {
			element = elements[i]
		}
		spans := element == "*" || spansSeveral && disk.HasWildcard(element)
		next := make([]*string, len(letters)+1)
		for j, text := range reached {
			if text == nil {
				continue
			}
			if spans {
				next[j] = text
			}
			switch {
			case j == len(letters):
			case letters[j] == '*' && !s.literal:
				reached[j+1] = text
				if !spans && element != "" {
					next[j] = new(*text + shortestText(element))
				}
			case spans:
				reached[j+1] = new(*text + string(letters[j]))
			case element != "" && matchesLetter(element, letters[j]):
				next[j+1] = new(*text + string(letters[j]))
			}
		}
		if element != "" {
			reached = next
		}
	}
	both := reached[len(letters)]
	switch {
	case both == nil:
		return "", false
	case s.literal:
		return s.written, true
	}
	return validName(*both), true
}

func matchesLetter(element string, letter rune) bool {
	text := string(letter)
	return disk.MatchName(element, strings.ToLower(text)) || disk.MatchName(element, strings.ToUpper(text))
}

// shortestMatch returns a name that stands for a segment of a glob.
func shortestMatch(glob string) string { return validName(shortestText(glob)) }

func shortestText(glob string) string {
	var text strings.Builder
	for _, element := range disk.Elements(glob) {
		switch {
		case element == "*":
		case disk.HasWildcard(element):
			text.WriteByte('x')
		default:
			text.WriteString(disk.Unescape(element))
		}
	}
	return text.String()
}
