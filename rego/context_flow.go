package rego

import (
	"encoding/json"
	"slices"

	"github.com/seal-pdp/seal-pdp/internal/access/memory"
	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
)

// Flow says what becomes of a context's calls once their session has read untrusted text.
//
// Internal: for pdp's own commands.
type Flow struct {
	// AfterUntrusted is "hold" or "deny".
	AfterUntrusted string `json:"after_untrusted"`
	// Vouching lets a call pass whose targets and links are all vouched for.
	Vouching bool `json:"vouching"`
	// KnownTargets are patterns, in lower case, for the values that are always vouched for.
	KnownTargets []string `json:"known_targets,omitempty"`
	// Scope is "session", or "subject" where all sessions of a subject share their labels.
	Scope string `json:"scope"`
}

// Budget bounds the sum of one numeric argument over all calls of a capability's tools.
//
// Internal: for pdp's own commands.
type Budget struct {
	Argument string `json:"argument"`
	// Total is a decimal number with no exponent.
	Total json.Number `json:"total"`
	// PerSeconds, unless zero, sums over that time for the subject, and not over a session.
	PerSeconds int `json:"per_seconds,omitempty"`
}

// ToolFlow is the part of a tools.yaml entry that a session's memory goes by. An absent field is the zero value.
//
// Internal: for pdp's own commands.
type ToolFlow struct {
	// Effect is "read", "write" or "irreversible".
	Effect string `json:"effect,omitempty"`
	// Returns are the labels that the tool's results put on the session.
	Returns []string `json:"returns,omitzero"`
	// Targets are the arguments that say where the effect lands. An empty list marks a write in the user's own space.
	Targets []string `json:"targets,omitzero"`
	// TrustedFields are the members of an untrusted result that no stranger can choose.
	TrustedFields []string `json:"trusted_fields,omitzero"`
}

// IsSet reports whether the entry has any of the fields.
func (t ToolFlow) IsSet() bool {
	return t.Effect != "" || t.Returns != nil || t.Targets != nil || t.TrustedFields != nil
}

const (
	effectRead         = "read"
	effectIrreversible = "irreversible"
)

var onlyUntrusted = []string{memory.Untrusted}

// WithDefaults fills in the worst case for an absent effect and absent labels.
func (t ToolFlow) WithDefaults() ToolFlow {
	if t.Effect == "" {
		t.Effect = effectIrreversible
	}
	if t.Returns == nil {
		t.Returns = onlyUntrusted
	}
	return t
}

// ToolFlow returns what the first matching entry of tools.yaml says of a tool, as it is written.
//
// Internal: for pdp's own commands.
func (p *Policy) ToolFlow(tool string) ToolFlow {
	at := slices.IndexFunc(p.source.Tools, func(entry Tool) bool { return pattern.Match(entry.Pattern, tool) })
	if at < 0 {
		return ToolFlow{}
	}
	return p.source.Tools[at].ToolFlow
}
