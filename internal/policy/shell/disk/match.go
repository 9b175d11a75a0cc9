package disk

import (
	"strings"
	"unicode/utf8"
)

// Escape returns the glob that matches text alone.
func Escape(text string) string {
	var pattern strings.Builder
	for i := range len(text) {
		if strings.IndexByte(`\*?[]`, text[i]) >= 0 {
			pattern.WriteByte('\\')
		}
		pattern.WriteByte(text[i])
	}
	return pattern.String()
}

// Unescape removes a glob's backslashes.
func Unescape(pattern string) string {
	var text strings.Builder
	for i := 0; i < len(pattern); i++ {
		if pattern[i] == '\\' && i+1 < len(pattern) {
			i++
		}
		text.WriteByte(pattern[i])
	}
	return text.String()
}

// HasWildcard reports whether a glob can match more than one text.
func HasWildcard(pattern string) bool {
	open := false
	for i := 0; i < len(pattern); i++ {
		switch c := pattern[i]; {
		case c == '\\':
			i++
		case c == '*', c == '?', c == ']' && open:
			return true
		case c == '[':
			open = true
		}
	}
	return false
}

// Match reports whether a path matches a glob segment by segment. The segment '**' spans any number of folders.
// Wildcards match a leading dot.
func Match(pattern, name string) bool {
	segments, names := strings.Split(pattern, "/"), strings.Split(name, "/")
	star, resume := -1, 0
	s := 0
	for n := 0; n < len(names); {
		switch {
		case s < len(segments) && segments[s] == "**":
			star, resume = s, n
			s++
		case s < len(segments) && MatchName(segments[s], names[n]):
			s++
			n++
		case star < 0:
			return false
		default:
			resume++
			s, n = star+1, resume
		}
	}
	for s < len(segments) && segments[s] == "**" {
		s++
	}
	return s == len(segments)
}

// MatchName reports whether text matches a glob in which '/' and '.' are ordinary characters.
// A bracket that names a class, such as [[:alpha:]], matches any character.
func MatchName(pattern, text string) bool {
	star, resume := -1, 0
	p := 0
	for t := 0; t < len(text); {
		if p < len(pattern) && pattern[p] == '*' {
			p++
			star, resume = p, t
			continue
		}
		c, size := utf8.DecodeRuneInString(text[t:])
		if width := matchOne(pattern[p:], c); width > 0 {
			p += width
			t += size
			continue
		}
		if star < 0 {
			return false
		}
		_, size = utf8.DecodeRuneInString(text[resume:])
		resume += size
		p, t = star, resume
	}
	return strings.Trim(pattern[p:], "*") == ""
}

// matchOne returns the length of the element at the start of pattern if it matches c, and otherwise 0.
func matchOne(pattern string, c rune) int {
	if pattern == "" {
		return 0
	}
	if pattern[0] == '?' {
		return 1
	}
	if pattern[0] == '[' {
		if width, matches := matchBracket(pattern, c); matches {
			return width
		} else if width > 0 {
			return 0
		}
	}
	if literal, width := nextLiteral(pattern); literal == c {
		return width
	}
	return 0
}

// matchBracket returns a width of 0 for a bracket that is never closed.
func matchBracket(pattern string, c rune) (width int, matches bool) {
	at := 1
	negated := strings.HasPrefix(pattern[at:], "!") || strings.HasPrefix(pattern[at:], "^")
	if negated {
		at++
	}
	hasClass := false
	for first := at; at < len(pattern); {
		if pattern[at] == ']' && at > first {
			return at + 1, hasClass || matches != negated
		}
		if size := classWidth(pattern[at:]); size > 0 {
			hasClass = true
			at += size
			continue
		}
		low, size := nextLiteral(pattern[at:])
		at += size
		high := low
		if at+1 < len(pattern) && pattern[at] == '-' && pattern[at+1] != ']' {
			high, size = nextLiteral(pattern[at+1:])
			at += 1 + size
		}
		matches = matches || low <= c && c <= high
	}
	return 0, false
}

// classWidth returns the length of a leading [:class:], [=c=] or [.c.], or 0.
func classWidth(pattern string) int {
	const longestClass = 32
	if len(pattern) < 4 || pattern[0] != '[' || strings.IndexByte(":=.", pattern[1]) < 0 {
		return 0
	}
	end := strings.Index(pattern[2:min(len(pattern), longestClass)], pattern[1:2]+"]")
	if end < 0 {
		return 0
	}
	return end + 4
}

func nextLiteral(pattern string) (c rune, width int) {
	if pattern[0] == '\\' && len(pattern) > 1 {
		c, width = utf8.DecodeRuneInString(pattern[1:])
		return c, width + 1
	}
	return utf8.DecodeRuneInString(pattern)
}

// Elements splits a glob into its stars, and the pieces that each match one character.
func Elements(pattern string) (elements []string) {
	for pattern != "" {
		width := 0
		if pattern[0] == '[' {
			name, _, _ := strings.Cut(pattern, "/")
			width, _ = matchBracket(name, 0)
		}
		if width == 0 {
			_, width = nextLiteral(pattern)
		}
		elements = append(elements, pattern[:width])
		pattern = pattern[width:]
	}
	return elements
}
