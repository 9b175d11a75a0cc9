package pattern

import (
	"slices"
	"strings"
)

// These functions are cheap tests that pass every resource which an entry matches, and some that it does not.
// They choose the entries that the library is shown.

// LiteralPrefix returns the text with which every name that glob matches starts.
func LiteralPrefix(glob string) string { return before(glob, "*") }

// PathFilter returns a glob that matches every path which an entry of a path_allowlist allows.
func PathFilter(entry string) string { return strings.ReplaceAll(entry, "**/", "*") + "*" }

// DomainFilter returns a glob that matches the [Reversed] name of every host which an entry of a domain_allowlist allows.
func DomainFilter(entry string) string {
	host, _ := SplitPort(entry)
	return Reversed(host) + "*"
}

// Reversed writes a host backwards. Hosts match by their ends, and an index looks names up by their starts.
func Reversed(host string) string {
	reversed := []byte(host)
	slices.Reverse(reversed)
	return string(reversed)
}

// CommandFilter returns the program of every command that an entry of a command_allowlist allows.
func CommandFilter(entry string) string { return before(entry, " ") }

// WithoutFolder drops the folder of a command entry's program, since a hold knows a program by its base name.
func WithoutFolder(entry string) string {
	return entry[strings.LastIndexByte(before(entry, " "), '/')+1:]
}

// Literals returns texts that the [Caseless] form of a call's resources must all contain, for the target of a
// deny entry, or an entry that holds calls for approval, to match them.
func Literals(target string) (literals []string) {
	isSpecial := func(r rune) bool { return strings.ContainsRune(`*/ []\`, r) }
	for run := range strings.FieldsFuncSeq(before(Caseless(target), ":"), isSpecial) {
		// A run of digits may be a port, which is in no resource's text.
		if strings.Trim(run, "0123456789") != "" {
			literals = append(literals, run)
		}
	}
	return literals
}
