package verifier

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"slices"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/format/sigilum"
)

// The states of a claim.
const (
	pending  = "pending"
	Approved = "approved"
	rejected = "rejected"
	revoked  = "revoked"
)

// Claim is a request that a key may speak for a namespace to a service, and the answer to it.
type Claim struct {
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
	approved(ctx context.Context, wanted Claim, now time.Time) (id string, err error)
	list(context.Context) ([]Claim, error)
}

// digest is the same for all claims with one namespace, service and key.
func (c *Claim) digest() string {
	sum := sha256.Sum256([]byte(c.Namespace + "\n" + c.Service + "\n" + c.PublicKey))
	return hex.EncodeToString(sum[:16])
}

// Validate checks the namespace, service and key, and sets KeyID.
func (c *Claim) Validate() error {
	key, err := sigilum.DecodeKey(c.PublicKey)
	c.KeyID = sigilum.KeyIDOf(c.Namespace, key)
	return cmp.Or(sigilum.CheckNamespace(c.Namespace), sigilum.CheckService(c.Service), err)
}

func sortClaims(claims []Claim) {
	slices.SortFunc(claims, func(a, b Claim) int {
		return cmp.Or(strings.Compare(a.Namespace, b.Namespace), strings.Compare(a.Service, b.Service), strings.Compare(a.KeyID, b.KeyID))
	})
}
