package pdp

import (
	"context"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/seal"
)

// answer finishes a recorded decision for a format that carries out its own calls, or replies in a form of its own.
// If either fails, an allow is overruled.
func (p *Point) answer(ctx context.Context, in *inquiry, call verifiedCall, d Decision) Decision {
	if d.Allow && call.Perform != nil {
		if err := p.guard(func() error { return call.Perform(ctx) }); err != nil {
			cause := p.refusal(in, err, "tool_failed", "the call was allowed, and could not be carried out")
			p.Overrule(ctx, &d, in.Transport, cause)
		}
	}
	if call.Reply == nil {
		return d
	}
	reply, err := p.replyFor(ctx, d, call.Reply)
	if err == nil {
		reply.To = call.ReplyTo
		d.Reply = reply
		d.makeReply = call.Reply
		return d
	}
	cause := p.refusal(in, err, "reply_failed", "the answer could not be put in the envelope's format")
	d.Seal = nil // It may be that of an allow.
	if d.Allow {
		p.Overrule(ctx, &d, in.Transport, cause)
	} else {
		d.deny(cause)
	}
	return d
}

func (p *Point) replyFor(ctx context.Context, d Decision, makeReply format.ReplyFunc) (reply *Reply, err error) {
	defer p.recoverInto(&err)
	text, err := d.MarshalJSON()
	if err != nil {
		return nil, err
	}
	outcome := format.Outcome{JSON: text}
	if !d.Allow {
		outcome.Denial = &seal.Error{Code: d.Code, Reason: d.Reason, Message: d.Message}
	}
	contentType, body, err := makeReply(ctx, outcome)
	if err != nil {
		return nil, err
	}
	return &Reply{ContentType: contentType, Body: body}, nil
}

// Overrule turns an allow into a denial when its call fails or its reply must be withheld.
// The audit log gets a second record under the same request id.
func (p *Point) Overrule(ctx context.Context, d *Decision, transport string, cause *seal.Error) {
	d.deny(cause)
	record := followUp(d, audit.CallFailed, transport)
	record.Dispensable = d.Rule == ruleProtocolMethod
	if d.Code != seal.ExecutionFailed {
		record.Event = audit.ReplyWithheld
	}
	if err := p.parts.Audit.Write(record); err != nil {
		p.logFault("a failed call could not be recorded", "request_id", d.RequestID, "error", err)
	}
	if p.parts.Metrics != nil {
		p.parts.Metrics.Overruled(transport, d.Reason)
	}
	d.Reply = nil
	if d.makeReply != nil {
		d.Reply, _ = p.replyFor(ctx, *d, d.makeReply) // Without one, the caller gets the denial in JSON.
	}
}

// followUp returns a further record about a call that has had its decision.
func followUp(d *Decision, event audit.Event, transport string) *audit.Record {
	record := &audit.Record{
		Event:      event,
		RequestID:  d.RequestID,
		Time:       time.Now(),
		Code:       d.Code,
		Reason:     d.Reason,
		Rule:       d.Rule,
		Tool:       d.Tool,
		Method:     d.Method,
		Transport:  transport,
		Bundle:     d.Bundle,
		ApprovalID: d.ApprovalID,
	}
	record.SetCaller(&d.Caller)
	return record
}
