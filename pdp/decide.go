package pdp

import (
	"context"

	"github.com/seal-pdp/seal-pdp/internal/overload"
)

// Decide verifies an envelope, judges its call and applies its rate limit.
// The decision is in the audit log by the time that it returns. Two cases get no record of their own:
// denials while that log is stuck, and floods of requests that change nothing, which the log only counts.
func (p *Point) Decide(ctx context.Context, request Request) Decision {
	return p.decide(ctx, request, p.judgeCall)
}

// judge gives the verdict on a verified call. Tool calls use judgeCall; Refresh and Spawn supply their own.
type judge func(context.Context, *inquiry, verifiedCall) verdict

func (p *Point) decide(ctx context.Context, request Request, judge judge) (decision Decision) {
	in := p.admit(ctx, request)
	defer p.release(ctx, in, &decision)
	if in.load == overload.Jammed {
		return p.shed(in)
	}
	call, verdict := p.verifyAndJudge(ctx, in, judge)
	decision = p.record(ctx, in, call, verdict)
	p.forgetIfDenied(ctx, in, &decision)
	return p.answer(ctx, in, call, decision)
}

func (p *Point) verifyAndJudge(ctx context.Context, in *inquiry, judge judge) (call verifiedCall, v verdict) {
	defer p.recoverInto(&v.err)
	room, err := p.awaitRoom(ctx, in)
	if err != nil {
		return call, deny(err)
	}
	defer room.End()
	call, err = p.verify(ctx, in)
	if err != nil {
		return call, deny(err)
	}
	return call, judge(ctx, in, call)
}

func (p *Point) judgeCall(ctx context.Context, in *inquiry, call verifiedCall) verdict {
	if err := in.askEnforcer(ctx, call); err != nil {
		return deny(err)
	}
	endRecall, err := p.recall(ctx, in, call)
	if err != nil {
		return deny(err)
	}
	defer endRecall()
	ruling, err := p.evaluate(ctx, in, call)
	switch {
	case err != nil:
		return ruling.deny(err)
	case ruling.Held:
		return p.seekApproval(ctx, in, call, ruling)
	case ruling.Denial != nil:
		return ruling.deny(ruling.Denial)
	}
	return p.charge(ctx, in, call, ruling)
}
