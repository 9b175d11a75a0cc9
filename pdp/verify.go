package pdp

import (
	"cmp"
	"context"
	"errors"

	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/base/setting"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/seal"
)

// verifiedCall is what a format made of a request.
type verifiedCall struct {
	format.Opened
	// authentic is set where Caller is proven. Beside a refusal it is false, unless the format's own policy refused.
	authentic bool
}

// verify establishes who sent a request and that it is new, in the one format that its route takes.
// Beside an error, the result may still have the format's way to reply.
func (p *Point) verify(ctx context.Context, in *inquiry) (verifiedCall, error) {
	if in.Refusal != nil {
		return verifiedCall{}, in.Refusal
	}
	verifier, on := p.parts.Formats[in.Format]
	if !on {
		return verifiedCall{}, seal.Errorf(seal.MalformedEnvelope, "unsupported_format",
			"the route takes the envelope format %s, which %s does not turn on",
			seal.Quote(in.Format), setting.Name("--formats", "the Config"))
	}
	if in.Format != format.SEAL { // SEAL is the default, so its name goes on record only once a body parses as one.
		in.record.Format = in.Format
	}
	opened, err := verifier.Open(ctx, in.message())
	opened.Call.Format = in.Format

	in.record.Method = cmp.Or(in.record.Method, opened.Call.Method)
	in.record.Tool = cmp.Or(in.record.Tool, opened.Call.Tool)
	if opened.Caller.Subject != "" {
		in.record.SetCaller(&opened.Caller)
	}
	refusal, isRefusal := errors.AsType[*seal.Error](err)
	return verifiedCall{Opened: opened, authentic: err == nil || isRefusal && refusal.Code.IsPolicy()}, err
}

func (in *inquiry) message() *format.Message {
	return &format.Message{
		Body:         in.Body,
		HTTP:         in.HTTP,
		Mount:        in.Mount,
		Tool:         in.Tool,
		Service:      in.Service,
		ToolSeesBody: in.ToolSeesEnvelope,
		Proxied:      in.ToolSeesEnvelope || in.Enforcer != nil,
		ISOTimestamp: in.ISOTimestamp,
		Refreshing:   in.sessionMethod == session.MethodRefresh,
		Now:          in.now,
		Bundle:       in.bundle.Revision,
		Signers:      in.bundle.Signers(in.Format),
		Resources:    in.resourcesOf,
		Scheduler:    in,
		Record:       &in.record,
	}
}
