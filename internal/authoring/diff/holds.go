package diff

import (
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/rego"
)

// liftedHolds returns the capabilities of before that required approval for calls which after may grant without.
func liftedHolds(before, after *rego.Context) (lifted []*rego.Capability) {
	for i := range before.Capabilities {
		was := &before.Capabilities[i]
		stillHolds := func(is rego.Capability) bool { return holdCovers(&is, was) }
		mayGrant := func(is rego.Capability) bool {
			return !is.RequireApproval && pattern.Overlaps(strings.ToLower(is.ToolPattern), strings.ToLower(was.ToolPattern))
		}
		if was.RequireApproval && !slices.ContainsFunc(after.Capabilities, stillHolds) && slices.ContainsFunc(after.Capabilities, mayGrant) {
			lifted = append(lifted, was)
		}
	}
	return lifted
}

// holdCovers is true if wide provably holds every call that narrow does.
// Each list holds calls by itself, so a hold that loses one grants more and holds less.
func holdCovers(wide, narrow *rego.Capability) bool {
	kinds := constrained(wide)
	return wide.RequireApproval && capabilityCovers(wide, narrow) && (kinds == [3]bool{} || kinds == constrained(narrow))
}

// holdAlike reports whether a call that a context grants in both bundles needs approval in both, or in neither.
func (p *Pair) holdAlike(name string) bool {
	before, after := p.before.context(name), p.after.context(name)
	return before != nil && after != nil && liftedHolds(before, after) == nil && liftedHolds(after, before) == nil
}

func newlyUnheld(before, after *rego.Verdict) bool { return before.Held && after.Denial == nil }
