// Package headername knows which names of HTTP headers a tool's server could take for one another.
package headername

import (
	"strings"
	"unicode"
)

// ReadsAsHyphen is for servers that make a variable of each header: CGI and WSGI cannot tell _ from -, and PHP not . either.
func ReadsAsHyphen(c rune) bool { return c == '-' || c == '_' || c == '.' }

// Plain spells a name in lower case and with hyphens.
func Plain(name string) string {
	return strings.Map(func(c rune) rune {
		if ReadsAsHyphen(c) {
			return '-'
		}
		return unicode.ToLower(c)
	}, name)
}
