package sigilum

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"
	"time"
)

// The states of a claim.
const (
	pending  = "pending"
	approved = "approved"
	rejected = "rejected"
	revoked  = "revoked"
)

// claim is a request that a key may speak for a namespace to a service, and the answer to it.
type claim struct {
	ID        string `json:"claim_id"`
	Status    string `json:"status"`
	Namespace string `json:"namespace"`
	Service   string `json:"service"`
	PublicKey string `json:"public_key"`
	KeyID     string `json:"key_id"`
	// Subject and AgentID are what the first request said of itself. They bind nothing.
	Subject   string    `json:"subject,omitempty"`
	AgentID   string    `json:"agent_id,omitempty"`
	UpdatedAt time.Time `json:"updated_at,omitzero"`
	Operator  string    `json:"operator,omitempty"`
}

// claimSource knows which claims are approved.
type claimSource interface {
	// approved returns the id of the approved claim with wanted's namespace, service and key, or refuses.
	approved(ctx context.Context, wanted claim, now time.Time) (id string, err error)
	list(context.Context) ([]claim, error)
}

// digest is the same for all claims with one namespace, service and key.
func (c *claim) digest() string {
	sum := sha256.Sum256([]byte(c.Namespace + "\n" + c.Service + "\n" + c.PublicKey))
	return hex.EncodeToString(sum[:16])
}

// complete checks the namespace, service and key, and sets KeyID.
func (c *claim) complete() error {
	key, err := decodeKey(c.PublicKey)
	c.KeyID = keyIDOf(c.Namespace, key)
	return cmp.Or(checkNamespace(c.Namespace), checkService(c.Service), err)
}

func sortClaims(claims []claim) {
	slices.SortFunc(claims, func(a, b claim) int {
		return cmp.Or(strings.Compare(a.Namespace, b.Namespace), strings.Compare(a.Service, b.Service), strings.Compare(a.KeyID, b.KeyID))
	})
}
