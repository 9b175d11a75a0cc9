package jsontree

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

// Fold maps text to a form that is equal for two texts exactly when strings.EqualFold is true.
// ASCII letters become lower case.
func Fold(text string) string { return strings.Map(foldRune, text) }

func foldRune(r rune) rune {
	if r >= utf8.RuneSelf {
		least := r
		for other := unicode.SimpleFold(r); other != r; other = unicode.SimpleFold(other) {
			least = min(least, other)
		}
		r = least
	}
	if 'A' <= r && r <= 'Z' {
		return r + 'a' - 'A'
	}
	return r
}

// CaseTwins finds two keys of an object that differ only by letter case.
func (v Value) CaseTwins() (first, second string, found bool) { return v.findTwins(Fold) }

func sameKey(key string) string { return key }

func (v Value) findTwins(normal func(string) string) (first, second string, found bool) {
	var few [smallObject]struct{ key, normal string }
	var many map[string]string
	count := 0
	for key := range v.Members() {
		form := normal(key)
		for _, earlier := range few[:count] {
			if earlier.normal == form {
				return earlier.key, key, true
			}
		}
		if count < len(few) {
			few[count].key, few[count].normal = key, form
			count++
			continue
		}
		if earlier, ok := many[form]; ok {
			return earlier, key, true
		}
		if many == nil {
			many = map[string]string{}
		}
		many[form] = key
	}
	return "", "", false
}
