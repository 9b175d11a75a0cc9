package pdp

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"time"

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

// admission is how a call got through the gate.
type admission struct {
	load     overload.Load
	reserved bool
	// claimed is who the envelope says that it is from. It is zero until a share has to be chosen.
	claimed overload.Caller
}

// enter counts a call in, and refuses it if there is no room. Every call then has to leave.
func (p *Point) enter(ctx context.Context, a *attempt) {
	a.load = p.node.Gate.Enter(len(a.Body))
	if a.load == overload.Full && a.Refusal == nil {
		// After a panic the call is shed like any other.
		_ = p.guard(func() error {
			a.reserved = p.node.Gate.EnterReserve(p.claimant(ctx, a), len(a.Body))
			return nil
		})
	}
	if a.load != overload.Room && !a.reserved {
		a.Refusal = errOverloaded
		a.decision.deny(errOverloaded)
	}
}

// leave counts a call out, and reports its verdict.
func (p *Point) leave(ctx context.Context, a *attempt, size int) {
	if a.reserved {
		p.node.Gate.LeaveReserve(a.claimed, size)
	} else {
		p.node.Gate.Leave(a.load, size)
	}
	took := time.Since(a.now)
	p.node.Metrics.Decided(a.Transport, a.decision.Code, took)
	if !a.decision.Allow {
		p.node.Metrics.Denied(a.decision.Reason)
	}
	if p.node.Trace != nil {
		p.node.Trace(ctx, a.auditRecord(), took)
	}
}

// claimant names the share that an unread envelope draws on: that of its token's subject, if the token is good.
// All other envelopes of a format have one share together. No verdict depends on it.
func (p *Point) claimant(ctx context.Context, a *attempt) overload.Caller {
	if a.claimed.Unverified {
		return a.claimed
	}
	name := cmp.Or(a.Format, format.SEAL)
	a.claimed = overload.Caller{Tenant: name, Unverified: true}
	if name != format.SEAL || p.node.NoSEAL {
		return a.claimed
	}
	if claims, err := p.node.Tokens.Verify(ctx, peekToken(a.Body), a.now); err == nil {
		a.claimed.Tenant, a.claimed.Subject = claims.Tenant, claims.Subject
	}
	return a.claimed
}

// peekToken finds an envelope's token without parsing it. A sender can mislead it, but only to a token that they hold.
func peekToken(body []byte) string {
	const maxToken = 64 << 10
	_, rest, _ := bytes.Cut(body, []byte(`"security_token"`))
	_, rest, _ = bytes.Cut(rest, []byte(`"`))
	token, _, _ := bytes.Cut(rest[:min(len(rest), maxToken)], []byte(`"`))
	return string(token)
}

// awaitMemory holds back a large envelope until there is room to parse and judge it.
func (p *Point) awaitMemory(ctx context.Context, a *attempt) (overload.Turn, error) {
	if len(a.Body) <= overload.SmallEnvelope {
		return overload.Turn{}, nil
	}
	turn, err := p.node.Gate.AwaitMemory(ctx, p.claimant(ctx, a), len(a.Body))
	return turn, noTurn(err, errOverloaded)
}

// readInTurn runs a step whose cost grows with the envelope, which is neither verified nor spent yet.
func (p *Point) readInTurn(ctx context.Context, a *attempt, step func() error) error {
	if len(a.Body) <= overload.SmallEnvelope {
		return step()
	}
	turn, err := p.node.Gate.AwaitCore(ctx, p.claimant(ctx, a))
	if err != nil {
		return noTurn(err, errOverloaded)
	}
	defer turn.End()
	return step()
}

// awaitCore holds back a step of a verified call until its subject may use another core.
// The step must not wait for a store or the network.
func (p *Point) awaitCore(ctx context.Context, a *attempt) (overload.Turn, error) {
	caller := &a.decision.Caller
	turn, err := p.node.Gate.AwaitCore(ctx, overload.Caller{Tenant: caller.Tenant, Subject: caller.Subject})
	return turn, noTurn(err, errOverShare)
}

// noTurn returns the refusal of a call that got no turn, which is late unless its caller has gone.
func noTurn(err error, late *seal.Error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, overload.ErrGone):
		return errCallerGone
	}
	return late
}
