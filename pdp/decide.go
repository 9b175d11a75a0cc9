package pdp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	"github.com/google/uuid"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/overload"
	"github.com/seal-pdp/seal-pdp/ratelimit"
	"github.com/seal-pdp/seal-pdp/rego"
	"github.com/seal-pdp/seal-pdp/seal"
)

// attempt is one request on its way to a decision.
type attempt struct {
	Request
	now      time.Time
	decision Decision
	// record gathers what is known of the caller even when a later check fails.
	record audit.Record
	held   bool
	// madeHold is set for the call that a hold was made for, and not for its repeats.
	madeHold bool
	reply    func(context.Context, format.Outcome) (string, []byte, error)
	// perform and replyTo are those of [format.Opened].
	perform func(context.Context) error
	replyTo string
	// answerGrants has the capabilities that grant each of the call's inputResponses.
	answerGrants [][]rego.Grant
	// places are the capabilities under which the request is counted as in flight.
	places []ratelimit.Key
	// errand is nil for a tool call.
	errand *errand
	sealFacts
	admission
}

// Decide verifies an envelope, judges its call and applies its rate limit.
// The decision is in the audit log by the time that it returns, unless it was shed because that log is stuck,
// or is part of a flood that the log only counts.
func (p *Point) Decide(ctx context.Context, request Request) Decision {
	return p.run(ctx, &attempt{Request: request})
}

func (p *Point) run(ctx context.Context, a *attempt) Decision {
	a.now, a.decision.RequestID = time.Now(), uuid.NewString()
	p.enter(ctx, a)
	defer p.leave(ctx, a, len(a.Body))
	if a.load == overload.Jammed {
		return a.decision
	}
	if err := p.guard(func() error { return p.decide(ctx, a) }); err != nil {
		a.decision.deny(p.refusal(a, err, "store_unavailable", "a store that the decision needs has failed"))
	}
	if err := p.guard(func() error { return p.recordVerdict(ctx, a) }); err != nil {
		a.decision.deny(p.refusal(a, err, "audit_unavailable", "the decision could not be recorded"))
	}
	if a.perform != nil && a.decision.Allow {
		p.carryOut(ctx, a)
	}
	if a.reply != nil {
		p.wrapVerdict(ctx, a)
	}
	return a.decision
}

func (p *Point) decide(ctx context.Context, a *attempt) error {
	bundle := p.node.Bundles.Current()
	a.decision.Bundle, a.decision.policy = bundle.Revision, bundle.Policy
	if a.Refusal != nil {
		return a.Refusal
	}
	if len(a.Body) > p.node.MaxBody {
		return seal.Errorf(seal.MalformedEnvelope, reasonTooLarge,
			"the envelope is larger than %d bytes, the limit that --max-body sets", p.node.MaxBody)
	}
	memory, err := p.awaitMemory(ctx, a)
	if err != nil {
		return err
	}
	defer memory.End()
	opened, err := p.open(ctx, a, bundle)
	if a.reply = opened.Reply; err != nil {
		return err
	}
	d := &a.decision
	d.Caller, d.Method, d.Tool, d.Payload, d.wrap = opened.Caller, opened.Call.Method, opened.Call.Tool, opened.Payload, opened.Reply
	if a.errand != nil {
		return p.serve(ctx, a, opened.Call)
	}
	if err := p.scan(ctx, a, bundle, &opened.Call); err != nil {
		return err
	}
	a.sealable, a.call = true, opened.Call
	if a.Enforcer != nil {
		if err := a.Enforcer.Check(ctx, d); err != nil {
			return err
		}
	}

	question := rego.Question{Caller: opened.Caller, Call: opened.Call, Now: cmp.Or(p.node.RuleTime, a.now), RuleTimeout: p.node.RuleTimeout}
	core, err := p.awaitCore(ctx, a)
	if err != nil {
		return err
	}
	defer core.End() // For a panic.
	verdict := bundle.Policy.Evaluate(ctx, question)
	a.labels = verdict.Labels
	p.observe(a, bundle, &question, &verdict)
	core.End()
	if err := p.judgeAnswers(ctx, a, bundle, question, &verdict); err != nil {
		return err
	}
	a.decision.Rule, a.held = verdict.Rule, verdict.Held
	if verdict.Held && p.node.Approvals != nil {
		return p.passHold(ctx, a, &verdict)
	}
	if verdict.Denial != nil {
		return verdict.Denial
	}
	if err := p.charge(ctx, a, verdict.Grants); err != nil {
		return err
	}
	d.Allow = true
	return nil
}

// guard turns a panic into a refusal.
func (p *Point) guard(step func() error) (err error) {
	defer func() {
		if cause := recover(); cause != nil {
			// The value is left out, since it may hold what the caller sent.
			p.logFault("a decision panicked", "type", fmt.Sprintf("%T", cause), "stack", string(debug.Stack()))
			err = seal.Errorf(seal.ExecutionFailed, "internal_error", "the decision point failed on this call; its log has the cause")
		}
	}()
	return step()
}

// refusal returns err if it is one. Any other error is a failed part, whose details are for the operator alone.
func (p *Point) refusal(a *attempt, err error, reason, message string) *seal.Error {
	if refusal, ok := errors.AsType[*seal.Error](err); ok {
		return refusal
	}
	p.logFault(message, "request_id", a.decision.RequestID, "error", err)
	return seal.Errorf(seal.ExecutionFailed, reason, "%s; try again in a new envelope", message)
}

func (p *Point) logFault(message string, attributes ...any) {
	p.faultLog.Do(func() { p.node.Log.Error(message, attributes...) })
}
