package learn

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"unicode"

	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/seal"
)

var fields = [3]string{resource.Path: "path_allowlist", resource.Command: "command_allowlist", resource.URL: "domain_allowlist"}

// WriteYAML writes one document for each context. Go's quoting is valid YAML, and keeps any text on one line.
func (l *Lesson) WriteYAML(out io.Writer) {
	fmt.Fprintln(out, "# Learnt from recorded calls. Review it: a path covers all below it, a host its subdomains,")
	fmt.Fprintln(out, "# and a command any further words. Deny lists, limits, flow and masking are not learnt.")
	for _, name := range slices.Sorted(maps.Keys(l.contexts)) {
		c := l.contexts[name]
		fmt.Fprintln(out, "---")
		if c.keyed {
			fmt.Fprintln(out, "# Keep the tools.yaml under which these calls were recorded.")
		}
		for _, note := range c.omissions() {
			fmt.Fprintln(out, "# LEFT OUT:", note)
		}
		fmt.Fprintf(out, "name: %q\n", name)
		// A token's tenant may be text that is not valid as a context's tenant_id.
		if c.tenant != "" && isLabel(c.tenant) {
			fmt.Fprintf(out, "tenant_id: %q\n", c.tenant)
		}
		if len(c.grants) == 0 {
			fmt.Fprintln(out, "capabilities: []")
			continue
		}
		fmt.Fprintln(out, "capabilities:")
		for _, key := range slices.SortedFunc(maps.Keys(c.grants), func(a, b shape) int {
			return cmp.Or(cmp.Compare(a.tool, b.tool), cmp.Compare(fmt.Sprint(a.open), fmt.Sprint(b.open)))
		}) {
			c.grants[key].write(out, key)
		}
	}
}

func isLabel(text string) bool {
	const maxLabel = 256
	return len(text) <= maxLabel && strings.TrimSpace(text) == text &&
		!strings.ContainsFunc(text, func(r rune) bool { return !unicode.IsPrint(r) })
}

// Omissions says, in a line for each context, tool and cause, which calls were left out.
func (l *Lesson) Omissions() (notes []string) {
	for _, name := range slices.Sorted(maps.Keys(l.contexts)) {
		for _, note := range l.contexts[name].omissions() {
			notes = append(notes, "context "+seal.Quote(name)+": "+note)
		}
	}
	return notes
}

// Warnings names the capabilities that are wider than their calls.
func (l *Lesson) Warnings() (notes []string) {
	for name, c := range l.contexts {
		for key, g := range c.grants {
			for _, warning := range g.warnings(key) {
				notes = append(notes, "context "+seal.Quote(name)+": "+key.tool+": "+warning)
			}
		}
	}
	slices.Sort(notes)
	return slices.Compact(notes)
}

func (g *grant) warnings(key shape) (notes []string) {
	if key.open == [3]bool{true, true, true} {
		return []string{"these calls named no resource, which no allowlist admits, so this allows any"}
	}
	if g.shortened {
		notes = append(notes, "a command is cut short before a word that no entry can hold")
	}
	if g.entries[resource.Path]["/"] {
		notes = append(notes, `"/" covers every path`)
	}
	for kind, field := range fields {
		if key.open[kind] {
			notes = append(notes, "no "+field+" admits these calls, so this has none")
		}
	}
	return notes
}

func (c *learntContext) omissions() (notes []string) {
	for key, left := range c.left {
		notes = append(notes, fmt.Sprintf("%s (calls: %d, first: %s): %s", key.tool, left.calls, seal.Quote(left.first), key.cause))
	}
	slices.Sort(notes)
	return notes
}

func (g *grant) write(out io.Writer, key shape) {
	fmt.Fprintf(out, "  - tool_pattern: %q # calls: %d\n", key.tool, g.calls)
	for _, warning := range g.warnings(key) {
		fmt.Fprintf(out, "    # REVIEW: %s.\n", warning)
	}
	if g.inspects {
		fmt.Fprintln(out, "    inspect_commands: true")
	}
	for kind, field := range fields {
		entries := outermost(g.entries[kind], resource.Kind(kind))
		switch {
		case key.open[kind]:
		case len(entries) == 0:
			fmt.Fprintf(out, "    %s: []\n", field)
		default:
			fmt.Fprintf(out, "    %s:\n", field)
			for _, entry := range entries {
				fmt.Fprintf(out, "      - %q\n", entry)
			}
		}
	}
}

// outermost sorts the entries, and drops a path or a command that a shorter one covers.
func outermost(entries map[string]bool, kind resource.Kind) []string {
	covers := [3]func(wide, narrow string) bool{resource.Path: pattern.PathCovers, resource.Command: pattern.CommandCovers}[kind]
	return slices.DeleteFunc(slices.Sorted(maps.Keys(entries)), func(entry string) bool {
		for at, r := range entry {
			// Looking up each start of the entry is quicker than comparing it with every other entry.
			if (r == '/' || r == ' ') && entries[entry[:at]] && covers != nil && covers(entry[:at], entry) {
				return true
			}
		}
		return false
	})
}
