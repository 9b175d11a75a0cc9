package mask

import (
	"slices"
	"strings"
)

// minValue is the length of the shortest value that is taken for a secret.
const minValue = 4

var (
	// placeholders stand for a secret in documentation and tests, or switch a setting.
	placeholders = []string{
		"pass", "passwd", "password", "secret", "token", "apikey", "mypass", "mypassword", "mysecret", "changeme", "test",
		"p@ssword", "open sesame", "true", "false", "none", "null", "undefined", "required", "optional", "string", "value",
	}
	// placeholderParts make any value a placeholder. The first is our own marker.
	placeholderParts = []string{markerStart, "xxxx", "****", "...", "…", "${", "$(", "{{", "redacted", "placeholder"}
	brackets         = []string{"<>", "{}", "[]", "()", "%%"}
)

// isPlaceholder reports whether a value only shows where a secret goes.
func isPlaceholder(value string) bool {
	if len(strings.TrimSpace(value)) < minValue {
		return true
	}
	lower := strings.ToLower(value)
	switch {
	case slices.Contains(placeholders, lower), strings.HasPrefix(lower, "your"):
		return true
	case slices.ContainsFunc(placeholderParts, func(part string) bool { return strings.Contains(lower, part) }):
		return true
	case slices.Contains(brackets, value[:1]+value[len(value)-1:]):
		return true
	}
	return value[0] == '$' && consistsOf(value[1:], isWord) && (value == lower || value == strings.ToUpper(value))
}

func hasLettersAndDigits(text string) bool {
	return strings.ContainsFunc(text, isDigit) && strings.ContainsFunc(text, isLetter)
}

// looksRandom tells generated text from words and names, by how often it changes between digits, small letters and
// capitals. A capital that starts a word is no change.
func looksRandom(text string) bool {
	changes := 0
	previous := ' '
	for _, c := range text {
		switch {
		case !isAlphanumeric(c), !isAlphanumeric(previous):
		case isDigit(c) != isDigit(previous):
			changes += 2
		case isLower(previous) && isUpper(c):
			changes++
		}
		previous = c
	}
	return 4*changes >= len(text)
}
