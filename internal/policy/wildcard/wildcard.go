// Package wildcard matches patterns in which * is any run of characters and nothing else is special.
// It picks entries and compares patterns; verdicts come from the Rego library.
package wildcard

import "strings"

// Match reports whether pattern covers all of text. When text is itself a pattern,
// a match proves that pattern covers every name that text does.
func Match(pattern, text string) bool {
	head, rest, starred := strings.Cut(pattern, "*")
	if !starred {
		return pattern == text
	}
	text, ok := strings.CutPrefix(text, head)
	for ok {
		var part string
		if part, rest, starred = strings.Cut(rest, "*"); !starred {
			return strings.HasSuffix(text, part)
		}
		_, text, ok = strings.Cut(text, part)
	}
	return false
}
