package rego

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/seal-pdp/seal-pdp/internal/access/memory"
	"github.com/seal-pdp/seal-pdp/seal"
)

// maxNamedValues is how many of a part's unvouched values a message names.
const maxNamedValues = 10

// flowFact is an element of input.call.flow: what a context's flow needs to know of a call, or of a part of a command.
type flowFact struct {
	Tool string `json:"tool"`
	// Part is the text of the part, and empty for a whole call.
	Part      string `json:"part"`
	Effect    string `json:"effect"`
	HasTarget bool   `json:"has_target"`
	// Unvouched are the targets and links that nothing vouches for.
	Unvouched []string `json:"unvouched"`
	// vouched are the others, for an explanation.
	vouched []string
}

// flowFacts returns nothing where no flow can stop the call.
func flowFacts(q *Question, flow *Flow, steps []step) (facts []flowFact) {
	if flow == nil || !slices.ContainsFunc(steps, step.writes) || q.Memory.Labels()[memory.Untrusted].Count == 0 {
		return nil
	}
	for _, s := range steps {
		fact := flowFact{Tool: s.tool, Part: s.text(), Effect: s.Effect, Unvouched: []string{}}
		if s.writes() && flow.Vouching {
			var values []string
			values, fact.HasTarget = s.destinations(q.Call.Arguments)
			taskOnly := s.Effect == effectIrreversible
			for _, value := range distinct(values) {
				known := !taskOnly && memory.IsKnown(value, flow.KnownTargets)
				if !known && !q.Memory.Vouched(value, taskOnly) {
					fact.Unvouched = append(fact.Unvouched, value)
				} else {
					fact.vouched = append(fact.vouched, value)
				}
			}
		}
		facts = append(facts, fact)
	}
	return facts
}

// joinFlow is data.seal.authz.with_flow for a call that its context grants or holds.
func (p *Policy) joinFlow(ctx context.Context, q *Question, found *preparedContext, byContext Verdict) Verdict {
	rule := func() string { return ruleAt("flow", found.Position) }
	var holds []string
	for _, fact := range q.flow {
		reason, err := p.askOfFlow(ctx, found.Flow, fact)
		switch {
		case err != nil:
			return failed("seal.authz.flow", err)
		case reason == reasonHeld:
			holds = append(holds, describeFlow(q, found.Flow, fact))
		case reason != "":
			return Verdict{Rule: rule(), Denial: seal.Errorf(seal.ToolNotAllowed, reason, "%s", describeFlow(q, found.Flow, fact))}
		}
	}
	if holds == nil {
		return byContext
	}
	causes := holds[0]
	if byContext.Held {
		causes = byContext.Holds[0] + "; also, " + causes
	}
	return joined(byContext, Verdict{Held: true, Holds: holds, Denial: heldBecause(causes), Rule: rule()})
}

// flowInput is all that the library's answer on one part depends on, in a session that has the label untrusted.
type flowInput struct {
	afterUntrusted, effect       string
	vouching, hasTarget, vouched bool
}

// askOfFlow returns the library's reason for stopping a part, or "". There are few inputs, so all answers are remembered.
func (p *Policy) askOfFlow(ctx context.Context, flow *Flow, fact flowFact) (reason string, err error) {
	key := flowInput{
		afterUntrusted: flow.AfterUntrusted,
		effect:         fact.Effect,
		vouching:       flow.Vouching,
		hasTarget:      fact.HasTarget,
		vouched:        len(fact.Unvouched) == 0,
	}
	if known, ok := p.flowAnswers.Load(key); ok {
		reason, _ = known.(string)
		return reason, nil
	}
	library, err := p.flowLibrary()
	if err != nil {
		return "", err
	}
	input := ast.NewObject(
		member("context", ast.ObjectTerm(member("flow", termOf(flow)))),
		member("session", ast.ObjectTerm(member("labels", stringsTerm(onlyUntrusted)))),
		member("call", ast.ObjectTerm(member("flow", ast.ArrayTerm(termOf(fact))))),
	)
	result, err := library.eval(ctx, input, libraryTimeout)
	if err != nil {
		return "", err
	}
	reason = textOf(result.Get(keyReason))
	p.flowAnswers.Store(key, reason)
	return reason, nil
}

// describeFlow must give the same words when a call is sent again, since an approval serves only the same reasons.
func describeFlow(q *Question, flow *Flow, fact flowFact) string {
	what := "tool " + seal.Quote(fact.Tool)
	if fact.Part != "" {
		what = fmt.Sprintf("the part %s (%s)", seal.Quote(fact.Part), fact.Tool)
	}
	start := describeSource(q.Memory.Labels()[memory.Untrusted].Source)
	switch {
	case !flow.Vouching:
		return fmt.Sprintf("%s, and %s is not a read", start, what)
	case len(fact.Unvouched) == 0:
		return fmt.Sprintf("%s, and %s names no target that could be vouched for", start, what)
	case fact.Effect == effectIrreversible:
		return fmt.Sprintf("%s, and the task does not name %s for %s, which cannot be undone", start, listValues(fact.Unvouched), what)
	}
	return fmt.Sprintf("%s, and nobody vouched for %s in %s", start, listValues(fact.Unvouched), what)
}

func describeSource(source memory.Source) string {
	switch {
	case source.Tool == "":
		return "this caller may have read untrusted text before the store lost its data"
	case source.RequestID == "":
		return "this session has read untrusted text from " + seal.Quote(source.Tool)
	}
	return fmt.Sprintf("this session has read untrusted text from %s (request %s)", seal.Quote(source.Tool), source.RequestID)
}

func listValues(values []string) string {
	var quoted []string
	for _, value := range values[:min(len(values), maxNamedValues)] {
		quoted = append(quoted, seal.Quote(value))
	}
	if more := len(values) - len(quoted); more > 0 {
		return fmt.Sprintf("%s and %d more", strings.Join(quoted, ", "), more)
	}
	return strings.Join(quoted, ", ")
}
