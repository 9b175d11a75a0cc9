// Package nearmiss finds the name that a misspelt one was meant to be.
package nearmiss

import (
	"fmt"
	"strings"

	"github.com/agnivade/levenshtein"
)

// longest bounds the quadratic comparison; no typo of a name is this long.
const longest = 300

// Closest returns the known name nearest to got, if one is within a slip or two of the keyboard.
func Closest(got string, known []string) (string, bool) {
	if len(got) > longest {
		return "", false
	}
	best, least := "", max(2, len(got)/4)+1
	for _, name := range known {
		distance := levenshtein.ComputeDistance(strings.ToLower(got), strings.ToLower(name))
		if distance < least && distance < len(name) {
			best, least = name, distance
		}
	}
	return best, best != ""
}

// Hint returns `; did you mean "x"?` to end a message with, or "" when nothing is near.
func Hint(got string, known []string) string {
	if name, ok := Closest(got, known); ok {
		return fmt.Sprintf("; did you mean %q?", name)
	}
	return ""
}
