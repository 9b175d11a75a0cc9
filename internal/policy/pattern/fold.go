package pattern

import (
	"strings"
	"unicode/utf8"

	"golang.org/x/net/idna"
	"golang.org/x/text/cases"
	"golang.org/x/text/unicode/norm"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

func isASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r >= utf8.RuneSelf })
}

// Fold returns one form for all the spellings that a file system may take for the same name: Unicode's
// canonical caseless form, in which accents are apart from their letters and ß is ss. It leaves ASCII text as it is.
func Fold(text string) string {
	if isASCII(text) {
		return text
	}
	// Folding swaps the two cases of Cherokee, so ToLower has to settle on one.
	return norm.NFD.String(strings.ToLower(cases.Fold().String(norm.NFD.String(text))))
}

// Caseless returns the form in which deny entries and holds compare texts: the [Fold], in one case.
func Caseless(text string) string { return jsontree.Fold(Fold(text)) }

// FoldHost returns the [Fold] of a host's Unicode name, or the host itself if it has none.
func FoldHost(host string) string {
	if !strings.Contains(host, "xn--") {
		return host
	}
	name, err := idna.Punycode.ToUnicode(host)
	if err != nil {
		return host
	}
	return Fold(name)
}
