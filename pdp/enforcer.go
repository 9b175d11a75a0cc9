package pdp

import (
	"context"

	"github.com/seal-pdp/seal-pdp/ratelimit"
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

// askEnforcer shows a verified call to the transport that would carry it, if there is one.
func (in *inquiry) askEnforcer(ctx context.Context, call verifiedCall) error {
	if in.Enforcer == nil {
		return nil
	}
	decision := in.decisionOn(call)
	return in.Enforcer.Check(ctx, &decision)
}
