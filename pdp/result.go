package pdp

import (
	"context"
	"fmt"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/memory"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/rego"
	"github.com/seal-pdp/seal-pdp/seal"
)

// awaitedResult says where the result of an allowed call goes. The result has no Body yet.
type awaitedResult struct {
	owner  memory.Owner
	result memory.Result
}

// awaitResult returns nil where the result adds nothing to a memory.
func (in *inquiry) awaitResult(call verifiedCall, imprint *rego.Imprint) *awaitedResult {
	if imprint == nil || !imprint.Trusted && len(imprint.Labels)+len(imprint.TrustedFields) == 0 {
		return nil
	}
	return &awaitedResult{
		owner: in.memory.Owner(),
		result: memory.Result{
			Source:        memory.Source{Tool: call.Call.Tool, RequestID: in.id},
			Labels:        imprint.Labels,
			Arguments:     call.Call.Arguments,
			Trusted:       imprint.Trusted,
			TrustedFields: imprint.TrustedFields,
		},
	}
}

// ResultDuties says what an enforcer must do with the result of an allowed call:
// show it to [Point.SeeResult], and mask the secrets in it.
//
// Internal: for pdp's own commands.
func (d *Decision) ResultDuties() (remember, mask bool) {
	if !d.Allow || d.policy == nil {
		return false, false
	}
	context, found := d.policy.Context(d.Caller.Context)
	return d.awaited != nil, found && context.MaskSecrets
}

// SeeResult feeds one whole result of an allowed call to its session's memory: JSON or text, an error, a resource or
// a prompt too. It must return before the agent gets the result, which must be withheld after an error.
// It may be called for each message of a stream. With no bytes, as for a result that is too large, it stores only labels.
//
// Internal: for pdp's own commands.
func (p *Point) SeeResult(ctx context.Context, d *Decision, result []byte) error {
	if d.awaited == nil {
		return nil
	}
	seen := d.awaited.result
	seen.Body = result
	err := p.guard(func() error { return p.parts.Memory.See(ctx, d.awaited.owner, seen) })
	if err == nil {
		return nil
	}
	p.logFault("a result could not be remembered", "request_id", d.RequestID, "error", err)
	return seal.Errorf(seal.ExecutionFailed, "store_unavailable", "the result is withheld, since the session's memory could not be stored")
}

// Resume returns a decision for [Point.SeeResult] on a call that another process has judged, and that has run.
// It judges nothing, and makes no record. If the user was asked about the call, the call is counted and charged now.
//
// Internal: for pdp's own commands.
func (p *Point) Resume(ctx context.Context, opened format.Opened) (*Decision, error) {
	in := &inquiry{now: time.Now(), bundle: p.parts.Bundle()}
	call := verifiedCall{Opened: opened, authentic: true}
	decision := in.decisionOn(call)
	decision.Allow = true
	end, err := p.recall(ctx, in, call)
	if err != nil {
		return nil, err
	}
	defer end()
	imprint := in.bundle.Policy.ImprintOf(rego.Question{Caller: call.Caller, Call: call.Call, Disk: p.parts.Disk})
	if imprint == nil {
		return &decision, nil
	}
	decision.awaited = in.awaitResult(call, imprint)
	expenses, _ := in.bundle.Policy.Expenses(call.Caller.Context, &call.Call) // A call with no amount was denied.
	if err := in.memory.Answered(ctx, in.memoryCall(call, imprint, expenses)); err != nil {
		return nil, fmt.Errorf("the session's memory: %w", err)
	}
	return &decision, nil
}

// AddTask lets a user's prompt vouch for the later calls of a caller's session, where the context has a use for that.
//
// Internal: for pdp's own commands.
func (p *Point) AddTask(ctx context.Context, opened format.Opened, task string) error {
	policy := p.parts.Bundle().Policy
	context, found := policy.Context(opened.Caller.Context)
	if !found || context.Flow == nil {
		return nil
	}
	owner, err := p.ownerOf(ctx, &opened, policy.MemoryUse(context.Name), time.Now())
	if err != nil {
		return err
	}
	return p.parts.Memory.AddTask(ctx, owner, task)
}
