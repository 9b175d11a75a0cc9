// Package headername knows which names of HTTP headers a tool's server could take for one another.
package headername

import (
	"strings"
	"unicode"
)

// ReadsAsHyphen reports whether a server that makes a variable of each header may take c for a hyphen.
// CGI and WSGI cannot tell _ from -, and PHP also cannot tell . from either.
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
