package pdp

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/ratelimit"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Enforcer is the part that a transport plays in a decision when it also carries the call to the tool.
// A *[seal.Error] from either method becomes the verdict; any other error denies with code 3002.
type Enforcer interface {
	// Check sees a verified call, with its Caller, Method, Tool and Payload, before the policy does.
	Check(ctx context.Context, d *Decision) error
	// Reserve takes one of a capability's limit places for calls in flight, and returns nil if none
	// is free. The enforcer gives the place back when the call ends, unless undo is called first.
	// A call that carries inputResponses can take places of several capabilities, one of each.
	Reserve(ctx context.Context, key ratelimit.Key, limit int) (undo func(), err error)
}

// reserve reports whether the call may be in flight under a capability's max_concurrent.
func (a *attempt) reserve(ctx context.Context, key ratelimit.Key, limit int) (undo func(), ok bool, err error) {
	if a.Enforcer == nil || limit == 0 || slices.Contains(a.places, key) {
		return func() {}, true, nil
	}
	giveBack, err := a.Enforcer.Reserve(ctx, key, limit)
	if err != nil {
		return nil, false, fmt.Errorf("max_concurrent: %w", err)
	}
	if giveBack == nil {
		return nil, false, nil
	}
	a.places = append(a.places, key)
	return func() {
		giveBack()
		a.places = a.places[:len(a.places)-1]
	}, true, nil
}

// Overrule turns an allow into a denial when its call fails or its reply must be withheld.
// The audit log gets a second record under the same request id.
func (p *Point) Overrule(ctx context.Context, d *Decision, transport string, cause *seal.Error) {
	d.deny(cause)
	c := &d.Caller
	record := &audit.Record{
		Event: audit.CallFailed, RequestID: d.RequestID, Time: time.Now(), Code: d.Code, Reason: d.Reason, Rule: d.Rule,
		Tool: d.Tool, Method: d.Method, Transport: transport, Bundle: d.Bundle, ApprovalID: d.ApprovalID,
		Subject: c.Subject, Context: c.Context, Workload: c.Workload, Execution: c.Execution, Tenant: c.Tenant,
		Dispensable: d.Rule == ruleProtocolMethod,
	}
	if d.Code != seal.ExecutionFailed {
		record.Event = audit.ReplyWithheld
	}
	if err := p.node.Audit.Write(record); err != nil {
		p.logFault("a failed call could not be recorded", "request_id", d.RequestID, "error", err)
	}
	p.node.Metrics.Overruled(transport, d.Reason)
	if d.Reply = nil; d.wrap != nil {
		a := &attempt{decision: *d, reply: d.wrap}
		if p.guard(func() error { return p.reply(ctx, a) }) == nil {
			d.Reply = a.decision.Reply
		}
	}
}
