package approval

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/operator"
	"github.com/seal-pdp/seal-pdp/internal/base/terminal"
)

const (
	defaultPage = 100
	maxPage     = 1000
	// pageBytes ends a page early, once it has this much of arguments and reasons.
	pageBytes = 4 << 20
)

// View is a hold as an operator sees it. Only a pending one has more than its Hold, and not for a read-only operator.
type View struct {
	Hold
	Arguments json.RawMessage `json:"arguments,omitempty"`
	// ArgumentsText is the one to show a person, since a browser's JSON parser rounds large numbers.
	ArgumentsText string   `json:"arguments_text,omitempty"`
	Reasons       []string `json:"reasons,omitempty"`
	// Approvers are the keys that may sign, where approvals must be signed.
	Approvers []Approver `json:"approvers,omitempty"`
}

// Query selects holds. Its Status is a [Status], "all", or empty for pending.
type Query struct {
	Status, Subject, Cursor string
	Limit                   int
}

// Page is part of a list, oldest first.
type Page struct {
	Approvals  []View `json:"approvals"`
	NextCursor string `json:"next_cursor,omitempty"`
}

// Get returns one hold that the operator in ctx may see.
func (s *Service) Get(ctx context.Context, id string) (View, error) {
	hold, err := s.changeHold(ctx, id, func(h *Hold, _ time.Time) error {
		if !operator.From(ctx).Sees(h.Tenant) {
			return ErrNotFound
		}
		return errUnchanged
	})
	if err != nil {
		return View{}, err
	}
	return s.view(ctx, &hold, s.rosterToShow())
}

// List returns the holds that the operator in ctx may see.
func (s *Service) List(ctx context.Context, q Query) (Page, error) {
	holds, err := s.matching(ctx, q)
	if err != nil {
		return Page{}, err
	}
	roster := s.rosterToShow()
	page, size := Page{Approvals: []View{}}, 0
	for i := range holds {
		if i == cmp.Or(q.Limit, defaultPage) || size > pageBytes {
			page.NextCursor = cursorOf(&holds[i-1])
			break
		}
		view, err := s.view(ctx, &holds[i], roster)
		if err != nil {
			return Page{}, err
		}
		page.Approvals = append(page.Approvals, view)
		size += len(view.Arguments) + len(strings.Join(view.Reasons, ""))
	}
	return page, nil
}

// cursorOf returns a hold's cursor. Cursors sort as text in the order of the list.
func cursorOf(h *Hold) string { return fmt.Sprintf("%020d-%s", h.CreatedAt.UnixMicro(), h.ID) }

func (s *Service) matching(ctx context.Context, q Query) (holds []Hold, err error) {
	status := cmp.Or(Status(q.Status), Pending)
	switch _, id, _ := strings.Cut(q.Cursor, "-"); {
	case !slices.Contains([]Status{Pending, Approved, Used, Rejected, Expired, "all"}, status):
		return nil, fmt.Errorf("%w: the status must be pending, approved, used, rejected, expired or all", ErrInvalid)
	case q.Limit < 0 || q.Limit > maxPage:
		return nil, fmt.Errorf("%w: the limit must be a whole number from 1 to %d", ErrInvalid, maxPage)
	case q.Cursor != "" && len(id) != 2*halfID:
		return nil, fmt.Errorf("%w: the cursor must be the next_cursor of an earlier page", ErrInvalid)
	}
	stored, err := s.options.Records.List(ctx, ledgerSpace)
	if err != nil {
		return nil, err
	}
	who, now := operator.From(ctx), s.now()
	for _, item := range stored {
		l, err := readLedger(item.Value, now)
		if err != nil {
			return nil, err
		}
		for _, e := range l.Entries {
			wanted := (status == "all" || e.Status == status) && (q.Subject == "" || e.Subject == q.Subject)
			if wanted && who.Sees(e.Tenant) && cursorOf(&e.Hold) > q.Cursor {
				holds = append(holds, e.Hold)
			}
		}
	}
	slices.SortFunc(holds, func(a, b Hold) int { return cmp.Or(a.CreatedAt.Compare(b.CreatedAt), strings.Compare(a.ID, b.ID)) })
	return holds, nil
}

// rosterToShow lets operators see and reject holds while the roster is broken.
func (s *Service) rosterToShow() Roster {
	roster, err := s.roster()
	if err != nil {
		s.options.Log.Error("no hold can be approved", "error", err)
	}
	return roster
}

func (s *Service) view(ctx context.Context, h *Hold, roster Roster) (View, error) {
	view := View{Hold: *h}
	if h.Status != Pending || operator.From(ctx).ReadOnly {
		return view, nil
	}
	d, err := s.readDetails(ctx, h.ID)
	if d == nil || err != nil {
		return view, err
	}
	view.ArgumentsText = terminal.EscapeJSON(d.Arguments)
	view.Arguments = json.RawMessage(view.ArgumentsText)
	view.Approvers = roster.within(h.Workspace)
	for _, reason := range d.Reasons {
		view.Reasons = append(view.Reasons, terminal.EscapeJSON(reason))
	}
	return view, nil
}
