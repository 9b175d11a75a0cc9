package evidence

import (
	"crypto/ed25519"
	"crypto/sha256"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"maps"
	"slices"

	"github.com/seal-pdp/seal-pdp/internal/access/jwks"
)

// Keys are public evidence keys by [KeyID]. As JSON they are a JWKS.
type Keys map[string]ed25519.PublicKey

// KeyID returns a key's RFC 7638 thumbprint.
func KeyID(key ed25519.PublicKey) string {
	sum := sha256.Sum256([]byte(`{"crv":"Ed25519","kty":"OKP","x":"` + base64.RawURLEncoding.EncodeToString(key) + `"}`))
	return base64.RawURLEncoding.EncodeToString(sum[:])
}

// ParseKeys reads the Ed25519 keys of a JWKS. It computes each id, and trusts no kid.
func ParseKeys(data []byte) (Keys, error) {
	entries, err := jwks.Entries(data)
	if err != nil {
		return nil, err
	}
	keys := Keys{}
	for _, entry := range entries {
		if !entry.IsEd25519() {
			continue
		}
		key, err := entry.Ed25519()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", entry.Name, err)
		}
		keys[KeyID(key)] = key
	}
	return keys, nil
}

// JWK is one public key of a JWKS.
type JWK struct {
	Type      string `json:"kty"`
	Curve     string `json:"crv"`
	X         string `json:"x"`
	ID        string `json:"kid"`
	Algorithm string `json:"alg"`
	Use       string `json:"use"`
}

// List returns the keys in the order of their ids.
func (k Keys) List() []JWK {
	list := make([]JWK, 0, len(k))
	for _, id := range slices.Sorted(maps.Keys(k)) {
		list = append(list, JWK{"OKP", "Ed25519", base64.RawURLEncoding.EncodeToString(k[id]), id, Algorithm, "sig"})
	}
	return list
}

// MarshalJSON writes a JWKS.
func (k Keys) MarshalJSON() ([]byte, error) {
	return json.Marshal(map[string][]JWK{"keys": k.List()})
}
