package issuer

import (
	"encoding/json"
	"fmt"
	"time"

	"github.com/seal-pdp/seal-pdp/envelope"
)

// snapshot is a ring made ready for use. It never changes.
type snapshot struct {
	ring    *ring
	encoded []byte
	keys    []envelope.Key
	jwks    []byte
	active  int
	key     signingKey // zero if this replica cannot sign with the active version
}

func newSnapshot(r *ring, signers map[int]signingKey) (s *snapshot, err error) {
	if len(r.Keys) > maxPublished {
		return nil, fmt.Errorf("more than %d token keys are published; let replicas keep their state folders, or sign in Transit", maxPublished)
	}
	s = &snapshot{ring: r, active: r.active(), key: signers[r.active()]}
	set := []json.RawMessage{}
	for _, id := range r.keyIDs() {
		keys, err := envelope.ParseJWKS(r.Keys[id].JWK)
		if err == nil {
			err = checkKeyID(id, r.Keys[id].JWK)
		}
		if err != nil {
			return nil, fmt.Errorf("the published token key %.64q is damaged: %w", id, err)
		}
		s.keys = append(s.keys, keys[0])
		set = append(set, r.Keys[id].JWK)
	}
	s.jwks, err = json.Marshal(map[string]any{"keys": set})
	if err != nil {
		return nil, err
	}
	s.encoded, err = json.Marshal(r)
	return s, err
}

// keyFor returns the active key if the ring already provides for a token that ends at expiry.
func (s *snapshot) keyFor(expiry time.Time) (signingKey, bool) {
	return s.key, s.key.signer != nil && s.ring.Versions[s.active].TokensUntil >= expiry.Unix() &&
		s.ring.Keys[s.key.id].KeepUntil >= expiry.Add(keepMargin).Unix()
}
