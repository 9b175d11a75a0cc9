package diff

import (
	"net"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/wildcard"
	"github.com/seal-pdp/seal-pdp/rego"
)

// Each "covers" here is a proof: true means that wide matches all that narrow does. False proves nothing.

// capabilityCovers leaves limits aside.
func capabilityCovers(wide, narrow *rego.Capability) bool {
	if !wildcard.Match(wide.ToolPattern, narrow.ToolPattern) ||
		!listCovers(wide.PathAllowlist, narrow.PathAllowlist, pathCovers) ||
		!listCovers(wide.DomainAllowlist, narrow.DomainAllowlist, domainCovers) ||
		!listCovers(commandPrefixes(wide), commandPrefixes(narrow), prefixCovers) {
		return false
	}
	kinds := constrained(wide)
	if kinds == [3]bool{} || kinds == constrained(narrow) {
		return true
	}
	// A call needs a resource of just one constrained kind, so a further allowlist lets in calls that
	// have only its kind, unless the tool's name demands one of the others.
	for kind, family := range families {
		if kinds[kind] && strings.HasPrefix(strings.ToLower(narrow.ToolPattern), family) {
			return true
		}
	}
	return false
}

// families are the tools that need a resource of each [resource.Kind].
var families = [3]string{"fs.", "cmd.", "web."}

func constrained(c *rego.Capability) [3]bool {
	return [3]bool{c.PathAllowlist != nil, c.CommandAllowlist != nil || c.SubcommandAllowlist != nil, c.DomainAllowlist != nil}
}

func listCovers[T any](wide, narrow []T, covers func(wide, narrow T) bool) bool {
	if wide == nil || narrow == nil {
		return wide == nil
	}
	for i, entry := range narrow {
		// Most entries have not moved, which spares long lists the search.
		if (i >= len(wide) || !covers(wide[i], entry)) && !slices.ContainsFunc(wide, func(w T) bool { return covers(w, entry) }) {
			return false
		}
	}
	return true
}

func pathCovers(wide, narrow string) bool {
	if wide == narrow {
		return true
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
			reached[i+1] = reached[i] && segment != "**" && wildcard.Match(want, segment)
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

func domainCovers(wide, narrow string) bool {
	if wide == narrow {
		return true
	}
	wideHost, widePort := splitPort(wide)
	host, port := splitPort(narrow)
	return (widePort == "" || widePort == port) &&
		(wideHost == "*" || wideHost == host || strings.HasSuffix(host, "."+strings.TrimPrefix(wideHost, "*.")))
}

func splitPort(entry string) (host, port string) {
	host, port, err := net.SplitHostPort(entry)
	if err != nil {
		return entry, ""
	}
	return host, port
}

// anyWord stands for any program in a command prefix. No entry has an empty word.
const anyWord = ""

// commandPrefixes joins both command lists into the leading words that pass them. Nil constrains nothing.
func commandPrefixes(c *rego.Capability) [][]string {
	if c.CommandAllowlist == nil && c.SubcommandAllowlist == nil {
		return nil
	}
	commands := [][]string{{anyWord}}
	if c.CommandAllowlist != nil {
		commands = nil
		for _, entry := range c.CommandAllowlist {
			commands = append(commands, strings.Split(entry, " "))
		}
	}
	both, subcommands := [][]string{}, subcommandPrefixes(c.SubcommandAllowlist)
	for _, command := range commands {
		for _, subcommand := range subcommands {
			if words, ok := meet(command, subcommand); ok {
				both = append(both, words)
			}
		}
	}
	return both
}

func subcommandPrefixes(list *rego.Subcommands) (prefixes [][]string) {
	switch {
	case list == nil:
		return [][]string{{anyWord}}
	case list.ByCommand == nil:
		for _, word := range list.All {
			prefixes = append(prefixes, []string{anyWord, word})
		}
	}
	for _, command := range sortedKeys(list.ByCommand, nil) {
		if len(list.ByCommand[command]) == 0 {
			prefixes = append(prefixes, []string{command})
		}
		for _, word := range list.ByCommand[command] {
			prefixes = append(prefixes, []string{command, word})
		}
	}
	return prefixes
}

// meet returns the prefix of the commands that start with both.
func meet(long, short []string) ([]string, bool) {
	if len(long) < len(short) {
		long, short = short, long
	}
	words := slices.Clone(long)
	for i, word := range short {
		if words[i] == anyWord {
			words[i] = word
		} else if word != anyWord && word != words[i] {
			return nil, false
		}
	}
	return words, true
}

func prefixCovers(wide, narrow []string) bool {
	return len(wide) <= len(narrow) &&
		slices.EqualFunc(wide, narrow[:len(wide)], func(w, n string) bool { return w == anyWord || w == n })
}

// overlap returns a tool pattern whose every name both patterns match. It fails only if they share no name.
func overlap(a, b string) (string, bool) {
	switch {
	case wildcard.Match(a, b):
		return b, true
	case wildcard.Match(b, a):
		return a, true
	case !strings.Contains(a, "*") || !strings.Contains(b, "*"):
		return "", false
	}
	headA, middleA, tailA := splitStars(a)
	headB, middleB, tailB := splitStars(b)
	head, headsFit := longer(headA, headB, strings.HasPrefix)
	tail, tailsFit := longer(tailA, tailB, strings.HasSuffix)
	return head + middleA + middleB[1:] + tail, headsFit && tailsFit
}

func overlaps(a, b string) bool {
	_, ok := overlap(a, b)
	return ok
}

func splitStars(pattern string) (head, middle, tail string) {
	first, end := strings.Index(pattern, "*"), strings.LastIndex(pattern, "*")+1
	return pattern[:first], pattern[first:end], pattern[end:]
}

func longer(a, b string, has func(string, string) bool) (string, bool) {
	if len(a) < len(b) {
		a, b = b, a
	}
	return a, has(a, b)
}
