package pdp

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/internal/policy/scan"
	"github.com/seal-pdp/seal-pdp/internal/policy/shadow"
	"github.com/seal-pdp/seal-pdp/rego"
	"github.com/seal-pdp/seal-pdp/seal"
)

// ruling is the policy's answer for a call, together with any inputResponses that the call carries.
type ruling struct {
	rego.Verdict
	// responseGrants has the capabilities that grant each of the inputResponses.
	responseGrants [][]rego.Grant
	findings       findings
	// retryAfter is how long until a budget that has refused the call has more room.
	retryAfter time.Duration
}

// findings is what evaluation learns beside the verdict, for the audit record, the action seal and the result.
type findings struct {
	labels rego.Labels
	// resources is nil unless the operator has asked for them.
	resources         *audit.Resources
	hasInputResponses bool
	imprint           *rego.Imprint
}

func (r ruling) deny(err error) verdict {
	return verdict{err: err, rule: r.Rule, retryAfter: r.retryAfter, findings: r.findings}
}

// evaluate asks the policy whether the caller may make the call.
func (p *Point) evaluate(ctx context.Context, in *inquiry, call verifiedCall) (ruling, error) {
	question := rego.Question{
		Caller:      call.Caller,
		Call:        call.Call,
		Now:         cmp.Or(p.parts.RuleTime, in.now),
		RuleTimeout: p.parts.RuleTimeout,
		Disk:        p.parts.Disk,
		Effects:     call.Effects,
	}
	var err error
	question.Call, err = p.scan(ctx, in, &call.Caller, call.Call)
	if err != nil {
		return ruling{}, err
	}
	if in.memory != nil {
		return p.evaluateOnMemory(ctx, in, call, question)
	}
	return p.evaluateWhole(ctx, in, question)
}

// evaluateWhole judges a call together with any inputResponses that it carries.
func (p *Point) evaluateWhole(ctx context.Context, in *inquiry, question rego.Question) (ruling, error) {
	own, err := p.evaluateInTurn(ctx, in, question)
	if err != nil || !question.Call.Answers.IsSet() {
		return own, err
	}
	return p.evaluateInputResponses(ctx, in, question, own)
}

func (p *Point) evaluateInTurn(ctx context.Context, in *inquiry, question rego.Question) (ruling, error) {
	core, err := in.awaitCore(ctx, &question.Caller)
	if err != nil {
		return ruling{findings: findings{labels: labelsOfSignals(question.Call)}}, err
	}
	defer core.End()
	r := ruling{Verdict: p.askPolicy(ctx, in, question)}
	r.findings.labels = mergeLabels(r.Labels, labelsOfSignals(question.Call))
	r.findings.imprint = r.Imprint
	if p.parts.AuditResources {
		facts, keys := in.bundle.Policy.Resources(question.Call)
		r.findings.resources = audit.NewResources(&facts, keys)
		r.findings.resources.AddEffects(r.Effects, r.Unreadable)
	}
	return r, nil
}

// askPolicy evaluates one question, and offers it to the shadow bundle.
func (p *Point) askPolicy(ctx context.Context, in *inquiry, question rego.Question) rego.Verdict {
	answer := in.bundle.Policy.Evaluate(ctx, question)
	if p.parts.Shadow != nil {
		question.Memory = question.Memory.Copy()
		p.parts.Shadow.Offer(shadow.Call{
			RequestID: in.id,
			Question:  question,
			Size:      len(in.Body),
			Live:      audit.NewOutcome(answer.Denial, answer.Held, answer.Rule, in.bundle.Revision),
		})
	}
	return answer
}

// scan returns the call with its signs of prompt injection, where the scan is on.
func (p *Point) scan(ctx context.Context, in *inquiry, caller *seal.Caller, call seal.Call) (seal.Call, error) {
	if p.parts.Scanner == nil {
		if p.parts.WarnUnscanned != nil && in.bundle.Policy.ReadsSignals() {
			p.parts.WarnUnscanned()
		}
		return call, nil
	}
	core, err := in.awaitCore(ctx, caller)
	if err != nil {
		return call, err
	}
	defer core.End()
	scanned := call
	p.parts.Scanner.CallThen(ctx, &scanned, core.End)
	return scanned, nil
}

func (in *inquiry) resourcesOf(call seal.Call) resource.Facts {
	facts, _ := in.bundle.Policy.Resources(call)
	return facts
}

func labelsOfSignals(call seal.Call) rego.Labels {
	return rego.Labels{SignalCategories: scan.CategoriesOf(call.Signals)}
}

func mergeLabels(a, b rego.Labels) rego.Labels {
	return rego.Labels{
		RiskScore:        max(a.RiskScore, b.RiskScore),
		SignalCategories: union(a.SignalCategories, b.SignalCategories),
		TaintTags:        union(a.TaintTags, b.TaintTags),
	}
}

// union returns a new sorted list.
func union(a, b []string) []string {
	all := slices.Concat(a, b)
	slices.Sort(all)
	return slices.Compact(all)
}
