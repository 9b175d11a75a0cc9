package scan

import (
	"iter"
	"unicode"
	"unicode/utf8"
)

// words yields the words of folded text, and between them the marks that matter: ":", a line break,
// and "." for the end of a sentence. A Chinese, Japanese or Korean character is a word.
func words(text []byte) iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		start := 0
		for at := 0; at < len(text); {
			c := text[at]
			width, alone := 1, false
			inWord := 'a' <= c && c <= 'z' || '0' <= c && c <= '9'
			if c >= utf8.RuneSelf {
				var r rune
				r, width = utf8.DecodeRune(text[at:])
				inWord = unicode.IsLetter(r) || unicode.IsMark(r)
				alone = inWord && r >= 0x3040
			}
			next := at + width
			if inWord && !alone {
				at = next
				continue
			}
			if start < at && !yield(text[start:at]) {
				return
			}
			switch {
			case alone || c == ':' || c == '\n':
				if !yield(text[at:next]) {
					return
				}
			case (c == '.' || c == '!' || c == '?') && (next == len(text) || text[next] <= ' ' || text[next] >= utf8.RuneSelf):
				if !yield(fullStop) {
					return
				}
			}
			start, at = next, next
		}
		if start < len(text) {
			yield(text[start:])
		}
	}
}

var fullStop = []byte(".")
