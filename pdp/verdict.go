package pdp

import (
	"errors"
	"fmt"
	"runtime/debug"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/evidence"
	"github.com/seal-pdp/seal-pdp/seal"
)

// verdict is the result of policy's ruling, approvals and limits together. Once on record, it becomes the [Decision].
// The zero verdict denies.
type verdict struct {
	allow bool
	// err says why the call is denied: a *[seal.Error] for a refusal, and any other error for a failed part.
	err error
	// rule names the capability, deny entry or author's rule that decided.
	rule        string
	retryAfter  time.Duration
	obligations Obligations
	hold        holdState
	findings    findings
	// event and detail are the audit record's, where they are not those of a tool call.
	event  audit.Event
	detail string
}

// holdState is how a call that needs a person's approval stands.
type holdState struct {
	id      string
	waiting bool
	// isNew is set for the call that made the hold, and not for its repeats.
	isNew     bool
	approvers []evidence.Hop
}

func deny(err error) verdict { return verdict{err: err} }

// recoverInto turns a panic into a refusal. Call it with defer.
func (p *Point) recoverInto(err *error) {
	cause := recover()
	if cause == nil {
		return
	}
	// The value is left out, since it may hold what the caller sent.
	p.logFault("a decision panicked", "type", fmt.Sprintf("%T", cause), "stack", string(debug.Stack()))
	*err = seal.Errorf(seal.ExecutionFailed, "internal_error", "the decision point failed on this call; its log has the cause")
}

// guard runs a step, and turns its panic into a refusal.
func (p *Point) guard(step func() error) (err error) {
	defer p.recoverInto(&err)
	return step()
}

// refusal returns err if it is one. Any other error is a failed part, whose details are for the operator alone.
func (p *Point) refusal(in *inquiry, err error, reason, message string) *seal.Error {
	if refusal, ok := errors.AsType[*seal.Error](err); ok {
		return refusal
	}
	p.logFault(message, "request_id", in.id, "error", err)
	return seal.Errorf(seal.ExecutionFailed, reason, "%s; try again in a new envelope", message)
}

func (p *Point) logFault(message string, attributes ...any) {
	p.faultLog.Do(func() { p.parts.Log.Error(message, attributes...) })
}
