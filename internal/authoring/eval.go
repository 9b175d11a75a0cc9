package authoring

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"time"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/authoring/sandbox"
	"github.com/seal-pdp/seal-pdp/pdp"
	"github.com/seal-pdp/seal-pdp/rego"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Verdict is a decision as its policy's author may see it. Its JSON has the names of /v1/decide.
type Verdict struct {
	Allow       bool            `json:"allow"`
	Code        seal.Code       `json:"code,omitempty"`
	Name        string          `json:"name,omitempty"`
	Reason      string          `json:"reason,omitempty"`
	Message     string          `json:"error,omitempty"`
	Rule        string          `json:"rule,omitempty"`
	Bundle      string          `json:"bundle"`
	Obligations pdp.Obligations `json:"obligations,omitzero"`
	// Labels are what an action seal would carry.
	Labels rego.Labels `json:"labels,omitzero"`
	// Cause is what a server keeps from the caller, such as the text of an evaluation error.
	Cause       string       `json:"cause,omitempty"`
	Explanation *Explanation `json:"explanation,omitempty"`
	// Memory comes with an explanation, where the context remembers.
	Memory *Memory `json:"memory,omitempty"`
}

// Explanation is the way to a verdict.
type Explanation struct {
	Resources Resources     `json:"resources"`
	Signals   []seal.Signal `json:"signals,omitempty"`
	// Effects are the parts of an inspected command. They take the place of Capabilities.
	Effects []Effect `json:"effects,omitempty"`
	// Capabilities are those that match the tool, in order. Unmatched holds the patterns of the rest.
	Capabilities []Trial  `json:"capabilities"`
	Unmatched    []string `json:"unmatched"`
	// Objections are all that the bundle's rules said, where the call got as far as them.
	Objections []Objection `json:"objections,omitempty"`

	tool       string
	byDenyList bool
}

// Resources are what was found in the arguments.
type Resources struct {
	Paths      []string   `json:"paths"`
	Hosts      []string   `json:"hosts"`
	Commands   [][]string `json:"commands"`
	Unreadable []string   `json:"unreadable"`
}

// Trial is one capability compared with the call.
type Trial struct {
	rego.Position
	Pattern string `json:"tool_pattern"`
	Grants  bool   `json:"grants"`
	// Holds says that the capability requires approval for a part of the call.
	Holds  bool   `json:"holds,omitempty"`
	Reason string `json:"reason,omitempty"`
	Why    string `json:"why,omitempty"`
}

// Objection is an element of deny or hold.
type Objection struct {
	Rule    string `json:"rule"`
	Package string `json:"package"`
	Element any    `json:"element"`
}

// Eval decides one call. An error means that the call could not be put into an envelope.
func Eval(ctx context.Context, bundle *bundles.Bundle, call sandbox.Call, explain bool) (*Verdict, error) {
	outcome, err := decideOnce(ctx, bundle, call)
	if err != nil {
		return nil, err
	}
	verdict := verdictOf(ctx, bundle.Policy, outcome)
	if explain {
		err = verdict.explain(ctx, bundle.Policy, outcome)
	}
	return verdict, err
}

// Input returns what the bundle's rules would see of a call.
func Input(ctx context.Context, bundle *bundles.Bundle, call sandbox.Call) (json.RawMessage, error) {
	if err := unknownContext(bundle.Policy, call.Context); err != nil {
		return nil, err
	}
	outcome, err := decideOnce(ctx, bundle, call)
	if err != nil {
		return nil, err
	}
	return inputOf(ctx, bundle.Policy, outcome)
}

func decideOnce(ctx context.Context, bundle *bundles.Bundle, call sandbox.Call) (sandbox.Outcome, error) {
	box, err := sandbox.New(bundle)
	if err != nil {
		return sandbox.Outcome{}, err
	}
	defer func() { _ = box.Close() }()
	return box.Decide(ctx, call)
}

func inputOf(ctx context.Context, policy *rego.Policy, outcome sandbox.Outcome) (json.RawMessage, error) {
	if outcome.Question == nil {
		return nil, fmt.Errorf("no rule would see this call, which is refused with %d: %s", outcome.Decision.Code, outcome.Decision.Message)
	}
	return policy.Inspect(ctx, *outcome.Question, "input")
}

