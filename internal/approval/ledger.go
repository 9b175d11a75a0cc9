package approval

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"slices"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/store/records"
	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
)

const (
	ledgerSpace   = "holds"
	ledgerVersion = 1
	// A hold that has ended is kept for a while, so that a late approver learns what became of it.
	keepEnded = time.Hour
	maxEnded  = 100
	// An id is a random half and then the key of its ledger.
	halfID = 16
)

// ledger is all the holds of one subject, oldest first. It is one entry of the store, so that one swap both
// changes a hold and keeps the subject's bound.
type ledger struct {
	Version int     `json:"version"`
	Entries []entry `json:"entries"`
}

type entry struct {
	Hold
	// Scope is a digest of all that an approval covers.
	Scope string `json:"scope"`
}

func digest(parts ...any) string {
	text, _ := json.Marshal(parts) // Strings and hashes always encode.
	sum := sha256.Sum256(text)
	return hex.EncodeToString(sum[:])
}

func ledgerKey(tenant, subject string) string { return digest(tenant, subject)[:halfID] }

func newID(key string) string {
	var random [halfID / 2]byte
	_, _ = rand.Read(random[:]) // It never fails.
	return hex.EncodeToString(random[:]) + key
}

func keyOf(id string) (string, error) {
	if raw, err := hex.DecodeString(id); err != nil || len(raw) != halfID {
		return "", ErrNotFound
	}
	return id[halfID:], nil
}

// readLedger returns a stored ledger as it stands at now.
func readLedger(stored []byte, now time.Time) (*ledger, error) {
	l := &ledger{Version: ledgerVersion}
	if stored != nil {
		if err := statedir.DecodeVersioned("a record of holds", stored, ledgerVersion, l); err != nil {
			return nil, err
		}
	}
	for i := range l.Entries {
		if e := &l.Entries[i]; e.open() && !now.Before(e.ExpiresAt) {
			e.Status = Expired
		}
	}
	excess := len(l.Entries) - len(l.openHolds()) - maxEnded
	l.Entries = slices.DeleteFunc(l.Entries, func(e entry) bool {
		drop := !e.open() && (excess > 0 || now.Sub(e.ExpiresAt) > keepEnded)
		if drop {
			excess--
		}
		return drop
	})
	return l, nil
}

func (l *ledger) openHolds() (open []*Hold) {
	for i := range l.Entries {
		if l.Entries[i].open() {
			open = append(open, &l.Entries[i].Hold)
		}
	}
	return open
}

// errUnchanged ends a change that needs no write.
var errUnchanged = errors.New("the ledger is unchanged")

// change stores what edit makes of a ledger. edit runs again if another writer came between.
func (s *Service) change(ctx context.Context, key string, edit func(l *ledger, now time.Time) error) error {
	life := max(s.options.HoldTTL, s.options.ApprovalTTL) + keepEnded
	err := records.Update(ctx, s.options.Records, ledgerSpace, key, life, func(stored []byte) ([]byte, error) {
		now := s.now()
		l, err := readLedger(stored, now)
		if err == nil {
			err = edit(l, now)
		}
		if err != nil {
			return nil, err
		}
		return json.Marshal(l)
	})
	if errors.Is(err, errUnchanged) {
		return nil
	}
	return err
}

// changeHold is change for one hold, which it returns as edit has left it.
func (s *Service) changeHold(ctx context.Context, id string, edit func(h *Hold, now time.Time) error) (hold Hold, err error) {
	key, err := keyOf(id)
	if err != nil {
		return hold, err
	}
	err = s.change(ctx, key, func(l *ledger, now time.Time) error {
		at := slices.IndexFunc(l.Entries, func(e entry) bool { return e.ID == id })
		if at < 0 {
			return ErrNotFound
		}
		err := edit(&l.Entries[at].Hold, now)
		hold = l.Entries[at].Hold
		return err
	})
	return hold, err
}
