package diff

import (
	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/rego"
)

// capabilityCovers is true if wide provably grants every call that narrow does. It does not compare their limits.
func capabilityCovers(wide, narrow *rego.Capability) bool {
	if !pattern.Match(wide.ToolPattern, narrow.ToolPattern) ||
		!pattern.ListCovers(wide.PathAllowlist, narrow.PathAllowlist, pattern.PathCovers) ||
		!pattern.ListCovers(wide.DomainAllowlist, narrow.DomainAllowlist, pattern.DomainCovers) ||
		!pattern.ListCovers(commandPrefixes(wide), commandPrefixes(narrow), pattern.CommandCovers) {
		return false
	}
	kinds := constrained(wide)
	if kinds == [3]bool{} || kinds == constrained(narrow) {
		return true
	}
	// A call needs a resource of just one constrained kind, so a further allowlist lets in calls that
	// have only its kind, unless the tool's name demands one of the others.
	for kind, family := range families {
		if kinds[kind] && pattern.Family(narrow.ToolPattern) == family {
			return true
		}
	}
	return false
}

// families are the tools that need a resource of each [resource.Kind].
var families = [3]string{pattern.FileTools, pattern.CommandTools, pattern.WebTools}

func constrained(c *rego.Capability) [3]bool {
	return [3]bool{c.PathAllowlist != nil, c.CommandAllowlist != nil || c.SubcommandAllowlist != nil, c.DomainAllowlist != nil}
}

func commandPrefixes(c *rego.Capability) []string {
	return pattern.CommandPrefixes(c.CommandAllowlist, (*pattern.Subcommands)(c.SubcommandAllowlist))
}
