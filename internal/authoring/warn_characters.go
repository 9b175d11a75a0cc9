package authoring

import (
	"fmt"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// lookAlikes are what word processors and web pages put in place of plain characters.
var lookAlikes = map[rune]string{
	'‘': "'", '’': "'", '‚': "'", '′': "'", '´': "'", '“': `"`, '”': `"`, '„': `"`, '«': `"`, '»': `"`,
	'‐': "-", '‑': "-", '‒': "-", '–': "-", '—': "--", '―': "--", '−': "-",
	'∕': "/", '⁄': "/", '⧸': "/", '∗': "*", '⁎': "*", '✱': "*", '∶': ":", '꞉': ":", '∼': "~", '˜': "~",
}

// characterMistake describes the first character of text that is not what it appears to be, or is empty.
func characterMistake(text string) string {
	if !strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' }) {
		return ""
	}
	if mistake := invisibleMistake(text); mistake != "" {
		return mistake
	}
	const orStar = ", or * if the name really has it"
	// Full-width punctuation is at home in East Asian names.
	eastAsian := strings.ContainsFunc(text, func(r rune) bool {
		return unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Hangul)
	})
	for _, r := range text {
		plain := lookAlikes[r]
		if folded := norm.NFKC.String(string(r)); plain == "" && !isASCII(string(r)) && isASCII(folded) && !eastAsian {
			plain = folded
		}
		if plain != "" && !strings.ContainsRune("™ºª²³", r) {
			return fmt.Sprintf("holds %#U, which only looks like %s; type the plain form%s", r, plain, orStar)
		}
	}
	for word := range strings.FieldsFuncSeq(text, func(r rune) bool { return !unicode.IsLetter(r) }) {
		foreign := strings.IndexFunc(word, func(r rune) bool { return unicode.In(r, unicode.Cyrillic, unicode.Greek) })
		if foreign >= 0 && strings.ContainsFunc(word, func(r rune) bool { return r <= unicode.MaxASCII }) {
			return fmt.Sprintf("holds %#U, a letter of another alphabet among Latin ones; type the word again", []rune(word[foreign:])[0])
		}
	}
	return ""
}

// invisibleMistake describes the first character of text that shows as nothing or as a space, or is empty.
func invisibleMistake(text string) string {
	previous := ' '
	for _, r := range text {
		// Joiners and variation selectors are part of emoji and of Persian and Indic words.
		joins := slices.Contains([]rune{0x200c, 0x200d}, r) || unicode.Is(unicode.Variation_Selector, r)
		switch {
		case r == ' ', joins && previous > unicode.MaxLatin1:
		case unicode.IsSpace(r):
			return fmt.Sprintf("holds %U, which is no plain space; delete it, or type a space", r)
		case joins, r == 0x2800, r == 0xfffd, unicode.In(r, unicode.Cc, unicode.Cf, unicode.Other_Default_Ignorable_Code_Point):
			return fmt.Sprintf("holds the invisible character %U; delete it, or type the text again", r)
		}
		previous = r
	}
	return ""
}

func isASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII })
}
