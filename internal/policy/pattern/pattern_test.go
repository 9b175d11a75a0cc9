package pattern

import (
	"regexp"
	"strings"
	"testing"
	"unicode/utf8"
)

func FuzzMatchAgreesWithRegexp(f *testing.F) {
	seeds := [][2]string{{"fs.*", "fs.read"}, {"fs.*", "fsx"}, {"a*a", "a"}, {"*b*b", "abb"}, {"*", ""}, {"a**b", "ab"}, {"a", "ab"}}
	for _, seed := range seeds {
		f.Add(seed[0], seed[1])
	}
	f.Fuzz(func(t *testing.T, pattern, text string) {
		model, err := regexp.Compile("(?s)^" + strings.ReplaceAll(regexp.QuoteMeta(pattern), `\*`, ".*") + "$")
		if err != nil || !utf8.ValidString(text) {
			t.Skip()
		}
		if got := Match(pattern, text); got != model.MatchString(text) {
			t.Fatalf("Match(%q, %q) = %v", pattern, text, got)
		}
	})
}
