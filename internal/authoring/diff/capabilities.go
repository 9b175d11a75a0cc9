package diff

import (
	"slices"

	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/rego"
)

// excess is a capability that may give more than the other context does.
type excess struct {
	capability *rego.Capability
	// note says why, where the capability's own fields do not.
	note string
}

// excesses returns the capabilities of after that are not proved to stay within before.
func excesses(before, after *rego.Context) (list []excess) {
	m := matching{before: before.Capabilities, after: after.Capabilities, taken: make([]bool, len(before.Capabilities))}
	// A capability gets first pick of its namesake's bucket, so that the newcomer is the one reported.
	matched := make([]bool, len(m.after))
	for n := range m.after {
		matched[n] = deniedWhole(after, m.after[n].ToolPattern) || grantsNothing(&m.after[n])
		for o := 0; o < len(m.before) && !matched[n]; o++ {
			if m.before[o].ToolPattern == m.after[n].ToolPattern {
				matched[n], _ = m.take(o, n)
			}
		}
	}
	for n := range m.after {
		note := ""
		for o := 0; o < len(m.before) && !matched[n]; o++ {
			var why string
			matched[n], why = m.take(o, n)
			if why != "" {
				note = why
			}
		}
		if !matched[n] {
			list = append(list, excess{&m.after[n], note})
		}
	}
	return list
}

// grantsNothing reports whether every allowlist that c has is empty. A search needs no URL, so
// an empty domain_allowlist still lets one through.
func grantsNothing(c *rego.Capability) bool {
	return constrained(c) != [3]bool{} && c.DomainAllowlist == nil && len(c.PathAllowlist)+len(commandPrefixes(c)) == 0
}

// matching finds, for each new capability, an old one that gave as much.
type matching struct {
	before, after []rego.Capability
	// taken marks the old buckets that a new one stands for. Two in place of one would double the rate.
	taken []bool
}

func (m *matching) take(o, n int) (ok bool, note string) {
	was, is := &m.before[o], &m.after[n]
	switch {
	case !capabilityCovers(was, is):
		return false, ""
	case fasterRate(is.RateLimit, was.RateLimit) || looserObligations(is, was):
		if was.ToolPattern != is.ToolPattern {
			note = "; its limits are looser than those of " + was.ToolPattern
		}
		return false, note
	case m.taken[o]:
		return false, "; its rate limit adds to another's, where " + was.ToolPattern + " had one bucket"
	}
	// The first capability that grants a call sets its obligations, so a stricter one must stay ahead.
	for i := range m.before[:o] {
		strict := &m.before[i]
		if looserObligations(is, strict) && pattern.Overlaps(strict.ToolPattern, is.ToolPattern) && !m.staysAhead(strict, n) {
			return false, "; it may take calls that had the stricter obligations of " + strict.ToolPattern
		}
	}
	m.taken[o] = was.RateLimit != nil
	return true, ""
}

func (m *matching) staysAhead(strict *rego.Capability, n int) bool {
	return slices.ContainsFunc(m.after[:n], func(c rego.Capability) bool {
		return capabilityCovers(&c, strict) && !fasterRate(strict.RateLimit, c.RateLimit)
	})
}

// fasterRate reports whether a allows a larger burst or a higher rate than b.
func fasterRate(a, b *rego.RateLimit) bool {
	return b != nil && (a == nil || a.Calls > b.Calls || int64(a.Calls)*int64(b.PerSeconds) > int64(b.Calls)*int64(a.PerSeconds))
}

func looserObligations(a, b *rego.Capability) bool {
	return above(a.MaxResponseSize, b.MaxResponseSize) || above(a.MaxConcurrent, b.MaxConcurrent)
}

// above compares limits for which zero is none.
func above[T int | int64 | float64](a, b T) bool { return b != 0 && (a == 0 || a > b) }

func newlyAllowed(before, after *rego.Verdict) bool {
	return before.Denial != nil && after.Denial == nil
}

// newlyLooser reports whether a call that both allow may be made more often, or under looser obligations.
func newlyLooser(before, after *rego.Verdict) bool {
	if len(before.Grants) == 0 || len(after.Grants) == 0 {
		return false
	}
	burstBefore, rateBefore := capacity(before.Grants)
	burstAfter, rateAfter := capacity(after.Grants)
	return above(burstAfter, burstBefore) || above(rateAfter, rateBefore) ||
		looserObligations(after.Grants[0].Capability, before.Grants[0].Capability)
}

// capacity adds up the buckets that a call can draw on. It is zero when one has no limit.
func capacity(grants []rego.Grant) (burst int64, perSecond float64) {
	for _, grant := range grants {
		if grant.RateLimit == nil {
			return 0, 0
		}
		burst += int64(grant.RateLimit.Calls)
		perSecond += float64(grant.RateLimit.Calls) / float64(grant.RateLimit.PerSeconds)
	}
	return burst, perSecond
}
