package verifier

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/format/sigilum"
)

// fixedClaims are approved claims that the settings list, by digest.
type fixedClaims map[string]Claim

func newFixedClaims(listed []Claim) (fixedClaims, error) {
	claims := fixedClaims{}
	for i, c := range listed {
		if err := c.Validate(); err != nil {
			return nil, fmt.Errorf("Config.Sigilum.Claims[%d]: %w", i, err)
		}
		c.ID = claimIDPrefix + c.digest()
		c.Status = Approved
		claims[c.digest()] = c
	}
	return claims, nil
}

func (f fixedClaims) approved(_ context.Context, wanted Claim, _ time.Time) (string, error) {
	if found, ok := f[wanted.digest()]; ok {
		return found.ID, nil
	}
	return "", sigilum.Refuse("AUTH_CLAIM_REQUIRED", "this key has no approved claim to the service '%s'", wanted.Service)
}

func (f fixedClaims) list(context.Context) ([]Claim, error) {
	return slices.Collect(maps.Values(f)), nil
}
