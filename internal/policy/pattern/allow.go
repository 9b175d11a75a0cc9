package pattern

import (
	"maps"
	"net"
	"slices"
	"strings"
)

// ListCovers reports whether each entry of narrow is covered by one of wide. A nil list allows everything.
func ListCovers(wide, narrow []string, covers func(wide, narrow string) bool) bool {
	if wide == nil || narrow == nil {
		return wide == nil
	}
	for i, entry := range narrow {
		// Between two versions of a list most entries keep their place, which spares long lists the search.
		if i < len(wide) && covers(wide[i], entry) {
			continue
		}
		if !slices.ContainsFunc(wide, func(other string) bool { return covers(other, entry) }) {
			return false
		}
	}
	return true
}

// The names that may start a path entry. Their values are the caller's folders.
const (
	Workspace = "${workspace}"
	Home      = "${home}"
	Bundle    = "${bundle}"
	State     = "${state}"
)

// FolderNames are all the names that may start a path entry.
var FolderNames = []string{Workspace, Home, Bundle, State}

// PathCovers compares entries of a path_allowlist. An entry allows what it matches and everything below that.
// A star stays within a segment, and **/ is zero or more segments.
func PathCovers(wide, narrow string) bool {
	if wide == narrow {
		return true
	}
	if wide != "/" && before(wide, "/") != before(narrow, "/") {
		return false // A folder's name can have any value.
	}
	if !strings.Contains(wide, "*") {
		return wide == "/" || strings.HasPrefix(narrow, wide) && narrow[len(wide)] == '/'
	}
	have := segments(narrow)
	// reached[i] says that the segments of wide so far can match have[:i].
	reached := make([]bool, len(have)+1)
	reached[0] = true
	for _, want := range segments(wide) {
		if want == "**" {
			for i := range have {
				reached[i+1] = reached[i+1] || reached[i]
			}
			continue
		}
		for i, segment := range slices.Backward(have) {
			reached[i+1] = reached[i] && segment != "**" && Match(want, segment)
		}
		reached[0] = false
	}
	return slices.Contains(reached, true)
}

// segments reads a final ** as *, since an entry covers all below what it matches.
func segments(entry string) []string {
	list := strings.FieldsFunc(entry, func(r rune) bool { return r == '/' })
	if last := len(list) - 1; last >= 0 && list[last] == "**" {
		list[last] = "*"
	}
	return list
}

// DomainCovers compares entries of a domain_allowlist. An entry allows its host and the subdomains,
// or with "*." only the subdomains. One without a port allows every port.
func DomainCovers(wide, narrow string) bool {
	wideHost, widePort := SplitPort(wide)
	host, port := SplitPort(narrow)
	return (widePort == "" || widePort == port) &&
		(wideHost == "*" || wideHost == host || strings.HasSuffix(host, "."+strings.TrimPrefix(wideHost, "*.")))
}

// SplitPort splits an entry of a domain_allowlist. The port is "" if it has none.
func SplitPort(entry string) (host, port string) {
	if strings.Contains(entry, ":") { // This spares most entries the cost of an error.
		if host, port, err := net.SplitHostPort(entry); err == nil {
			return host, port
		}
	}
	return entry, ""
}

// Subcommands is a subcommand_allowlist, with the fields of rego.Subcommands.
type Subcommands struct {
	All       []string
	ByCommand map[string][]string
}

// CommandPrefixes joins a command_allowlist and a subcommand_allowlist into the leading words that pass both.
// Nil allows every command. A prefix with an empty first word, such as " status", allows any program.
func CommandPrefixes(commands []string, subcommands *Subcommands) []string {
	switch {
	case subcommands == nil:
		return commands
	case commands == nil && subcommands.ByCommand == nil:
		commands = []string{""}
	case commands == nil:
		commands = slices.Sorted(maps.Keys(subcommands.ByCommand))
	}
	prefixes := []string{}
	for _, entry := range commands {
		program, rest, hasSubcommand := strings.Cut(entry, " ")
		allowed, listed := subcommands.ByCommand[program]
		if subcommands.ByCommand == nil {
			allowed = subcommands.All
		}
		switch {
		case listed && len(allowed) == 0, hasSubcommand && slices.Contains(allowed, before(rest, " ")):
			prefixes = append(prefixes, entry)
		case !hasSubcommand:
			for _, word := range allowed {
				prefixes = append(prefixes, entry+" "+word)
			}
		}
	}
	return prefixes
}

// AnyProgram reports whether one of [CommandPrefixes] leaves the program open.
func AnyProgram(prefix string) bool { return strings.HasPrefix(prefix, " ") }

// CommandCovers compares two of [CommandPrefixes]. A prefix allows every command that starts with its words.
func CommandCovers(wide, narrow string) bool {
	if AnyProgram(wide) {
		narrow = narrow[len(before(narrow, " ")):]
	}
	rest, ok := strings.CutPrefix(narrow, wide)
	return ok && (rest == "" || rest[0] == ' ')
}
