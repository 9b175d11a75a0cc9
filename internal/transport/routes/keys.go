package routes

import (
	"slices"
	"strings"
	"unicode"

	"github.com/agnivade/levenshtein"

	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	keyPrefix = "seal"
	// longestKey bounds the comparisons. No typo makes one of our keys this long.
	longestKey = 64
)

// fieldNames are the settings of a route. In a proxy's configuration each has "seal_" before it.
var fieldNames = []string{"tool", "format", "service"}

// Set takes one setting from a proxy's route. It refuses a key that it does not know, since a misspelt
// seal_tool would let the caller name the tool.
func (r *Route) Set(key, value string) *seal.Error {
	var field *string
	switch key {
	case "seal_tool":
		field = &r.Tool
	case "seal_format":
		field = &r.Format
	case "seal_service":
		field = &r.Service
	default:
		return misconfigured("has the unknown key %s; pdp reads seal_tool, seal_format and seal_service, "+
			"and under ext_proc the boolean seal_credential", seal.Quote(key))
	}
	if value == "" {
		return misconfigured("gives %s no name; give it one as text, or leave the key out", key)
	}
	*field = value
	return nil
}

func misconfigured(format string, args ...any) *seal.Error {
	return seal.Errorf(seal.ExecutionFailed, "proxy_misconfigured", "the proxy's route "+format, args...)
}

// IsOurKey reports whether a key among those of other products is meant for pdp, however it is spelt.
func IsOurKey(key string) bool {
	if len(key) > longestKey {
		return false
	}
	words := strings.FieldsFunc(strings.ToLower(key), isSeparator)
	if len(words) > 0 && words[0] == "x" {
		words = words[1:]
	}
	if len(words) > 1 && words[0] == keyPrefix {
		return true
	}
	plain := strings.Join(words, "")
	if rest, ok := strings.CutPrefix(plain, keyPrefix); ok && isNearField(rest) {
		return true
	}
	// With another first letter it is another word, such as real_service.
	return slices.ContainsFunc(fieldNames, func(name string) bool {
		return isTypo(plain, keyPrefix+name) && (plain[0] == 's' || plain[0] == 'e')
	})
}

// IsMisspeltField reports whether a name in a query is meant as tool, format or service, and is none of them.
func IsMisspeltField(name string) bool {
	if len(name) > longestKey || slices.Contains(fieldNames, name) {
		return false
	}
	return IsOurKey(name) || isNearField(strings.Join(strings.FieldsFunc(strings.ToLower(name), isSeparator), ""))
}

func isSeparator(r rune) bool { return !unicode.IsLetter(r) && !unicode.IsDigit(r) }

func isNearField(plain string) bool {
	return plain == "toolname" || slices.ContainsFunc(fieldNames, func(name string) bool {
		return isTypo(plain, name) && (plain[0] == name[0] || plain[0] == name[1])
	})
}

// isTypo reports whether got is want, but for one letter or for the order of its letters.
func isTypo(got, want string) bool {
	letters := func(word string) []byte { return slices.Sorted(slices.Values([]byte(word))) }
	return levenshtein.ComputeDistance(got, want) <= 1 || slices.Equal(letters(got), letters(want))
}
