package approval

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/evidence"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Call is a verified call that the policy holds.
type Call struct {
	Caller                        seal.Caller
	Format, Service, Method, Tool string
	Arguments                     jsontree.Value
	// Reasons are the messages of the rules that hold it. An approval lifts these and no others.
	Reasons                 []string
	RequestID, Rule, Bundle string
}

// ErrTooLarge refuses a hold that an approver could not be shown whole.
var ErrTooLarge = errors.New("the call needs a person's approval, " +
	"but its arguments are over the 1 MiB that can be shown to one; send a smaller call")

// FullError refuses a hold beyond the subject's bound.
type FullError struct {
	Limit int
	// Wait is how long until one of its holds expires.
	Wait time.Duration
}

func (e *FullError) Error() string {
	return fmt.Sprintf("the call needs a person's approval, but this caller has %d calls waiting already; "+
		"try again when one has ended", e.Limit)
}

// Ask returns a call's current hold, which is pending, approved or rejected. It makes one if there is none.
func (s *Service) Ask(ctx context.Context, call *Call) (hold Hold, err error) {
	c, hash := &call.Caller, evidence.CallHash(call.Tool, call.Arguments)
	key := ledgerKey(c.Tenant, c.ShareSubject())
	scope := digest(c.Tenant, c.Subject, c.Execution, c.Context, call.Format, call.Service, call.Method, hash, call.Reasons)
	id, detailsStored := newID(key), false
	err = s.change(ctx, key, func(l *ledger, now time.Time) error {
		switch found, err := s.currentHold(l, scope, now); {
		case err != nil:
			return err
		case found != nil:
			hold = *found
			return errUnchanged
		}
		if open := l.openHolds(); len(open) >= s.options.MaxHolds {
			first := slices.MinFunc(open, func(a, b *Hold) int { return a.ExpiresAt.Compare(b.ExpiresAt) })
			return &FullError{Limit: s.options.MaxHolds, Wait: first.ExpiresAt.Sub(now)}
		}
		// The arguments go first, so that nobody is asked about a call that they cannot see.
		if !detailsStored {
			if err := s.keepDetails(ctx, id, call); err != nil {
				return err
			}
			detailsStored = true
		}
		hold = Hold{
			ID: id, Status: Pending, CreatedAt: now, ExpiresAt: now.Add(s.options.HoldTTL),
			Tenant: c.Tenant, Workspace: s.options.WorkspaceOf(c.Tenant), Subject: c.Subject, Execution: c.Execution, Context: c.Context,
			Service: call.Service, Method: call.Method, Tool: call.Tool, CallHash: hash,
			RequestID: call.RequestID, Rule: call.Rule, Bundle: call.Bundle, Required: s.options.Quorum, Approvals: []Vote{},
		}
		l.Entries = append(l.Entries, entry{hold, scope})
		return nil
	})
	// After an error on writing, the hold may be stored all the same, and then needs its arguments.
	switch {
	case hold.ID == id && err == nil:
		s.options.Announce(EventRequested, hold)
	case detailsStored && (err == nil || errors.As(err, new(*FullError))):
		s.forgetDetails(ctx, id)
	}
	return hold, err
}

// currentHold returns the newest hold that still applies to a scope, or nil.
func (s *Service) currentHold(l *ledger, scope string, now time.Time) (*Hold, error) {
	for _, e := range slices.Backward(l.Entries) {
		switch {
		case e.Scope != scope:
		case e.Status == Pending, e.Status == Rejected && now.Before(e.ExpiresAt):
			return &e.Hold, nil
		case e.Status == Approved:
			// A key may have left the roster, or the quorum grown, since.
			roster, err := s.roster()
			if err != nil {
				return nil, err
			}
			e.Approvals = roster.counted(&e.Hold)
			if len(e.Approvals) >= max(e.Required, s.options.Quorum) {
				return &e.Hold, nil
			}
		}
	}
	return nil, nil
}

// Spend uses up an approved hold. Of all who try, on whichever replica, one gets true.
func (s *Service) Spend(ctx context.Context, id string) (spent bool, err error) {
	_, err = s.changeHold(ctx, id, func(h *Hold, _ time.Time) error {
		spent = h.Status == Approved
		if !spent {
			return errUnchanged
		}
		h.Status = Used
		return nil
	})
	return spent && err == nil, err
}
