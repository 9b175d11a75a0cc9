package rego

import (
	"cmp"
	"slices"

	"github.com/seal-pdp/seal-pdp/internal/access/memory"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell"
	"github.com/seal-pdp/seal-pdp/seal"
)

// step is what labels and flow apply to: a whole call, or one part of an inspected command.
type step struct {
	ToolFlow

	tool string
	// effect is nil for a whole call.
	effect *shell.Effect
}

func (s step) writes() bool { return s.Effect != effectRead }

func (s step) text() string {
	if s.effect == nil {
		return ""
	}
	return s.effect.Part
}

// stepsOf returns none for a method such as ping, which reaches no tool.
func (p *Policy) stepsOf(call *seal.Call, facts *resource.Facts) (steps []step) {
	if call.Method == call.Tool && matchesAny(pattern.ProtocolMethods, call.Method) {
		return nil
	}
	isCommand := slices.ContainsFunc(facts.Parts, func(part resource.Facts) bool { return part.Part.Effect.Kind == shell.Run })
	if !isCommand {
		return []step{{ToolFlow: p.ToolFlow(call.Tool).WithDefaults(), tool: call.Tool}}
	}
	for i := range facts.Parts {
		if part := facts.Parts[i].Part; part.Basis == "" {
			steps = append(steps, step{ToolFlow: p.flowOfPart(part).WithDefaults(), tool: part.Tool, effect: &part.Effect})
		}
	}
	return steps
}

func (p *Policy) flowOfPart(part *resource.Part) ToolFlow {
	effect := &part.Effect
	if effect.Kind == "" { // It cannot be read, so it may do anything.
		return ToolFlow{}
	}
	flow := p.ToolFlow(part.Tool)
	if !flow.IsSet() && effect.Kind == shell.Run && (effect.Described || effect.Builtin) && effect.Risks == nil {
		return ToolFlow{Effect: effectRead, Returns: []string{}} // The other parts say what the program does.
	}
	return flow
}

// localTools act on this machine, where a name such as main.py is no host.
var localTools = []shell.Kind{shell.WriteFile, shell.Run, shell.Eval}

// destinations returns the targets and links of a step, and whether it says where its effect lands.
func (s step) destinations(arguments jsontree.Value) (values []string, hasTarget bool) {
	ownSpace := s.Targets != nil && len(s.Targets) == 0
	if s.effect == nil {
		values = memory.Targets(arguments, s.Targets)
		hasTarget = ownSpace || len(values) > 0
		if !slices.Contains(localTools, shell.Kind(s.tool)) {
			values = append(values, memory.Links(arguments)...)
		}
		return values, hasTarget
	}
	// A part has one resource, which is its target under whatever name the tool has for it.
	if s.effect.Kind == shell.Fetch || s.effect.Kind == shell.Send {
		address := cmp.Or(s.effect.URL, s.effect.Host)
		if address == "" {
			return nil, false
		}
		return []string{address}, s.Targets != nil
	}
	switch {
	case len(s.Targets) == 0:
		return nil, ownSpace
	case s.effect.Kind == shell.Run, s.effect.Kind == shell.Eval:
		return []string{s.effect.Part}, true
	}
	return []string{s.effect.Path}, true
}

// Imprint is what a call leaves in its session's memory.
//
// Internal: for pdp's own commands.
type Imprint struct {
	Labels []string
	// Writes is set where the call's arguments must not vouch if they come back in a result.
	Writes bool
	// Trusted is set where all of the result vouches. Otherwise only its TrustedFields do.
	Trusted       bool
	TrustedFields []string
}

// imprintOf returns nil for a call with no steps.
func imprintOf(flow *Flow, steps []step) *Imprint {
	if steps == nil {
		return nil
	}
	imprint := &Imprint{}
	for _, s := range steps {
		imprint.Labels = append(imprint.Labels, s.Returns...)
	}
	imprint.Labels = distinct(imprint.Labels)
	if flow == nil || !flow.Vouching {
		return imprint
	}
	imprint.Writes = slices.ContainsFunc(steps, step.writes)
	// A command's output never vouches: the session can make it print anything.
	if whole := steps[0]; whole.effect == nil && pattern.Family(whole.tool) != pattern.CommandTools {
		imprint.Trusted = !whole.writes() && !slices.Contains(whole.Returns, memory.Untrusted)
		imprint.TrustedFields = whole.TrustedFields
	}
	return imprint
}

// ImprintOf returns [Verdict.Imprint] without judging the call.
//
// Internal: for pdp's own commands.
func (p *Policy) ImprintOf(q Question) *Imprint {
	facts := p.factsOf(&q)
	return p.consultMemory(&q, &facts)
}

// consultMemory gives a question the facts for its context's flow, and returns the call's imprint.
func (p *Policy) consultMemory(q *Question, facts *resource.Facts) *Imprint {
	found := p.contexts[q.Caller.Context]
	if found == nil || !found.remembers {
		return nil
	}
	steps := p.stepsOf(&q.Call, facts)
	q.flow = flowFacts(q, found.Flow, steps)
	return imprintOf(found.Flow, steps)
}