func verdictOf(ctx context.Context, policy *rego.Policy, outcome sandbox.Outcome) *Verdict {
	d := outcome.Decision
	v := &Verdict{
		Allow:       d.Allow,
		Code:        d.Code,
		Reason:      d.Reason,
		Message:     d.Message,
		Rule:        d.Rule,
		Bundle:      d.Bundle,
		Obligations: d.Obligations,
	}
	if !d.Allow {
		v.Name = d.Code.Name()
	}
	if q := outcome.Question; q != nil {
		v.Labels = policy.LabelsOf(ctx, *q)
	}
	switch q := outcome.Question; {
	case q == nil:
	case d.Code == seal.ScopeNotFound:
		if found, ok := policy.Context(q.Caller.Context); ok {
			v.Cause = fmt.Sprintf("the context belongs to tenant %q, and the caller's is %q", found.TenantID, q.Caller.Tenant)
		} else {
			v.Cause = unknownContext(policy, q.Caller.Context).Error()
		}
	case d.Reason == "evaluation_error":
		if cause := policy.Evaluate(ctx, *q).Cause; cause != nil {
			v.Cause = cause.Error()
		}
	}
	return v
}

// finding is the library's decision, or its refusal of one capability.
type finding struct {
	Allow             bool
	Reason, Resource  string
	Entry, Capability *int
	Capabilities      []int
}

// inspection is what the library says of a call when it is shown the whole context.
type inspection struct {
	Input    json.RawMessage
	Call     Resources
	Decision finding
	// Parts are the decisions on the parts of an inspected command, and ByContext is what all comes to.
	Parts     []finding
	ByContext finding
	Granting  []int
	Holding   []int
	Refusals  []finding
}

const inspectionQuery = `{"input": input, "call": input.call, "decision": data.seal.authz.decision,
	"byContext": data.seal.authz.by_context,
	"parts": [decision |
		some part in array.concat(input.call.effects, input.call.possible_effects)
		decision := data.seal.authz.decision with input.call as part
	],
	"holding": [index | some index in data.seal.authz.by_context.holding],
	"granting": data.seal.authz.capabilities.granting, "refusals": data.seal.authz.capabilities.refusals}`

// inspectionTimeout is generous, since the library runs here on the whole context, without any shortcut.
const inspectionTimeout = time.Minute

func inspect(ctx context.Context, policy *rego.Policy, q rego.Question) (seen inspection, err error) {
	q.RuleTimeout = inspectionTimeout
	text, err := policy.Inspect(ctx, q, inspectionQuery)
	if err == nil {
		err = json.Unmarshal(text, &seen)
	}
	return seen, err
}

func (v *Verdict) explain(ctx context.Context, policy *rego.Policy, outcome sandbox.Outcome) error {
	q := outcome.Question
	if q == nil || v.Code == seal.ScopeNotFound {
		return nil
	}
	v.Memory = memoryOf(policy, *q)
	if effects := effectsOf(ctx, policy, *q); effects != nil {
		return v.explainEffects(ctx, policy, *q, effects)
	}
	seen, err := inspect(ctx, policy, *q)
	if err != nil {
		return err
	}
	found, _ := policy.Context(q.Caller.Context)
	e := &Explanation{
		Resources:    seen.Call,
		Signals:      q.Call.Signals,
		Capabilities: []Trial{},
		Unmatched:    []string{},
		tool:         q.Call.Tool,
		byDenyList:   seen.Decision.Entry != nil,
	}
	for i := range found.Capabilities {
		c := &found.Capabilities[i]
		trial := Trial{
			Position: c.Position,
			Pattern:  c.ToolPattern,
			Grants:   slices.Contains(seen.Granting, i),
			Holds:    slices.Contains(seen.Holding, i),
		}
		if at := slices.IndexFunc(seen.Refusals, func(f finding) bool { return *f.Capability == i }); at >= 0 {
			trial.Reason, trial.Why = seen.Refusals[at].Reason, why(c, seen.Refusals[at])
		} else if !trial.Grants && !trial.Holds {
			e.Unmatched = append(e.Unmatched, c.ToolPattern)
			continue
		}
		e.Capabilities = append(e.Capabilities, trial)
	}
	v.Explanation = e
	if !seen.Decision.Allow && v.Reason != "held" && v.Reason != "rule" {
		return nil
	}
	return v.addObjections(ctx, policy, *q)
}

// addObjections is for a call that got as far as the bundle's rules.
func (v *Verdict) addObjections(ctx context.Context, policy *rego.Policy, q rego.Question) error {
	if v.Allow || v.Code == seal.ExecutionFailed {
		return nil
	}
	text, err := policy.Inspect(ctx, q, policy.ObjectionsQuery())
	if err != nil {
		return err
	}
	return json.Unmarshal(text, &v.Explanation.Objections)
}
