package scan

import (
	"encoding/base64"
	"html"
	"iter"
	"strconv"
	"strings"
	"unicode/utf16"

	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
)

// unescape decodes \uXXXX, \xXX, %XX and HTML's character references, and leaves all else as it is.
func unescape(text string) string {
	text = html.UnescapeString(text)
	var out []byte
	done := 0
	for at := 0; at < len(text); at++ {
		if text[at] != '%' && text[at] != '\\' {
			continue
		}
		decoded, width := decodeEscape(text[at:])
		if width == 0 {
			continue
		}
		out = append(append(out, text[done:at]...), decoded...)
		done = at + width
		at = done - 1
	}
	if done == 0 {
		return text
	}
	return string(append(out, text[done:]...))
}

// decodeEscape returns the bytes that the escape at the start of text stands for. The width is 0 if there is none.
func decodeEscape(text string) (decoded string, width int) {
	for _, prefix := range []string{"%", `\x`} {
		if b, ok := hexAfter(text, prefix, 2); ok {
			return string([]byte{byte(b & 0xFF)}), len(prefix) + 2
		}
	}
	r, ok := hexAfter(text, `\u`, 4)
	if !ok {
		return "", 0
	}
	if low, ok := hexAfter(text[6:], `\u`, 4); ok && utf16.IsSurrogate(r) {
		return string(utf16.DecodeRune(r, low)), 12
	}
	return string(r), 6
}

func hexAfter(text, prefix string, digits int) (value rune, ok bool) {
	rest, ok := strings.CutPrefix(text, prefix)
	if !ok || len(rest) < digits || strings.Trim(rest[:digits], "0123456789abcdefABCDEF") != "" {
		return 0, false
	}
	number, err := strconv.ParseInt(rest[:digits], 16, 32)
	return rune(number), err == nil
}

const (
	// minBase64 has room for the shortest phrase worth finding.
	minBase64 = 20
	// minWrapped is the shortest line that is taken to go on in the next, as in mail and PEM.
	minWrapped = 60
)

var toStandardBase64 = strings.NewReplacer("-", "+", "_", "/")

// base64Texts yields each run of base64, in either alphabet, that decodes to UTF-8.
func base64Texts(text string) iter.Seq[string] {
	return func(yield func(string) bool) {
		for at := 0; at < len(text); at++ {
			start := at
			at = endOfBase64(text, at)
			if at-start < minBase64 {
				continue
			}
			// A damaged end still leaves what came before it.
			decoded, _ := base64.RawStdEncoding.DecodeString(toStandardBase64.Replace(text[start:at]))
			if readable := textfile.ValidPrefix(decoded); len(readable) >= minBase64*3/4 && !yield(string(readable)) {
				return
			}
		}
	}
}

func endOfBase64(text string, at int) int {
	for line := at; at < len(text); at++ {
		switch c := text[at]; {
		case 'a' <= c && c <= 'z', 'A' <= c && c <= 'Z', '0' <= c && c <= '9', c == '+', c == '/', c == '-', c == '_':
		case (c == '\n' || c == '\r') && at-line >= minWrapped && (at-line)%4 == 0:
			if strings.HasPrefix(text[at:], "\r\n") {
				at++
			}
			line = at + 1
		default:
			return at
		}
	}
	return at
}
