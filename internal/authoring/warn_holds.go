package authoring

import (
	"cmp"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/rego"
)

// checkHold finds a capability with require_approval that misses the calls it was written for,
// so that another capability grants them without an approval.
func (w *warnings) checkHold(context *rego.Context, hold *rego.Capability) {
	// checkEntries reports a pattern that is wrong by itself.
	if !hold.RequireApproval || toolPatternMistake(hold.ToolPattern) != "" {
		return
	}
	name := strings.ToLower(hold.ToolPattern)
	var granted []string
	for _, c := range context.Capabilities {
		glob := strings.ToLower(c.ToolPattern)
		// A hold also grants, so pay may well be a tool of its own beside pay.status.
		isRelative := strings.HasPrefix(glob, name+".") && !strings.Contains(glob, "*")
		if !c.RequireApproval && !isRelative {
			granted = append(granted, glob)
		}
	}
	mistake := cmp.Or(emptyHold(hold), heldResource(name, granted), heldAgentTool(hold.ToolPattern, granted), toolTypo(name, granted, false))
	w.misspelt(hold.Position, "the hold on", hold.ToolPattern, mistake)
}

func emptyHold(hold *rego.Capability) string {
	// A search needs no URL, so even an empty domain_allowlist holds one.
	if hold.DomainAllowlist != nil && pattern.IsSearch(hold.ToolPattern) {
		return ""
	}
	mistake := ""
	for _, kind := range listKinds {
		entries := kind.entries(hold)
		if len(entries) > 0 {
			return ""
		}
		if entries != nil {
			mistake = "has an empty " + kind.field + ", which matches nothing; list what needs approval, or delete the list to hold every call"
		}
	}
	return mistake
}

// heldResource finds a hold that is written as a deny entry is, such as db.drop:users beside db.*.
func heldResource(name string, granted []string) string {
	tool, _, hasColon := strings.Cut(name, ":")
	isWholeTool := func(glob string) bool {
		if glob == "*" {
			return strings.Contains(tool, ".")
		}
		return pattern.Match(glob, tool) && glob != tool+"*"
	}
	colonInNames := slices.ContainsFunc(granted, func(glob string) bool { return strings.HasPrefix(glob, tool+":") })
	if !hasColon || colonInNames || !slices.ContainsFunc(granted, isWholeTool) {
		return ""
	}
	return "is read as one tool's name, so it does not hold " + tool +
		"; name the tool alone, and use an allowlist or a hold rule for the rest"
}

// heldAgentTool finds a coding agent's name for a tool, such as Bash. In lower case such a name may be a real tool's.
func heldAgentTool(written string, granted []string) string {
	name := strings.ToLower(written)
	meant := agentTools[name]
	if meant == "" || name == written || overlapsAny(granted, name) || !overlapsAny(granted, meant) {
		return ""
	}
	return "has another program's name for a tool; here that is " + meant
}

func overlapsAny(patterns []string, tool string) bool {
	return slices.ContainsFunc(patterns, func(glob string) bool { return pattern.Overlaps(glob, tool) })
}
