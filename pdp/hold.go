package pdp

import (
	"context"
	"errors"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/approval"
	"github.com/seal-pdp/seal-pdp/internal/operator"
	"github.com/seal-pdp/seal-pdp/internal/sealdoc"
	"github.com/seal-pdp/seal-pdp/rego"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Approve lets the call that is held under a [Decision.ApprovalID] through once, when its agent sends it again.
// The program vouches for approver, whose name goes on record.
func (p *Point) Approve(ctx context.Context, approvalID, approver string) error {
	return answerAs(ctx, approver, p.node.Approvals.Approve, approvalID, "")
}

// Reject ends a hold. The agent is told the reason, which may be empty, when it sends the call again.
func (p *Point) Reject(ctx context.Context, approvalID, approver, reason string) error {
	return answerAs(ctx, approver, p.node.Approvals.Reject, approvalID, reason)
}

func answerAs(ctx context.Context, name string, give func(context.Context, string, approval.Answer) (approval.Hold, error), id, reason string) error {
	if name == "" {
		return errors.New("an answer to a hold needs the approver's name")
	}
	_, err := give(operator.NewContext(ctx, operator.Operator{Name: name}), id, approval.Answer{Reason: reason})
	return err
}

// passHold allows a held call if a person has approved it, and otherwise asks for that.
func (p *Point) passHold(ctx context.Context, a *attempt, verdict *rego.Verdict) error {
	d, call := &a.decision, &a.call
	asked := &approval.Call{
		Caller: d.Caller, Format: call.Format, Service: a.Service, Method: call.Method, Tool: call.Tool, Arguments: call.Arguments,
		Reasons: verdict.Holds, RequestID: d.RequestID, Rule: verdict.Rule, Bundle: d.Bundle,
	}
	a.held = false
	hold, err := p.node.Approvals.Ask(ctx, asked)
	if err == nil && hold.Status == approval.Approved {
		// Limits come first, so that their refusal leaves the approval for another try.
		if err := p.charge(ctx, a, verdict.Grants); err != nil {
			return err
		}
		var spent bool
		if spent, err = p.node.Approvals.Spend(ctx, hold.ID); spent {
			a.allowBy(&hold)
			return nil
		} else if err == nil {
			d.Rule = verdict.Rule
			hold, err = p.node.Approvals.Ask(ctx, asked) // Another copy of the call came first, or a rejection did.
		}
	}
	if err != nil {
		return a.notHeld(err)
	}
	d.ApprovalID, a.record.ApprovalID = hold.ID, hold.ID
	if hold.Status == approval.Rejected {
		return seal.Errorf(seal.ToolNotAllowed, "approval_rejected", "%s", strings.TrimSuffix("a person has rejected this call: "+hold.Rejection.Reason, ": "))
	}
	a.held, a.madeHold = true, hold.RequestID == d.RequestID
	return verdict.Denial
}

func (a *attempt) allowBy(hold *approval.Hold) {
	names := make([]string, len(hold.Approvals))
	for i, vote := range hold.Approvals {
		names[i] = vote.Approver
		a.approvers = append(a.approvers, sealdoc.Hop{Type: sealdoc.HopOperator, ID: vote.Approver, ApprovalID: hold.ID, Approval: vote.Signature})
	}
	a.record.ApprovalID = hold.ID
	a.addDetail("approved by " + strings.Join(names, ", "))
	a.decision.Allow, a.decision.ApprovalID = true, hold.ID
}

// notHeld says why a call that needs approval has got no hold.
func (a *attempt) notHeld(err error) error {
	if full, ok := errors.AsType[*approval.FullError](err); ok {
		a.decision.RetryAfter = full.Wait
		return seal.Errorf(seal.RateLimitExceeded, "too_many_holds", "%v", err)
	}
	if errors.Is(err, approval.ErrTooLarge) {
		return seal.Errorf(seal.ToolNotAllowed, "too_large_to_hold", "%v", err)
	}
	return err
}
