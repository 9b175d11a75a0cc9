package diff

import (
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/policy/wildcard"
	"github.com/seal-pdp/seal-pdp/rego"
	"github.com/seal-pdp/seal-pdp/seal"
)

// protocolMethods are allowed with no capability, so only the deny list stops them.
var protocolMethods = []string{"ping", "initialize", "server/discover", "tools/list", "notifications/*"}

// reading is one way to take a deny entry. With no target it denies the tool outright.
type reading struct{ tool, target string }

// readings gives tools in lower case, and leaves out those that no tool's name could match.
func readings(entry string) (list []reading) {
	for at := range len(entry) + 1 {
		if at < len(entry) && (entry[at] != ':' || at == len(entry)-1) {
			continue
		}
		tool := strings.ToLower(entry[:at])
		if literal := strings.ReplaceAll(tool, "*", ""); literal == "" || seal.ValidToolName(literal) {
			list = append(list, reading{tool, strings.TrimPrefix(entry[at:], ":")})
		}
	}
	return list
}

func (wide reading) covers(narrow reading) bool {
	switch {
	case !wildcard.Match(wide.tool, narrow.tool):
		return false
	case wide.target == "" || wide.target == narrow.target:
		return true
	}
	return strings.HasPrefix(wide.target, "/") && strings.HasPrefix(narrow.target, "/") &&
		pathCovers(deniedFolder(wide.target), deniedFolder(narrow.target))
}

// deniedFolder is the allowlist entry that matches, in folded case, what a deny entry's path does.
func deniedFolder(target string) string {
	folder, cut := strings.CutSuffix(target, "/*")
	if !cut {
		folder = strings.TrimSuffix(target, "/**")
	}
	if folder == "" {
		return "/"
	}
	return jsontree.Fold(folder)
}

// liftedDenials returns the deny entries of before that may have stopped a call which after grants.
func liftedDenials(before, after *rego.Context) (lifted []rego.DenyEntry) {
	kept, standing := map[string]bool{}, []reading{}
	for _, entry := range after.DenyList {
		kept[entry.Pattern], standing = true, append(standing, readings(entry.Pattern)...)
	}
	isLifted := func(r reading) bool {
		return mayGrant(after, r.tool) && !slices.ContainsFunc(standing, func(wide reading) bool { return wide.covers(r) })
	}
	for _, entry := range before.DenyList {
		if !kept[entry.Pattern] && slices.ContainsFunc(readings(entry.Pattern), isLifted) {
			lifted = append(lifted, entry)
		}
	}
	return lifted
}

// mayGrant takes a pattern in lower case.
func mayGrant(context *rego.Context, tools string) bool {
	return slices.ContainsFunc(protocolMethods, func(method string) bool { return overlaps(method, tools) }) ||
		slices.ContainsFunc(context.Capabilities, func(c rego.Capability) bool { return overlaps(strings.ToLower(c.ToolPattern), tools) })
}

// deniedWhole reports whether the deny list refuses every tool that pattern matches.
func deniedWhole(context *rego.Context, pattern string) bool {
	pattern = strings.ToLower(pattern)
	return slices.ContainsFunc(context.DenyList, func(entry rego.DenyEntry) bool {
		return wildcard.Match(strings.ToLower(entry.Pattern), pattern)
	})
}
