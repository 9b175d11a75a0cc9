package pdp

import (
	"cmp"
	"context"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/format/toolcall"
	"github.com/seal-pdp/seal-pdp/seal"
)

// ruleProtocolMethod is the rule that allows a method such as ping, which needs no capability.
const ruleProtocolMethod = "protocol_method"

// record turns a verdict into the decision, and writes that to the audit log. What cannot be recorded is denied.
func (p *Point) record(ctx context.Context, in *inquiry, call verifiedCall, v verdict) Decision {
	decision := in.decisionOn(call)
	decision.Rule = v.rule
	decision.RetryAfter = v.retryAfter
	decision.ApprovalID = v.hold.id
	decision.Obligations = v.obligations
	decision.awaited = in.awaitResult(call, v.findings.imprint)
	decision.Allow = v.allow && v.err == nil
	if !decision.Allow {
		decision.deny(p.refusal(in, v.err, "store_unavailable", "a store that the decision needs has failed"))
	} else {
		p.obligeToMask(in, &decision)
	}

	sealed := p.parts.Sealer != nil && call.authentic && in.sessionMethod == ""
	in.noteVerdict(&v, sealed)
	if p.parts.AuditDenials {
		in.record.Detail = joinDetails(in.record.Detail, decision.Message)
	}
	err := p.guard(func() error {
		if sealed {
			return p.recordWithSeal(ctx, in, &call, &v, &decision)
		}
		return p.parts.Audit.Write(in.recordOf(&decision))
	})
	if err != nil {
		decision.deny(p.refusal(in, err, "audit_unavailable", "the decision could not be recorded"))
	}
	return decision
}

// decisionOn returns a decision that says who asks for what, and allows nothing yet.
func (in *inquiry) decisionOn(call verifiedCall) Decision {
	decision := Decision{RequestID: in.id, Bundle: in.bundle.Revision, policy: in.bundle.Policy}
	if call.authentic {
		decision.Caller = call.Caller
		decision.Method = call.Call.Method
		decision.Tool = call.Call.Tool
		decision.Payload = call.Payload
	}
	return decision
}

// noteVerdict puts on record what a verdict knows and a [Decision] does not.
func (in *inquiry) noteVerdict(v *verdict, sealed bool) {
	record := &in.record
	record.Event = v.event
	record.ApprovalID = v.hold.id
	record.Resources = v.findings.resources
	if v.hold.waiting {
		record.Decision = audit.Hold
	}
	if v.findings.hasInputResponses {
		record.Detail = joinDetails(record.Detail, "with inputResponses, judged as "+toolcall.ResponseTool)
	}
	record.Detail = joinDetails(record.Detail, v.detail)
	record.Dispensable = v.changesNothing(sealed)
}

// changesNothing reports whether the verdict runs no tool, and makes no hold or session.
// A caller needs no capability to cause any number of those, so the log may only count them.
func (v *verdict) changesNothing(sealed bool) bool {
	switch {
	case !v.allow:
		return !v.hold.isNew
	case v.event != "":
		return v.event == audit.SecurityTokenRefreshed
	}
	// An action seal promises a record.
	return v.rule == ruleProtocolMethod && v.hold.id == "" && !v.findings.hasInputResponses && !sealed
}

func joinDetails(first, second string) string {
	if first == "" || second == "" {
		return cmp.Or(first, second)
	}
	return first + "; " + second
}

// recordOf completes the audit record for a decision. It leaves out a denial's message, which may quote the arguments.
func (in *inquiry) recordOf(d *Decision) *audit.Record {
	record := &in.record
	record.Time = in.now
	record.RequestID = in.id
	record.Transport = in.Transport
	record.Code = d.Code
	record.Reason = d.Reason
	record.Rule = d.Rule
	record.Bundle = d.Bundle
	record.Unverified = !d.Allow && d.Caller.Subject == ""
	if d.Allow {
		record.Decision = audit.Allow
		record.Event = cmp.Or(record.Event, audit.ToolCallAuthorized)
		return record
	}
	record.Event = eventOfDenial(d)
	if record.Decision != audit.Hold {
		record.Decision = audit.Deny
	}
	return record
}

func eventOfDenial(d *Decision) audit.Event {
	switch {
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
