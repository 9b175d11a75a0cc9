package pdp

import (
	"context"
	"errors"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/access/operator"
	"github.com/seal-pdp/seal-pdp/internal/approval"
	"github.com/seal-pdp/seal-pdp/internal/evidence"
	"github.com/seal-pdp/seal-pdp/seal"
)

var errNoApprover = errors.New("an answer to a hold needs the approver's name")

// Approve lets the call that is held under a [Decision.ApprovalID] through once, when its agent sends it again.
// The program vouches for approver, whose name goes on record.
func (p *Point) Approve(ctx context.Context, approvalID, approver string) error {
	if approver == "" {
		return errNoApprover
	}
	ctx = operator.NewContext(ctx, operator.Operator{Name: approver})
	_, err := p.parts.Approvals.Approve(ctx, approvalID, approval.Answer{})
	return err
}

// Reject ends a hold. The agent is told the reason, which may be empty, when it sends the call again.
func (p *Point) Reject(ctx context.Context, approvalID, approver, reason string) error {
	if approver == "" {
		return errNoApprover
	}
	ctx = operator.NewContext(ctx, operator.Operator{Name: approver})
	_, err := p.parts.Approvals.Reject(ctx, approvalID, approval.Answer{Reason: reason})
	return err
}

// seekApproval allows a held call if a person has approved it, and otherwise asks for that.
func (p *Point) seekApproval(ctx context.Context, in *inquiry, call verifiedCall, r ruling) verdict {
	approvals := p.parts.Approvals
	if p.parts.AsksUser {
		if charged := p.charge(ctx, in, call, r); !charged.allow {
			return charged
		}
	}
	if approvals == nil {
		return stillHeld(in, r, &approval.Hold{})
	}
	asked := &approval.Call{
		Caller:    call.Caller,
		Format:    call.Call.Format,
		Service:   in.Service,
		Method:    call.Call.Method,
		Tool:      call.Call.Tool,
		Arguments: call.Call.Arguments,
		Reasons:   r.Holds,
		RequestID: in.id,
		Rule:      r.Rule,
		Bundle:    in.bundle.Revision,
	}
	hold, err := approvals.Ask(ctx, asked)
	if err != nil {
		return notHeld(r, err)
	}
	if hold.Status != approval.Approved {
		return stillHeld(in, r, &hold)
	}
	// Limits come first, so that their refusal leaves the approval for another try.
	if err := r.storeApproved(ctx, in, call); err != nil {
		return r.deny(err)
	}
	charged := p.charge(ctx, in, call, r)
	if !charged.allow {
		return charged
	}
	spent, err := approvals.Spend(ctx, hold.ID)
	if spent {
		return approvedBy(charged, &hold)
	}
	if err == nil {
		hold, err = approvals.Ask(ctx, asked) // Another copy of the call came first, or a rejection did.
	}
	if err != nil {
		return notHeld(r, err)
	}
	return stillHeld(in, r, &hold)
}

// stillHeld denies a call whose hold waits for a person, or has been rejected.
func stillHeld(in *inquiry, r ruling, hold *approval.Hold) verdict {
	if hold.Status == approval.Rejected {
		message := strings.TrimSuffix("a person has rejected this call: "+hold.Rejection.Reason, ": ")
		v := r.deny(seal.Errorf(seal.ToolNotAllowed, "approval_rejected", "%s", message))
		v.hold = holdState{id: hold.ID}
		return v
	}
	v := r.deny(r.Denial)
	v.hold = holdState{id: hold.ID, waiting: true, isNew: hold.RequestID == in.id}
	return v
}

func approvedBy(v verdict, hold *approval.Hold) verdict {
	v.hold = holdState{id: hold.ID}
	var names []string
	for _, vote := range hold.Approvals {
		names = append(names, vote.Approver)
		hop := evidence.Hop{Type: evidence.HopOperator, ID: vote.Approver, ApprovalID: hold.ID, Approval: vote.Signature}
		v.hold.approvers = append(v.hold.approvers, hop)
	}
	v.detail = "approved by " + strings.Join(names, ", ")
	return v
}

// notHeld denies a call that needs approval and could get no hold.
func notHeld(r ruling, err error) verdict {
	if full, ok := errors.AsType[*approval.FullError](err); ok {
		v := r.deny(seal.Errorf(seal.RateLimitExceeded, "too_many_holds", "%v", err))
		v.retryAfter = full.Wait
		return v
	}
	if errors.Is(err, approval.ErrTooLarge) {
		return r.deny(seal.Errorf(seal.ToolNotAllowed, "too_large_to_hold", "%v", err))
	}
	return r.deny(err)
}
