package envelope

import (
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"

	"github.com/seal-pdp/seal-pdp/internal/access/jwks"
)

// Key is a public key that is trusted to sign tokens.
type Key struct {
	// ID is the key's kid. A key without one is tried for any token of its algorithm.
	ID string
	// Algorithm is EdDSA, or RS, PS or ES at 256, 384 or 512, as in RS256. The key verifies no other.
	Algorithm string
	// Public is an *rsa.PublicKey, an *ecdsa.PublicKey or an ed25519.PublicKey.
	Public crypto.PublicKey
}

// KeySource supplies trusted keys, which may change. It must be safe for concurrent use.
type KeySource interface {
	// Keys returns the keys that are trusted now. It is called for every token, so it must be cheap.
	// Neither side modifies the result.
	Keys() []Key
	// Refresh is called when no source has a key for a token. Anyone can cause that, so a source
	// that fetches must limit how often it does. A source that cannot fetch keeps the keys it has.
	Refresh(ctx context.Context)
}

// KeySet is a [KeySource] that never changes.
type KeySet []Key

// Keys returns s.
func (s KeySet) Keys() []Key { return s }

// Refresh has nothing to fetch.
func (KeySet) Refresh(context.Context) {}

// ErrNoKeys is what [ParseJWKS] wraps when a well-formed set has no key that can verify a token.
var ErrNoKeys = jwks.ErrNoKeys

// ParseJWKS reads a JSON Web Key Set, or a single key. It skips keys for other uses and algorithms, and those that
// are private, symmetric, weak or damaged. If that leaves none, the error says why each was skipped.
// An RSA key that states no algorithm is one for RS256.
func ParseJWKS(data []byte) ([]Key, error) {
	set, err := jwks.ParseTokenKeys(data, "")
	if err != nil {
		return nil, err
	}
	keys := make([]Key, len(set.Keys))
	for i, key := range set.Keys {
		keys[i] = Key{ID: key.ID, Algorithm: key.Algorithms[0], Public: key.Public}
	}
	return keys, nil
}

func (k Key) same(other Key) bool {
	if k.ID != other.ID || k.Algorithm != other.Algorithm {
		return false
	}
	switch public := k.Public.(type) {
	case ed25519.PublicKey:
		return public.Equal(other.Public)
	case *rsa.PublicKey:
		return k.Public == other.Public || public.Equal(other.Public)
	case *ecdsa.PublicKey:
		return k.Public == other.Public || public.Equal(other.Public)
	}
	return false
}
