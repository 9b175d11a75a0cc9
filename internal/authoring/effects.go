package authoring

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell"
	"github.com/seal-pdp/seal-pdp/rego"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Effect is one part of an inspected command, and what the context says of it alone.
type Effect struct {
	shell.Effect
	// Basis is set for what the command only might do. Such a part is listed only if it stands in the way.
	Basis resource.Basis `json:"basis,omitempty"`
	// Outcome is allow, hold or deny.
	Outcome string    `json:"outcome"`
	Code    seal.Code `json:"code,omitempty"`
	Rule    string    `json:"rule,omitempty"`
	Why     string    `json:"why,omitempty"`
}

func effectsOf(ctx context.Context, policy *rego.Policy, q rego.Question) (effects []Effect) {
	for part, verdict := range policy.PartVerdicts(ctx, q) {
		effect := Effect{Effect: part.Effect, Basis: part.Basis, Outcome: "allow", Rule: verdict.Rule}
		switch {
		case verdict.Held:
			effect.Outcome = "hold"
			effect.Why = strings.Join(verdict.Holds, "; ")
		case verdict.Denial != nil:
			effect.Outcome = "deny"
			effect.Code = verdict.Denial.Code
			effect.Why = verdict.Denial.Message
		case part.Basis != "":
			continue
		}
		effects = append(effects, effect)
	}
	return effects
}

func (v *Verdict) explainEffects(ctx context.Context, policy *rego.Policy, q rego.Question, effects []Effect) error {
	v.Explanation = &Explanation{Signals: q.Call.Signals, Effects: effects, Capabilities: []Trial{}, Unmatched: []string{}}
	call, err := policy.Inspect(ctx, q, "input.call")
	if err != nil {
		return err
	}
	if err := json.Unmarshal(call, &v.Explanation.Resources); err != nil {
		return err
	}
	if v.Reason != "held" && v.Reason != "rule" {
		return nil
	}
	return v.addObjections(ctx, policy, q)
}

func (e *Effect) line() string {
	target := cmp.Or(e.Path, e.URL, e.Host, "with no known host")
	switch {
	case e.Kind == "":
		target = e.Part
	case e.Command != nil:
		target = strings.Join(e.Command, " ")
	case e.Recursive:
		target += " and below"
	}
	line := fmt.Sprintf("effect %s %s: %s", cmp.Or(e.Kind, "unreadable"), target, e.Outcome)
	if e.Code != 0 {
		line += fmt.Sprintf(" %d", e.Code)
	}
	if strings.Contains(e.Rule, " ") {
		line += " by " + e.Rule
	}
	if e.Why != "" {
		line += ": " + e.Why
	}
	return line
}
