package diff

import (
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/rego"
	"github.com/seal-pdp/seal-pdp/seal"
)

// readings returns the readings of a deny entry, without those that no valid tool name could match.
func readings(entry string) []pattern.Denial {
	return slices.DeleteFunc(pattern.Denials(entry), func(d pattern.Denial) bool {
		literal := strings.ReplaceAll(d.Tool, "*", "")
		return literal != "" && !seal.ValidToolName(literal)
	})
}

// liftedDenials returns the deny entries of before that may have stopped a call which after grants.
func liftedDenials(before, after *rego.Context) (lifted []rego.DenyEntry) {
	kept := map[string]bool{}
	var standing []pattern.Denial
	for _, entry := range after.DenyList {
		kept[entry.Pattern] = true
		standing = append(standing, readings(entry.Pattern)...)
	}
	isLifted := func(r pattern.Denial) bool {
		return mayGrant(after, r.Tool) && !slices.ContainsFunc(standing, func(wide pattern.Denial) bool { return wide.Covers(r) })
	}
	for _, entry := range before.DenyList {
		if !kept[entry.Pattern] && slices.ContainsFunc(readings(entry.Pattern), isLifted) {
			lifted = append(lifted, entry)
		}
	}
	return lifted
}

// mayGrant reports whether the context may allow one of the tools, which are a glob in lower case.
func mayGrant(context *rego.Context, tools string) bool {
	grants := func(c rego.Capability) bool {
		// The words of an inspected command meet the entries for these tools, even if nothing grants them.
		meets := func(tool string) bool { return c.InspectCommands && pattern.Match(tools, tool) }
		return pattern.Overlaps(strings.ToLower(c.ToolPattern), tools) || meets("fs.read") || meets("fs.write") || meets("cmd.run")
	}
	return context.Otherwise == rego.OtherwiseHold ||
		slices.ContainsFunc(pattern.ProtocolMethods, func(method string) bool { return pattern.Overlaps(method, tools) }) ||
		slices.ContainsFunc(context.Capabilities, grants)
}

// deniedWhole reports whether the deny list refuses every tool that glob matches.
func deniedWhole(context *rego.Context, glob string) bool {
	return slices.ContainsFunc(context.DenyList, func(entry rego.DenyEntry) bool {
		return pattern.DeniesTool(entry.Pattern, glob)
	})
}
