package pattern

import (
	"strings"
	"testing"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

func TestEverySpellingOfALetterFoldsAlike(t *testing.T) {
	fold := func(text string) string { return strings.ToLower(Fold(text)) }
	for r := rune(0x80); r < 0x30000; r++ {
		letter, otherCase := string(r), string(unicode.SimpleFold(r))
		decomposed := norm.NFD.String(letter)
		if decomposed == letter && otherCase == letter {
			continue
		}
		folded := fold(letter)
		if fold(decomposed) != folded || fold(otherCase) != folded || fold(folded) != folded {
			t.Errorf("%+q folds to %+q, and its other spellings to %+q and %+q", letter, folded, fold(decomposed), fold(otherCase))
		}
		// The library splits entries at these, and takes a backslash for the end of a quotation.
		if strings.ContainsAny(folded, `*/: \`) {
			t.Errorf("%+q folds to %+q", letter, folded)
		}
	}
}
