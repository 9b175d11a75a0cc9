package pdp

import (
	"cmp"
	"context"
	"errors"
	"time"

	"github.com/google/uuid"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/access/memory"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/base/setting"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/overload"
	"github.com/seal-pdp/seal-pdp/seal"
)

var (
	errOverloaded = seal.Errorf(seal.ExecutionFailed, "overloaded",
		"the decision point has more calls than it can take, and did not look at this one; try again shortly")
	errOverShare = seal.Errorf(seal.ExecutionFailed, "over_share",
		"this subject's other calls use all of its share of the decision point; send fewer at once, and this one in a new envelope")
	errCallerGone = seal.Errorf(seal.ExecutionFailed, "caller_gone", "the caller stopped waiting, so the call was not judged")
)

// inquiry is a request as it was admitted. The later steps only read it, but for its memory and its audit record.
type inquiry struct {
	Request
	id     string
	now    time.Time
	bundle *bundles.Bundle

	gate *overload.Gate
	load overload.Load
	// inReserve is set where the gate was full, and the call took a place that is kept for other senders.
	inReserve bool
	// sender is who the unverified envelope claims to be from. It picks a share of the gate, and never a verdict.
	sender overload.Caller

	// memory is nil unless the caller's context needs one.
	memory *memory.Visit

	// record gets what a format learns of the caller, even when a later check fails.
	record audit.Record
}

// admit counts a call in, and gives it a Refusal if there is no room. Every admitted call must be released.
func (p *Point) admit(ctx context.Context, request Request) *inquiry {
	request.Format = cmp.Or(request.Format, format.SEAL)
	in := &inquiry{Request: request, id: uuid.NewString(), now: time.Now(), bundle: p.parts.Bundle(), gate: p.parts.Gate}
	in.load = in.gate.Enter(len(in.Body))
	if in.load == overload.Jammed {
		return in
	}
	if in.Refusal == nil && (in.load == overload.Full || in.isLarge()) {
		in.sender = p.peekSender(ctx, in)
	}
	if in.load == overload.Full {
		in.inReserve = in.Refusal == nil && in.gate.EnterReserve(in.sender, len(in.Body))
		if !in.inReserve {
			in.Refusal = errOverloaded
		}
	}
	if in.Refusal == nil && len(in.Body) > p.parts.MaxBody {
		in.Refusal = seal.Errorf(seal.MalformedEnvelope, reasonTooLarge,
			"the envelope is larger than %d bytes, the limit that %s sets",
			p.parts.MaxBody, setting.Name("--max-body", "Config.MaxBody"))
	}
	return in
}

// shed denies a call without a record, since it is the audit log that has jammed the gate.
func (p *Point) shed(in *inquiry) Decision {
	decision := Decision{RequestID: in.id}
	decision.deny(errOverloaded)
	return decision
}

// release counts a call out, and reports its decision.
func (p *Point) release(ctx context.Context, in *inquiry, decision *Decision) {
	if in.inReserve {
		in.gate.LeaveReserve(in.sender, len(in.Body))
	} else {
		in.gate.Leave(in.load, len(in.Body))
	}
	took := time.Since(in.now)
	if metrics := p.parts.Metrics; metrics != nil {
		metrics.Decided(in.Transport, decision.Code, took)
		if !decision.Allow {
			metrics.Denied(decision.Reason)
		}
	}
	if p.parts.Trace != nil {
		p.parts.Trace(ctx, in.recordOf(decision), took)
	}
}

// peekSender gives all envelopes whose sender it cannot tell one share for each format.
func (p *Point) peekSender(ctx context.Context, in *inquiry) overload.Caller {
	sender := overload.Caller{Tenant: in.Format, Unverified: true}
	peeker, canPeek := p.parts.Formats[in.Format].(format.Peeker)
	if !canPeek {
		return sender
	}
	// After a panic the sender stays unknown.
	_ = p.guard(func() error {
		if tenant, subject, ok := peeker.PeekSender(ctx, in.Body, in.now); ok {
			sender = overload.Caller{Tenant: tenant, Subject: subject, Unverified: true}
		}
		return nil
	})
	return sender
}

func (in *inquiry) isLarge() bool { return len(in.Body) > overload.SmallEnvelope }

// awaitRoom holds back a large envelope until there is room to parse and judge it.
func (p *Point) awaitRoom(ctx context.Context, in *inquiry) (overload.Turn, error) {
	if in.Refusal != nil || !in.isLarge() {
		return overload.Turn{}, nil //nolint:nilerr // A refused request is never parsed, and a later step reports its refusal.
	}
	turn, err := in.gate.AwaitMemory(ctx, in.sender, len(in.Body))
	return turn, refusalForNoTurn(err, errOverloaded)
}

// AwaitTurn implements [format.Scheduler].
func (in *inquiry) AwaitTurn(ctx context.Context) (overload.Turn, error) {
	if !in.isLarge() {
		return overload.Turn{}, nil
	}
	turn, err := in.gate.AwaitCore(ctx, in.sender)
	return turn, refusalForNoTurn(err, errOverloaded)
}

// awaitCore holds back a step of a verified call until its subject may use another core.
// The step must not wait for a store or the network.
func (in *inquiry) awaitCore(ctx context.Context, caller *seal.Caller) (overload.Turn, error) {
	turn, err := in.gate.AwaitCore(ctx, overload.Caller{Tenant: caller.Tenant, Subject: caller.ShareSubject()})
	return turn, refusalForNoTurn(err, errOverShare)
}

func refusalForNoTurn(err error, timedOut *seal.Error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, overload.ErrGone):
		return errCallerGone
	}
	return timedOut
}
