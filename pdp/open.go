package pdp

import (
	"cmp"
	"context"
	"errors"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/resource"
	"github.com/seal-pdp/seal-pdp/seal"
)

// open verifies the request in the one format that its route takes.
func (p *Point) open(ctx context.Context, a *attempt, bundle *bundles.Bundle) (format.Opened, error) {
	name := cmp.Or(a.Format, format.SEAL)
	if name == format.SEAL && !p.node.NoSEAL {
		return p.verify(ctx, a)
	}
	verifier, on := p.node.Verifiers[name]
	if !on {
		return format.Opened{}, seal.Errorf(seal.MalformedEnvelope, "unsupported_format",
			"the route takes the envelope format %s, which --formats does not turn on", seal.Quote(name))
	}
	a.record.Format = name
	opened, err := verifier.Open(ctx, &format.Message{
		Body: a.Body, HTTP: a.HTTP, Mount: a.Mount, Tool: a.Tool, Service: a.Service, ToolSeesBody: a.ToolSeesEnvelope, Now: a.now,
		Bundle: bundle.Revision, Signers: bundle.Signers(name), Record: &a.record, Proxied: a.ToolSeesEnvelope || a.Enforcer != nil,
		Resources: func(call seal.Call) resource.Facts {
			facts, _ := bundle.Policy.Resources(call)
			return facts
		},
	})
	opened.Call.Format = name
	a.noteOpened(&opened)
	a.perform, a.replyTo = opened.Perform, opened.ReplyTo
	// A format that narrows policy refuses a caller whom it has verified, and such a verdict is sealed and never sampled away.
	if refusal, ok := errors.AsType[*seal.Error](err); ok && refusal.Code.IsPolicy() {
		a.decision.Caller, a.sealable, a.call = opened.Caller, true, opened.Call
	}
	return opened, err
}

// carryOut runs an allowed call that its format carries out itself.
func (p *Point) carryOut(ctx context.Context, a *attempt) {
	if err := p.guard(func() error { return a.perform(ctx) }); err != nil {
		p.Overrule(ctx, &a.decision, a.Transport, p.refusal(a, err, "tool_failed", "the call was allowed, and could not be carried out"))
	}
}

// wrapVerdict gives the decision its Reply. An allow that cannot be wrapped is overruled, since it is on record.
func (p *Point) wrapVerdict(ctx context.Context, a *attempt) {
	err := p.guard(func() error { return p.reply(ctx, a) })
	if err == nil {
		return
	}
	cause := p.refusal(a, err, "reply_failed", "the answer could not be put in the envelope's format")
	d := &a.decision
	d.Seal = nil // It may be that of an allow.
	d.Reply, d.wrap = nil, nil
	if d.Allow {
		p.Overrule(ctx, d, a.Transport, cause)
	} else {
		d.deny(cause)
	}
}

// reply lets the format wrap the verdict.
func (p *Point) reply(ctx context.Context, a *attempt) error {
	d := &a.decision
	text, err := d.MarshalJSON()
	if err != nil {
		return err
	}
	outcome := format.Outcome{JSON: text}
	if !d.Allow {
		outcome.Denial = &seal.Error{Code: d.Code, Reason: d.Reason, Message: d.Message}
	}
	contentType, body, err := a.reply(ctx, outcome)
	if err == nil {
		d.Reply = &Reply{ContentType: contentType, Body: body, To: a.replyTo}
	}
	return err
}
