// Package pattern is the one Go copy of what a policy's patterns mean: tool patterns, allowlist entries and deny entries.
//
// Verdicts come from the Rego library, which is the authority. Go uses this package to choose the entries that the
// library is shown, and to compare policies. FuzzPatternsAgreeWithTheLibrary, in package rego, holds the two together.
//
// Entries must be in the normal form that package resource gives them. A function with "Covers" in its name is a proof:
// true means that the wide entry matches everything that the narrow one does, and false proves nothing.
package pattern

import "strings"

// Match reports whether glob, in which * is any run of characters and nothing else is special, matches all of text.
// When text is itself a glob, a match proves that glob covers every name that text does.
func Match(glob, text string) bool {
	head, rest, starred := strings.Cut(glob, "*")
	if !starred {
		return glob == text
	}
	text, ok := strings.CutPrefix(text, head)
	for ok {
		var part string
		part, rest, starred = strings.Cut(rest, "*")
		if !starred {
			return strings.HasSuffix(text, part)
		}
		_, text, ok = strings.Cut(text, part)
	}
	return false
}

// Overlap returns a glob whose every name both globs match. It fails only if they share no name.
func Overlap(a, b string) (string, bool) {
	switch {
	case Match(a, b):
		return b, true
	case Match(b, a):
		return a, true
	case !strings.Contains(a, "*") || !strings.Contains(b, "*"):
		return "", false
	}
	headA, middleA, tailA := splitStars(a)
	headB, middleB, tailB := splitStars(b)
	head, headsFit := longer(headA, headB, strings.HasPrefix)
	tail, tailsFit := longer(tailA, tailB, strings.HasSuffix)
	if !headsFit || !tailsFit {
		return "", false
	}
	return head + middleA + middleB[1:] + tail, true
}

// Overlaps reports whether some name matches both globs.
func Overlaps(a, b string) bool {
	_, ok := Overlap(a, b)
	return ok
}

// splitStars cuts a glob before its first star and after its last.
func splitStars(glob string) (head, middle, tail string) {
	first, end := strings.Index(glob, "*"), strings.LastIndex(glob, "*")+1
	return glob[:first], glob[first:end], glob[end:]
}

// longer returns the longer text, and whether it has the shorter one.
func longer(a, b string, has func(string, string) bool) (string, bool) {
	if len(a) < len(b) {
		a, b = b, a
	}
	return a, has(a, b)
}

func before(text, separator string) string {
	head, _, _ := strings.Cut(text, separator)
	return head
}
