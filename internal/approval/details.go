package approval

import (
	"context"
	"encoding/json"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/store/records"
	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
)

const (
	detailsSpace   = "held-arguments"
	detailsVersion = 1
	forgetTimeout  = 5 * time.Second
)

// details is the part of a hold that may be secret. It is stored apart, and deleted when the hold is answered.
type details struct {
	Version   int      `json:"version"`
	Arguments string   `json:"arguments"`
	Reasons   []string `json:"reasons"`
}

func (s *Service) keepDetails(ctx context.Context, id string, call *Call) error {
	d := details{Version: detailsVersion, Arguments: "{}", Reasons: call.Reasons}
	size := len(call.Arguments.Raw())
	for _, reason := range call.Reasons {
		size += len(reason)
	}
	if size > MaxShown {
		return ErrTooLarge
	}
	if call.Arguments.Kind() != jsontree.Absent {
		d.Arguments = string(call.Arguments.AppendSorted(nil, jsontree.Style{}))
	}
	text, _ := json.Marshal(d) // Strings always encode.
	_, err := s.options.Records.Swap(ctx, detailsSpace, id, nil, text, s.options.HoldTTL)
	return err
}

// readDetails returns nil once they are gone.
func (s *Service) readDetails(ctx context.Context, id string) (d *details, err error) {
	stored, err := s.options.Records.Get(ctx, detailsSpace, id)
	if stored != nil {
		d = &details{}
		err = statedir.DecodeVersioned("a held call's arguments", stored, detailsVersion, d)
	}
	return d, err
}

// forgetDetails deletes them even if ctx has been cancelled.
func (s *Service) forgetDetails(ctx context.Context, id string) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), forgetTimeout)
	defer cancel()
	if err := records.Delete(ctx, s.options.Records, detailsSpace, id); err != nil {
		s.options.Log.Warn("a held call's arguments stay in the store until they expire", "approval_id", id, "error", err)
	}
}
