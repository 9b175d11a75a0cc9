package evidence

import (
	"crypto/sha256"
	"strconv"
	"strings"

	"github.com/gowebpki/jcs"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// CallHash is SHA-256 of the RFC 8785 form of {"tool", "arguments"}. Absent arguments are {}.
// A number whose value that form would change keeps its spelling, so that two calls never share a hash.
func CallHash(tool string, arguments jsontree.Value) Hash {
	text := append(make([]byte, 0, len(arguments.Raw())+len(tool)+32), `{"arguments":`...)
	if arguments.Kind() == jsontree.Absent {
		text = append(text, "{}"...)
	} else {
		text = appendCanonical(text, arguments)
	}
	return sha256.Sum256(append(jsontree.AppendString(append(text, `,"tool":`...), tool), '}'))
}

// appendCanonical respells the numbers of the sorted form, which is RFC 8785's in all else.
func appendCanonical(out []byte, value jsontree.Value) []byte {
	sorted := value.AppendSorted(make([]byte, 0, len(value.Raw())), jsontree.Style{UTF16Order: true})
	copied, inString := 0, false
	for at := 0; at < len(sorted); at++ {
		switch c := sorted[at]; {
		case c == '"':
			inString = !inString
		case c == '\\':
			at++
		case !inString && (c == '-' || '0' <= c && c <= '9'):
			end := at
			for end < len(sorted) && strings.IndexByte(",]}", sorted[end]) < 0 {
				end++
			}
			out = append(append(out, sorted[copied:at]...), canonicalNumber(string(sorted[at:end]))...)
			copied, at = end, end-1
		}
	}
	return append(out, sorted[copied:]...)
}

func canonicalNumber(spelt string) string {
	number, err := strconv.ParseFloat(spelt, 64)
	if err != nil {
		return spelt
	}
	// Two spellings of one double with the same digits have the same value.
	canonical, err := jcs.NumberToJSON(number)
	if err != nil || significantDigits(canonical) != significantDigits(spelt) {
		return spelt
	}
	return canonical
}

func significantDigits(number string) string {
	if exponent := strings.IndexAny(number, "eE"); exponent >= 0 {
		number = number[:exponent]
	}
	return strings.Trim(strings.Replace(number, ".", "", 1), "-0")
}
