package mask

import (
	"bytes"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

const (
	// endOfText is the character beyond either end of a view.
	endOfText rune = -1
	// maxBackslashes is enough for a quote in JSON that is nested four deep. It is even, so a longer run splits into pairs.
	maxBackslashes = 16
	// maxEscape is the length of the longest escape: backslashes, 'u' and four digits.
	maxEscape = maxBackslashes + 5

	escapeLetters = `nrtbf/"`
	escapedChars  = "\n\r\t\b\f/\""
)

// view is the text around a rule's anchor, read as characters with JSON's escapes undone.
type view struct {
	text []byte
	// offset is where text begins in the Masker's buffer, and anchor is where the rule's anchor begins in text.
	offset, anchor int
	// farthest is the last position that the rule has read.
	farthest int
	found    []span
}

func (v *view) mask(start, end int, kind string) {
	v.found = append(v.found, span{start: v.offset + start, end: v.offset + end, kind: kind})
}

// char returns the character at a position, and the position after it.
func (v *view) char(at int) (c rune, next int) {
	if at >= len(v.text) || at >= v.anchor+MaxSecret {
		return endOfText, at
	}
	v.farthest = max(v.farthest, at)
	if b := v.text[at]; b < utf8.RuneSelf && b != '\\' {
		return rune(b), at + 1
	}
	c, size := decode(v.text[at:])
	return c, at + size
}

func (v *view) peek(at int) rune {
	c, _ := v.char(at)
	return c
}

// skip returns the end of the run of characters that belong to a class.
func (v *view) skip(at int, class func(rune) bool) int {
	for {
		c, next := v.char(at)
		if c == endOfText || !class(c) {
			return at
		}
		at = next
	}
}

// skipText returns the position after a text, if that is what comes next.
func (v *view) skipText(at int, text string) (next int, ok bool) {
	next = at
	for _, want := range text {
		var c rune
		c, next = v.char(next)
		if c != want {
			return at, false
		}
	}
	return next, true
}

// read returns a part of the text with its escapes undone.
func (v *view) read(start, end int) string { return unescape(v.text[start:end]) }

// before returns the character that ends at a position. A terminal's colour code and a URL's %XX count as a space.
func (v *view) before(at int) rune {
	text := v.text[:at]
	if at == 0 {
		return endOfText
	}
	for _, size := range [...]int{2, 6} {
		if at >= size && text[at-size] == '\\' {
			if c, used := decode(text[at-size:]); used == size {
				return c
			}
		}
	}
	last := text[at-1]
	if last == 'm' || last == 'K' {
		if bytes.HasSuffix(bytes.TrimRight(text[:at-1], "0123456789;"), []byte("[")) {
			return ' '
		}
	}
	if at >= 3 && text[at-3] == '%' && isDigit(rune(text[at-2])) {
		return ' '
	}
	return rune(last)
}

// insideEscape reports whether a position is in the middle of an escape, as the n of \n is.
func (v *view) insideEscape(at int) bool {
	for start := at - 1; start >= max(0, at-5); start-- {
		if v.text[start] == '\\' {
			_, size := decode(v.text[start:])
			return start+size > at
		}
	}
	return false
}

func (v *view) startsWord(at int) bool { return !isAlphanumeric(v.before(at)) && !v.insideEscape(at) }

// decode reads one character. Any number of backslashes begin one escape, since each level of quoting doubles them.
func decode(text []byte) (c rune, size int) {
	c, size = decodeUnit(text)
	if utf16.IsSurrogate(c) {
		low, more := decodeUnit(text[size:])
		if pair := utf16.DecodeRune(c, low); pair != utf8.RuneError {
			return pair, size + more
		}
	}
	return c, size
}

func decodeUnit(text []byte) (c rune, size int) {
	for size < len(text) && size < maxBackslashes && text[size] == '\\' {
		size++
	}
	if size == 0 {
		return utf8.DecodeRune(text)
	}
	rest := text[size:]
	if len(rest) == 0 {
		return '\\', size
	}
	if i := strings.IndexByte(escapeLetters, rest[0]); i >= 0 {
		return rune(escapedChars[i]), size + 1
	}
	if rest[0] == 'u' && len(rest) >= 5 {
		if code, err := strconv.ParseUint(string(rest[1:5]), 16, 16); err == nil {
			return rune(code), size + 5
		}
	}
	return '\\', size
}

func unescape(text []byte) string {
	if bytes.IndexByte(text, '\\') < 0 {
		return string(text)
	}
	var plain strings.Builder
	for len(text) > 0 {
		c, size := decode(text)
		plain.WriteRune(c)
		text = text[size:]
	}
	return plain.String()
}

func isDigit(c rune) bool        { return '0' <= c && c <= '9' }
func isUpper(c rune) bool        { return 'A' <= c && c <= 'Z' }
func isLower(c rune) bool        { return 'a' <= c && c <= 'z' }
func isLetter(c rune) bool       { return isUpper(c) || isLower(c) }
func isAlphanumeric(c rune) bool { return isLetter(c) || isDigit(c) }
func isUpperOrDigit(c rune) bool { return isUpper(c) || isDigit(c) }
func isHex(c rune) bool          { return isDigit(c) || 'a' <= c && c <= 'f' }
func isWord(c rune) bool         { return isAlphanumeric(c) || c == '_' }
func isBase64URL(c rune) bool    { return isWord(c) || c == '-' }
func isDotted(c rune) bool       { return isBase64URL(c) || c == '.' }
func isBase64(c rune) bool       { return isAlphanumeric(c) || c == '+' || c == '/' || c == '=' }
func isAnyBase64(c rune) bool    { return isDotted(c) || isBase64(c) || c == '~' }
func isBlank(c rune) bool        { return c == ' ' || c == '\t' }
func isLineEnd(c rune) bool      { return c == '\n' || c == '\r' || c == endOfText }
func isSpace(c rune) bool        { return c <= ' ' }
func isQuote(c rune) bool        { return c == '"' || c == '\'' || c == '`' }

func isOneOf(c rune, chars string) bool { return strings.ContainsRune(chars, c) }

func consistsOf(text string, class func(rune) bool) bool {
	return strings.TrimLeftFunc(text, class) == ""
}
