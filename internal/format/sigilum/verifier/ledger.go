package verifier

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/seal-pdp/seal-pdp/internal/access/operator"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/sigilum"
	"github.com/seal-pdp/seal-pdp/internal/store/records"
	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
)

const (
	claimSpace    = "sigilum-claims"
	claimVersion  = 1
	claimIDPrefix = "cl_"

	// Anyone can make a key, so the claims that requests file are bounded. Each namespace has bounds of its own.
	filedPerMinute = 30
	maxPending     = 20

	day = 24 * time.Hour
)

// states says how long a claim stays in each state, and the audit event of entering that state.
var states = map[string]struct {
	lifetime time.Duration
	event    audit.Event
}{
	pending:  {day, "SigilumClaimSubmitted"},
	Approved: {3650 * day, "SigilumClaimApproved"},
	rejected: {30 * day, "SigilumClaimRejected"},
	revoked:  {3650 * day, "SigilumClaimRevoked"},
}

var (
	errNoClaim    = errors.New("there is no such claim; a pending one lapses after 24 hours")
	errWrongState = errors.New("the claim is in the wrong state")
	errUnchanged  = errors.New("the claim is in that state already")
)

// ledger keeps claims in the key-value store that all replicas share. It caches nothing, so a revocation takes
// effect on the next call.
type ledger struct {
	store records.Store
	audit audit.Sink
	log   *slog.Logger
	// filed has a *rate.Limiter for each namespace. Only those that the bundle lists get this far.
	filed sync.Map
}

func newLedger(host format.Host) *ledger {
	return &ledger{store: host.Records, audit: host.Audit, log: host.Log}
}

type storedClaim struct {
	Version int `json:"version"`
	Claim
}

// decodeClaim returns the zero claim for no entry.
func decodeClaim(entry []byte) (c Claim, err error) {
	var stored storedClaim
	if entry != nil {
		err = statedir.DecodeVersioned("a Sigilum claim", entry, claimVersion, &stored)
	}
	return stored.Claim, err
}

func (l *ledger) approved(ctx context.Context, wanted Claim, now time.Time) (string, error) {
	entry, err := l.store.Get(ctx, claimSpace, claimIDPrefix+wanted.digest())
	if err != nil {
		return "", err
	}
	found, err := decodeClaim(entry)
	if err == nil && entry == nil {
		found, err = l.submitForCaller(ctx, wanted, now)
	}
	switch {
	case err != nil:
		return "", err
	case found.Status == Approved:
		return found.ID, nil
	case found.Status == "":
		return "", sigilum.Refuse("AUTH_CLAIM_REQUIRED",
			"this key has no claim to the service '%s', and too many wait to add one; an operator can, with `pdp sigilum claims submit`",
			wanted.Service)
	case found.Status == pending:
		return "", sigilum.Refuse("AUTH_CLAIM_REQUIRED",
			"this key's claim to the service '%s' waits for an operator: `pdp sigilum claims approve %s`", found.Service, found.ID)
	}
	return "", sigilum.Refuse("AUTH_CLAIM_REQUIRED",
		"this key's claim %s to the service '%s' was %s", found.ID, found.Service, found.Status)
}

// submitForCaller adds the pending claim of a key that calls for the first time, or returns the zero claim if there is no room.
func (l *ledger) submitForCaller(ctx context.Context, wanted Claim, now time.Time) (Claim, error) {
	fresh := rate.NewLimiter(rate.Every(time.Minute/filedPerMinute), filedPerMinute)
	limiter, _ := l.filed.LoadOrStore(strings.Clone(wanted.Namespace), fresh)
	if !limiter.(*rate.Limiter).AllowN(now, 1) {
		return Claim{}, nil
	}
	all, err := l.list(ctx)
	waiting := 0
	for _, c := range all {
		if c.Status == pending && c.Namespace == wanted.Namespace {
			waiting++
		}
	}
	if err != nil || waiting >= maxPending {
		return Claim{}, err
	}
	filed, _, err := l.submit(ctx, wanted, false)
	return filed, err
}

// submit makes a claim pending, unless it is live. Only with reopen does it replace one that was rejected or revoked.
func (l *ledger) submit(ctx context.Context, wanted Claim, reopen bool) (c Claim, changed bool, err error) {
	if err := wanted.Validate(); err != nil {
		return c, false, err
	}
	wanted.ID = claimIDPrefix + wanted.digest()
	return l.change(ctx, wanted.ID, pending, func(c *Claim) error {
		if c.Status == pending || c.Status == Approved || c.Status != "" && !reopen {
			return errUnchanged
		}
		*c = wanted
		return nil
	})
}

// decide approves or rejects a pending claim, or revokes an approved one. Doing so again changes nothing.
func (l *ledger) decide(ctx context.Context, id, next string) (Claim, error) {
	from := pending
	if next == revoked {
		from = Approved
	}
	c, _, err := l.change(ctx, id, next, func(c *Claim) error {
		switch c.Status {
		case "":
			return errNoClaim
		case next:
			return errUnchanged
		case from:
			return nil
		}
		return fmt.Errorf("%w: it is %s, and only one that is %s can be %s", errWrongState, c.Status, from, next)
	})
	return c, err
}

func (l *ledger) change(ctx context.Context, id, next string, admit func(*Claim) error) (c Claim, changed bool, err error) {
	who := operator.From(ctx).Name
	err = records.Update(ctx, l.store, claimSpace, id, states[next].lifetime, func(entry []byte) ([]byte, error) {
		var err error
		c, err = decodeClaim(entry)
		if err != nil {
			return nil, err
		}
		if err := admit(&c); err != nil {
			return nil, err
		}
		c.Status = next
		c.UpdatedAt = time.Now().UTC().Truncate(time.Second)
		c.Operator = who
		return json.Marshal(storedClaim{claimVersion, c})
	})
	switch {
	case errors.Is(err, errUnchanged):
		return c, false, nil
	case err != nil:
		return c, false, err
	}
	record := &audit.Record{
		Event: states[next].event, Format: Name, Subject: c.KeyID, TokenID: c.ID, Operator: who,
		Detail: fmt.Sprintf("service=%q", c.Service), Unverified: who == "" && next == pending,
	}
	// A revocation must take effect even when the log is full.
	if err := l.audit.Write(record); err != nil {
		l.log.Error("a change of a claim is missing from the audit log", "claim", c.ID, "status", next, "error", err)
	}
	return c, true, nil
}

func (l *ledger) list(ctx context.Context) ([]Claim, error) {
	stored, err := l.store.List(ctx, claimSpace)
	claims := make([]Claim, len(stored))
	for i := 0; i < len(stored) && err == nil; i++ {
		claims[i], err = decodeClaim(stored[i].Value)
	}
	sortClaims(claims)
	return claims, err
}
