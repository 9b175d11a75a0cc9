package pdp

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/memory"
	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/rego"
	"github.com/seal-pdp/seal-pdp/seal"
)

// maxJudgings bounds how often a call is judged again because its session's memory has changed meanwhile.
const maxJudgings = 32

var (
	errNoMemory  = errors.New("the context needs a session's memory, and this decision point has none")
	errContended = seal.Errorf(seal.ExecutionFailed, "memory_contended",
		"other calls kept changing the session's memory while this one was judged; send it again in a new envelope")
	errTooManyTools = seal.Errorf(seal.ToolNotAllowed, "memory_full",
		"this session has called %d different tools, and its memory cannot count another; start a new session", memory.MaxTools)
)

// recall opens the memory of the caller's session, if its context needs one. Call end once the call is judged.
func (p *Point) recall(ctx context.Context, in *inquiry, call verifiedCall) (end func(), err error) {
	end = func() {}
	use := in.bundle.Policy.MemoryUse(call.Caller.Context)
	if !use.Remembers {
		return end, nil
	}
	owner, err := p.ownerOf(ctx, &call.Opened, use, in.now)
	if err != nil {
		return nil, err
	}
	if use.ReadsCalls {
		end, err = p.parts.Memory.AwaitTurn(ctx, owner)
		if err != nil {
			return nil, errCallerGone
		}
	}
	in.memory, err = p.parts.Memory.Begin(ctx, owner, call.Call.Prompt, in.now)
	if err != nil {
		end()
		return nil, fmt.Errorf("the session's memory: %w", err)
	}
	return end, nil
}

func (p *Point) ownerOf(ctx context.Context, call *format.Opened, use rego.MemoryUse, now time.Time) (memory.Owner, error) {
	caller := &call.Caller
	switch {
	case p.parts.Memory == nil:
		return memory.Owner{}, errNoMemory
	case call.Session != nil:
		return session.MemoryOf(ctx, p.parts.Sessions, call.Session, use.BySubject, now)
	case call.InConversation:
		return memory.OfConversation(call.Call.Format, caller, use.BySubject, now), nil
	}
	issuer := cmp.Or(caller.Claims.Get("iss").Text(), call.Call.Format)
	return memory.OfSubject(issuer, caller.Tenant, caller.Subject, now), nil
}

// evaluateOnMemory returns a ruling that rests on what the memory really holds. An allowed call is in the memory by then.
func (p *Point) evaluateOnMemory(ctx context.Context, in *inquiry, call verifiedCall, question rego.Question) (ruling, error) {
	question.Memory = in.memory
	for range maxJudgings {
		r, err := p.evaluateWhole(ctx, in, question)
		if err != nil {
			return r, err
		}
		err = p.checkMemory(ctx, in, call, &r)
		if !errors.Is(err, memory.ErrStale) {
			return r, err
		}
	}
	return ruling{}, errContended
}

// checkMemory holds a ruling's facts against the store, and in the same step stores the call if it is allowed.
func (p *Point) checkMemory(ctx context.Context, in *inquiry, call verifiedCall, r *ruling) error {
	switch {
	case r.Denial == nil:
		return r.store(ctx, in, call, in.memory.Commit)
	case r.Held && p.parts.AsksUser:
		return r.store(ctx, in, call, in.memory.Ask)
	case r.Held:
		return r.store(ctx, in, call, in.memory.Try)
	}
	return in.memory.Confirm(ctx)
}

// store hands a call to one of a visit's ways to store it. A budget's refusal becomes the ruling's rule.
func (r *ruling) store(ctx context.Context, in *inquiry, call verifiedCall, store func(context.Context, memory.Call) error) error {
	if r.Imprint == nil {
		return in.memory.Confirm(ctx)
	}
	if in.memory.CannotCount(call.Call.Tool) {
		return cmp.Or[error](in.memory.Confirm(ctx), errTooManyTools)
	}
	expenses, refusal := in.bundle.Policy.Expenses(call.Caller.Context, &call.Call)
	if refusal != nil {
		r.Rule = expenses[0].Rule
		return refusal
	}
	err := store(ctx, in.memoryCall(call, r.Imprint, expenses))
	over, isOver := errors.AsType[*memory.OverBudgetError](err)
	if !isOver {
		return err
	}
	expense := expenses[slices.IndexFunc(expenses, func(e rego.Expense) bool { return e.Budget == over.Budget })]
	r.Rule = expense.Rule
	r.retryAfter = over.Wait
	return seal.Errorf(seal.RateLimitExceeded, "budget", "the budget for %s of tool %s has no room for another %s%s",
		seal.Quote(expense.Argument), seal.Quote(call.Call.Tool), expense.Amount, adviceOn(over))
}

func adviceOn(over *memory.OverBudgetError) string {
	if over.Wait == 0 {
		return "; only a smaller amount can pass"
	}
	return fmt.Sprintf("; some of it is free again in %d s", wholeSeconds(over.Wait))
}

func (in *inquiry) memoryCall(call verifiedCall, imprint *rego.Imprint, expenses []rego.Expense) memory.Call {
	stored := memory.Call{
		Source:    memory.Source{Tool: call.Call.Tool, RequestID: in.id},
		Labels:    imprint.Labels,
		Arguments: call.Call.Arguments,
		Writes:    imprint.Writes,
		Uncounted: !in.bundle.Policy.MemoryUse(call.Caller.Context).ReadsCalls,
	}
	for _, expense := range expenses {
		stored.Expenses = append(stored.Expenses, expense.Expense)
	}
	if expenses != nil {
		stored.Spender = memory.Spender(call.Caller.Tenant, call.Caller.Subject)
	}
	return stored
}

// storeApproved stores a held call that a person has approved. The approval is left for another try if that fails.
func (r *ruling) storeApproved(ctx context.Context, in *inquiry, call verifiedCall) error {
	if in.memory == nil {
		return nil
	}
	err := r.store(ctx, in, call, in.memory.Commit)
	if errors.Is(err, memory.ErrStale) {
		return errContended
	}
	return err
}

// forgetIfDenied takes a call out of the memory again if a later step has denied it.
func (p *Point) forgetIfDenied(ctx context.Context, in *inquiry, d *Decision) {
	if d.Allow || !in.memory.Committed() {
		return
	}
	if err := p.guard(func() error { return in.memory.Undo(ctx) }); err != nil {
		p.logFault("a denied call stays in its session's memory", "request_id", in.id, "error", err)
	}
}

// sessionLabels returns the labels that the session had before this call, and the request ids of the calls that gave them.
func (in *inquiry) sessionLabels() (names, sourceIDs []string) {
	labels := in.memory.Labels()
	for _, name := range slices.Sorted(maps.Keys(labels)) {
		source := labels[name].RequestID
		if source == in.id {
			continue
		}
		names = append(names, name)
		if source != "" {
			sourceIDs = append(sourceIDs, source)
		}
	}
	return names, sourceIDs
}
