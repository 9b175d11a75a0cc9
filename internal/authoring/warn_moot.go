package authoring

import (
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/rego"
)

const pathField = "path_allowlist"

// listKind compares entries of one kind of allowlist. Where covers is unsure it says no, which costs a warning at most.
type listKind struct {
	field   string
	entries func(*rego.Capability) []string
	covers  func(broad, narrow string) bool
	denies  func(denial pattern.Denial, entry string) bool
}

var listKinds = []listKind{
	{
		field:   pathField,
		entries: func(c *rego.Capability) []string { return c.PathAllowlist },
		covers:  pattern.PathCovers,
		denies:  pattern.Denial.CoversPath,
	},
	{
		field:   "command_allowlist",
		entries: commandPrefixes,
		covers:  pattern.CommandCovers,
		denies:  pattern.Denial.CoversCommand,
	},
	{
		field:   "domain_allowlist",
		entries: func(c *rego.Capability) []string { return c.DomainAllowlist },
		covers:  pattern.DomainCovers,
		denies:  pattern.Denial.CoversDomain,
	},
}

// checkMoot looks for another capability that grants the same tools without what restricts this one.
func (w *warnings) checkMoot(all []rego.Capability, at int) {
	narrow := &all[at]
	for i := range all {
		broad := &all[i]
		if i == at || !pattern.Match(broad.ToolPattern, narrow.ToolPattern) {
			continue
		}
		if _, _, covered := compareLists(narrow, broad); covered && broad.RequireApproval && !narrow.RequireApproval {
			w.add(narrow.Position, "moot", "capability %s spares no call its approval: "+
				"the broader capability %s (%s) requires one for the same calls; use a hold rule for exceptions",
				narrow.ToolPattern, broad.ToolPattern, broad.Position)
			return
		}
		if field := mootField(narrow, broad, i < at); field != "" {
			w.add(narrow.Position, "moot", "the %s of capability %s is moot: the broader capability %s (%s) grants the same tools beyond it",
				field, narrow.ToolPattern, broad.ToolPattern, broad.Position)
			return
		}
	}
}

func mootField(narrow, broad *rego.Capability, broadFirst bool) string {
	absent, wider, covered := compareLists(narrow, broad)
	if narrow.RequireApproval && !broad.RequireApproval {
		absent, wider = "", "" // The lists say which calls are held.
	}
	switch {
	case absent != "":
		return absent
	case !covered:
		return ""
	case faster(broad.RateLimit, narrow.RateLimit):
		return "rate_limit"
	// The first capability that grants a call supplies these two.
	case broadFirst && looser(broad.MaxResponseSize, narrow.MaxResponseSize):
		return "max_response_size"
	case broadFirst && looser(int64(broad.MaxConcurrent), int64(narrow.MaxConcurrent)):
		return "max_concurrent"
	// A narrower list still has a use when it marks out where other limits apply.
	case faster(narrow.RateLimit, broad.RateLimit),
		!broadFirst && (narrow.MaxResponseSize != broad.MaxResponseSize || narrow.MaxConcurrent != broad.MaxConcurrent):
		return ""
	}
	return wider
}

// compareLists names a list of narrow that broad lacks and one that it exceeds, and says whether broad allows all that narrow does.
func compareLists(narrow, broad *rego.Capability) (absent, wider string, covered bool) {
	covered = true
	for _, kind := range listKinds {
		ours, theirs := kind.entries(narrow), kind.entries(broad)
		switch {
		case theirs == nil && ours != nil:
			absent = kind.field
		case theirs == nil:
		case len(theirs) == 0:
			return "", "", false
		case !pattern.ListCovers(theirs, ours, kind.covers):
			covered = false
		case !pattern.ListCovers(ours, theirs, kind.covers):
			wider = kind.field
		}
	}
	if narrow.SubcommandAllowlist != nil && narrow.CommandAllowlist == nil {
		rename := strings.NewReplacer("command_", "subcommand_")
		absent, wider = rename.Replace(absent), rename.Replace(wider)
	}
	return absent, wider, covered
}

func faster(a, b *rego.RateLimit) bool {
	return b != nil && (a == nil || int64(a.Calls)*int64(b.PerSeconds) > int64(b.Calls)*int64(a.PerSeconds))
}

// looser compares limits for which 0 is none.
func looser(a, b int64) bool { return b != 0 && (a == 0 || a > b) }
