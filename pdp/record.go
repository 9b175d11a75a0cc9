package pdp

import (
	"cmp"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/session"
	"github.com/seal-pdp/seal-pdp/seal"
)

// ruleProtocolMethod is the rule that allows a method such as ping, which needs no capability.
const ruleProtocolMethod = "protocol_method"

func (a *attempt) noteEnvelope(e *envelope.Envelope) {
	r := &a.record
	r.Format, r.Method, r.Tool = e.Call.Format, e.Call.Method, e.Call.Tool
	r.Signature, r.Timestamp, r.PayloadDigest, r.MessageDigest = e.Signature, e.Timestamp, e.PayloadDigest, e.Digest
}

func (a *attempt) noteClaims(c *envelope.Claims) {
	r := &a.record
	r.Subject, r.Context, r.Workload, r.Execution, r.Tenant, r.TokenID = c.Subject, c.Context, c.Workload, c.Execution, c.Tenant, c.ID
}

// noteOpened keeps what a format has noted already.
func (a *attempt) noteOpened(o *format.Opened) {
	r, c := &a.record, &o.Caller
	r.Method, r.Tool = cmp.Or(r.Method, o.Call.Method), cmp.Or(r.Tool, o.Call.Tool)
	if c.Subject != "" {
		r.Subject, r.Context, r.Workload, r.Execution, r.Tenant = c.Subject, c.Context, c.Workload, c.Execution, c.Tenant
	}
}

// auditRecord leaves out the denial's message, which may quote the arguments.
func (a *attempt) auditRecord() *audit.Record {
	r, d := &a.record, &a.decision
	r.Event, r.Time, r.RequestID, r.Transport = eventOf(d), a.now, d.RequestID, a.Transport
	r.Code, r.Reason, r.Rule, r.Bundle = d.Code, d.Reason, d.Rule, d.Bundle
	r.Unverified = !d.Allow && d.Caller.Subject == ""
	r.Dispensable = a.dispensable()
	switch {
	case d.Allow:
		r.Decision = audit.Allow
		if a.errand != nil {
			r.Event = a.errand.event()
		}
	case a.held:
		r.Decision = audit.Hold
	default:
		r.Decision = audit.Deny
	}
	return r
}

// dispensable reports whether the verdict runs no tool and makes no hold or session. A caller needs
// no capability to cause any number of those, so the log may only count them.
func (a *attempt) dispensable() bool {
	switch d := &a.decision; {
	case !d.Allow:
		return !a.madeHold
	case a.errand != nil:
		return a.errand.method == session.MethodRefresh
	default:
		// A seal promises a record, and an allow must have its seal.
		return d.Rule == ruleProtocolMethod && d.ApprovalID == "" && len(a.answerGrants) == 0 && !a.needsSeal
	}
}

func eventOf(d *Decision) audit.Event {
	switch {
	case d.Allow:
		return audit.ToolCallAuthorized
	case d.Code.IsPolicy(), d.Code == seal.ScopeNotFound:
		return audit.PolicyViolationBlocked
	case d.Code == seal.InvalidSignature, d.Code == seal.SignatureVerificationFailed:
		return audit.SignatureVerificationFailed
	case d.Reason == "token_expired":
		return audit.SecurityTokenExpired
	case d.Code == seal.ExecutionFailed:
		return audit.EvaluationFailed
	}
	return audit.RequestRefused
}
