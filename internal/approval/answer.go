package approval

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/operator"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/evidence"
	"github.com/seal-pdp/seal-pdp/seal"
)

// The ways in which an operator's request is refused.
var (
	ErrNotFound = errors.New("there is no hold with this id, or it ended long ago")
	ErrInvalid  = errors.New("the request is not valid")
	ErrConflict = errors.New("the answer changes nothing")
	ErrUnproven = errors.New("the approval does not count")
)

// Answer is what a person sends to approve or reject. Both members are optional.
type Answer struct {
	Reason string `json:"reason,omitempty"`
	// Signature is of the hold's [Hold.Statement].
	Signature *evidence.Signature `json:"approval,omitempty"`
	RequestID string              `json:"-"`
}

// Approve adds the approval of the operator in ctx, or of the approver who signed. The last one needed approves the hold.
func (s *Service) Approve(ctx context.Context, id string, answer Answer) (Hold, error) {
	roster, err := s.roster()
	if err != nil {
		return Hold{}, err
	}
	return s.answer(ctx, id, answer, func(h *Hold, vote Vote) (err error) {
		if h.Status != Pending {
			return fmt.Errorf("%w: the hold is %s", ErrConflict, h.Status)
		}
		vote.Approver, err = roster.approverOf(h, &vote)
		if err != nil {
			return err
		}
		h.Approvals = roster.counted(h)
		h.Required = max(h.Required, s.options.Quorum)
		if slices.ContainsFunc(h.Approvals, func(earlier Vote) bool { return earlier.Approver == vote.Approver }) {
			return fmt.Errorf("%w: %s has approved already, and the hold needs %d different approvers",
				ErrConflict, seal.Quote(vote.Approver), h.Required)
		}
		h.Approvals = append(h.Approvals, vote)
		if len(h.Approvals) >= h.Required {
			h.Status = Approved
		}
		return nil
	})
}

// Reject ends a hold, even an approved one that is not used yet. One operator is enough, and needs no key.
func (s *Service) Reject(ctx context.Context, id string, answer Answer) (Hold, error) {
	return s.answer(ctx, id, answer, func(h *Hold, vote Vote) error {
		if !h.open() {
			return fmt.Errorf("%w: the hold is %s", ErrConflict, h.Status)
		}
		vote.Signature = nil
		h.Status, h.Rejection = Rejected, &vote
		return nil
	})
}

func (s *Service) answer(ctx context.Context, id string, answer Answer, cast func(*Hold, Vote) error) (Hold, error) {
	if len(answer.Reason) > MaxReason {
		return Hold{}, fmt.Errorf("%w: the reason is longer than %d bytes", ErrInvalid, MaxReason)
	}
	who := operator.From(ctx)
	hold, err := s.changeHold(ctx, id, func(h *Hold, now time.Time) error {
		if !who.Sees(h.Tenant) {
			return ErrNotFound
		}
		err := cast(h, Vote{Approver: who.Name, Operator: who.Name, At: now, Reason: answer.Reason, Signature: answer.Signature})
		if h.Status != Pending {
			h.ExpiresAt = now.Add(s.options.ApprovalTTL)
		}
		return err
	})
	if err != nil {
		return Hold{}, err
	}
	s.record(&hold, answer.RequestID)
	if hold.Status != Pending {
		s.forgetDetails(ctx, id)
		s.options.Announce(map[Status]string{Approved: EventApproved, Rejected: EventRejected}[hold.Status], hold)
	}
	return hold, nil
}

// record writes a hold's newest answer. Should that fail, the approved call's own record still names its approvers.
func (s *Service) record(h *Hold, requestID string) {
	vote := h.Rejection
	event, detail := audit.ApprovalRejected, "rejected"
	if vote == nil {
		event, vote = audit.ApprovalGranted, &h.Approvals[len(h.Approvals)-1]
		detail = fmt.Sprintf("approval %d of %d, by %s", len(h.Approvals), h.Required, vote.Approver)
	}
	if vote.Signature != nil {
		detail += ", key " + vote.Signature.KeyID + ", signature " + vote.Signature.Signature
	}
	if vote.Reason != "" {
		detail += ": " + vote.Reason
	}
	err := s.options.Audit.Write(&audit.Record{
		Event: event, RequestID: requestID, ApprovalID: h.ID, Operator: vote.Operator, Detail: detail,
		Tool: h.Tool, Subject: h.Subject, Context: h.Context, Execution: h.Execution, Tenant: h.Tenant,
	})
	if err != nil {
		s.options.Log.Error("an answer to a hold is missing from the audit log",
			"event", event, "approval_id", h.ID, "operator", vote.Operator, "error", err)
	}
}
