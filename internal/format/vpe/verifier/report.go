package verifier

import (
	"errors"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/vpe"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

// unverifiedSubject is the caller of every refused call that report-only mode passes on to policy.
const unverifiedSubject = "vpe:unverified"

// passUnverified is report-only mode: it hands a refused call to policy under an anonymous subject. It never uses the
// issuer's identity, because anyone with an old or altered envelope could then act as that issuer.
// The refusal stands if one of our parts failed, or if the call cannot be read.
func (v *verifier) passUnverified(o *verification, cause error) (opened format.Opened, ok bool) {
	refusal, ok := errors.AsType[*seal.Error](cause)
	if !ok || refusal.Code == seal.ExecutionFailed {
		return opened, false
	}
	c, err := o.call, error(nil)
	switch {
	case c != nil:
	case o.carrier.Plain:
		c, err = vpe.ReadPayload(o.carrier.Call, o.Tool)
	case o.envelope != nil:
		c, err = vpe.FindCall(&o.carrier, o.envelope, o.Tool)
	}
	if c == nil || err != nil {
		return opened, false
	}
	opened = format.Opened{
		Caller: format.Identity{Subject: unverifiedSubject, Context: v.ReportOnly}.Caller(vpe.Name),
		Call:   c.Call, Payload: c.Payload.Raw(),
	}
	reason := jsontree.AppendString(nil, refusal.Reason)
	opened.Caller.Claims, err = jsontree.Parse(`{"verified":false,"signed_call":false,"would_refuse":` + string(reason) + "}")
	noteUnverified(o.Record, o.envelope, refusal)
	return opened, err == nil
}

// noteUnverified leaves out the refusal's message, which may quote the arguments.
func noteUnverified(r *audit.Record, e *vpe.Envelope, refusal *seal.Error) {
	r.Detail = "would refuse: " + refusal.Reason
	if e != nil {
		r.Detail += ", stated issuer " + seal.Quote(e.Issuer)
	}
}
