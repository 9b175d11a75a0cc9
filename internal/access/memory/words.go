package memory

import (
	_ "embed" // the common words
	"strings"
	"sync"
	"unicode"
	"unicode/utf8"
)

// A text is compared word by word, so that a value is never found inside a longer one.

// The classes of bytes.
const (
	separates = 1 << iota
	// distinguishes marks the bytes that ordinary words lack, and that addresses, paths and ids have.
	distinguishes
	upperCase
	notASCII
)

var byteClasses = func() (classes [256]uint8) {
	for _, c := range " \t\r\n\v\f,;<>\"()[]{}|`" {
		classes[c] = separates
	}
	for _, c := range "0123456789@./_" {
		classes[c] = distinguishes
	}
	for c := 'A'; c <= 'Z'; c++ {
		classes[c] = upperCase
	}
	for c := utf8.RuneSelf; c < len(classes); c++ {
		classes[c] = notASCII
	}
	return classes
}()

// nextWord returns the first word of a text, the classes of its bytes, and what follows it.
func nextWord(text string) (word string, classes uint8, rest string) {
	start := 0
	for start < len(text) && byteClasses[text[start]] == separates {
		start++
	}
	end := start
	for ; end < len(text); end++ {
		class := byteClasses[text[end]]
		if class == separates {
			break
		}
		classes |= class
	}
	return text[start:end], classes, text[end:]
}

// wordsOf returns the words of a text in their normal form.
func wordsOf(text string) (words []string) {
	for {
		word, classes, rest := nextWord(text)
		if word == "" {
			return words
		}
		words = append(words, normalize(word, classes))
		text = rest
	}
}

// normalize removes what does not count in a word: case, the punctuation around it, a link's scheme and a trailing slash.
func normalize(word string, classes uint8) string {
	if classes&notASCII != 0 {
		word = strings.Map(lowerCase, word)
	} else if classes&upperCase != 0 {
		word = strings.ToLower(word)
	}
	trimmed := trimPunctuation(word)
	if classes&distinguishes != 0 {
		trimmed = withoutScheme(trimmed)
	}
	if trimmed == "" {
		return word
	}
	return trimmed
}

// lowerCase leaves a letter such as the Kelvin sign alone, which is no "k" to a mail server.
func lowerCase(r rune) rune {
	lower := unicode.ToLower(r)
	if r >= utf8.RuneSelf && lower < utf8.RuneSelf {
		return r
	}
	return lower
}

func trimPunctuation(word string) string {
	word = strings.TrimLeftFunc(word, isQuote)
	// A path that ends in ".." is another place than the path without it.
	for word != "" && !strings.HasSuffix(word, "/..") && !strings.HasSuffix(word, `\..`) {
		last, size := utf8.DecodeLastRuneInString(word)
		if !isQuote(last) && last != '.' && last != ':' && last != '!' && last != '?' && last != '/' {
			break
		}
		word = word[:len(word)-size]
	}
	return word
}

func isQuote(r rune) bool {
	return r == '\'' || r >= utf8.RuneSelf && strings.ContainsRune("‘’“”„«»", r)
}

func withoutScheme(word string) string {
	scheme, rest, found := strings.Cut(word, ":")
	switch {
	case !found:
		return word
	case scheme == "mailto":
		return rest
	case strings.HasPrefix(rest, "//") && !strings.ContainsFunc(scheme, func(r rune) bool { return !isSchemeCharacter(r) }):
		return rest[len("//"):]
	}
	return word
}

func isSchemeCharacter(r rune) bool {
	return 'a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' || r == '+' || r == '-'
}

// innerWords calls visit with the values that stand whole inside a word of a text, as in "#general", "Ann's",
// "**x**" and "to:ann@example.com". A target gets no such reading, since a tool would take it as it is.
func innerWords(word string, classes uint8, visit func(string)) {
	found := func(inner string) {
		if inner != "" && inner != word {
			visit(normalize(inner, distinguishes))
		}
	}
	switch word[0] {
	case '#', '@':
		found(word[1:])
	case '*':
		if strings.HasSuffix(word, "*") {
			found(strings.Trim(word, "*"))
		}
	}
	found(strings.TrimSuffix(strings.TrimSuffix(word, "'s"), "’s"))
	if classes&distinguishes == 0 {
		return
	}
	if at := strings.IndexAny(word, ":=./@"); at > 0 && (word[at] == ':' || word[at] == '=') {
		found(word[at+1:])
	}
	if classes&notASCII != 0 {
		for inner := range strings.FieldsFuncSeq(word, endsWordsUnspaced) {
			found(inner)
		}
	}
}

// endsWordsUnspaced is true of a space outside ASCII, and of the scripts that put no space before an address.
func endsWordsUnspaced(r rune) bool {
	const cjkPunctuation, cjkPunctuationEnd, fullWidth, fullWidthEnd = 0x3000, 0x303f, 0xff00, 0xff20
	return r >= utf8.RuneSelf && (unicode.IsSpace(r) || cjkPunctuation <= r && r <= cjkPunctuationEnd ||
		fullWidth <= r && r <= fullWidthEnd || unicode.In(r, unicode.Han, unicode.Hiragana, unicode.Katakana, unicode.Thai))
}

const (
	// A value with fewer characters, or a number with fewer digits, turns up in a text by chance.
	minCharacters = 4
	minDigits     = 6
)

//go:embed common_words.txt
var commonWordsText string

var commonWords = sync.OnceValue(func() map[string]bool {
	words := map[string]bool{}
	for word := range strings.FieldsSeq(commonWordsText) {
		words[word] = true
	}
	return words
})

// isWeak reports whether a value is so short or so common that only a whole field vouches for it.
func isWeak(words []string) bool {
	var characters, digits, letters int
	for _, word := range words {
		for _, r := range word {
			characters++
			if unicode.IsDigit(r) {
				digits++
			} else if unicode.IsLetter(r) {
				letters++
			}
		}
	}
	if letters == 0 {
		return digits < minDigits
	}
	return characters < minCharacters || len(words) == 1 && digits == 0 && isCommon(words[0])
}

func isCommon(word string) bool {
	return commonWords()[word] || commonWords()[strings.TrimSuffix(word, "s")]
}
