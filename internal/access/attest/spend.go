package attest

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"log/slog"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/session"
)

const (
	grantSpace    = "grants"
	grantVersion  = 1
	settleTimeout = 5 * time.Second
)

type storedGrant struct {
	Version int `json:"version"`
	Grant
	// ClaimedBy is the request that is using the grant. Should its process die, the grant stays spent.
	ClaimedBy string `json:"claimed_by,omitempty"`
}

// grantKey sorts by workload id, which contains no line break, and stays within a key's length.
func grantKey(workloadID, context string) string {
	digest := sha256.Sum256([]byte(context))
	return workloadID + "\n" + hex.EncodeToString(digest[:])
}

// decode returns nil for a grant that is absent or has expired.
func (v *Service) decode(value []byte) (*storedGrant, error) {
	if len(value) == 0 {
		return nil, nil
	}
	var stored storedGrant
	if err := json.Unmarshal(value, &stored); err != nil || stored.Version != grantVersion {
		return nil, fmt.Errorf("a stored grant is damaged, or not of format version %d", grantVersion)
	}
	if !v.options.Now().Before(stored.ExpiresAt) {
		return nil, nil
	}
	return &stored, nil
}

// claim is a grant that one attempt has reserved. waiting and claimed are its stored forms before and after that.
type claim struct {
	key              string
	waiting, claimed []byte
	expiry           time.Time
}

// claimGrant completes asked from its grant. It returns nil if there is none, or another attempt was first.
func (v *Service) claimGrant(ctx context.Context, asked *session.Registration) (*claim, error) {
	key := grantKey(asked.Workload, asked.Context)
	waiting, err := v.options.Records.Get(ctx, grantSpace, key)
	if err != nil {
		return nil, err
	}
	grant, err := v.decode(waiting)
	if err != nil || grant == nil || grant.ClaimedBy != "" {
		return nil, err
	}
	if publicKey, err := normalKey(asked.PublicKey); err != nil || grant.PublicKey != "" && grant.PublicKey != publicKey {
		return nil, err
	}
	grant.ClaimedBy = session.RequestID(ctx)
	claimed, err := json.Marshal(grant)
	if err != nil {
		return nil, err
	}
	c := &claim{key: key, waiting: waiting, claimed: claimed, expiry: grant.ExpiresAt}
	won, err := v.options.Records.Swap(ctx, grantSpace, c.key, c.waiting, c.claimed, v.timeLeft(c))
	if err != nil {
		v.settle(ctx, c, false) // The swap may have happened all the same.
	}
	if err != nil || !won {
		return nil, err
	}
	grant.applyTo(asked)
	asked.Proof, asked.Detail = "grant", grant.describe()+", used "+asked.Detail
	return c, nil
}

// settle deletes a grant that gave a session, and gives back one that did not.
func (v *Service) settle(ctx context.Context, c *claim, spent bool) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), settleTimeout)
	defer cancel()
	next := c.waiting
	if spent {
		next = nil
	}
	if _, err := v.options.Records.Swap(ctx, grantSpace, c.key, c.claimed, next, v.timeLeft(c)); err != nil && !spent {
		slog.Warn("a grant could not be given back after a failed attestation; grant it again",
			"request_id", session.RequestID(ctx), "error", err)
	}
}

func (v *Service) timeLeft(c *claim) time.Duration {
	return max(c.expiry.Sub(v.options.Now()), time.Millisecond)
}
