// Package terminal makes a caller's text safe to show to a person.
package terminal

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf16"
)

// Escape writes each character that would act on a terminal, or start a line of its own, as a Go escape.
func Escape(text string) string {
	var out strings.Builder
	for _, r := range text {
		if unicode.IsPrint(r) {
			out.WriteRune(r)
		} else {
			out.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		}
	}
	return out.String()
}

// EscapeJSON is for text that a person approves. It also escapes the characters that count as printable
// but show nothing, and it writes JSON escapes, so that compact JSON keeps its value.
func EscapeJSON(text string) string {
	var out strings.Builder
	for _, r := range text {
		if r >= ' ' && r <= '~' || unicode.IsPrint(r) && !showsNothing(r) {
			out.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&out, `\u%04x`, unit)
		}
	}
	return out.String()
}

func showsNothing(r rune) bool {
	return unicode.In(r, unicode.Variation_Selector, unicode.Other_Default_Ignorable_Code_Point)
}
