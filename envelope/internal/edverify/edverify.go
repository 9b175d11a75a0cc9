// Package edverify checks Ed25519 signatures under keys that sign again and again. It accepts exactly
// what crypto/ed25519 accepts, and is faster because it keeps each key decompressed, with its tables.
package edverify

import (
	"crypto/ed25519"
	"crypto/fips140"

	voi "github.com/oasisprotocol/curve25519-voi/primitives/ed25519"

	"github.com/seal-pdp/seal-pdp/internal/base/cache"
)

const (
	cacheBytes = 16 << 20
	// keyBytes is about the size of an expanded key with its entry.
	keyBytes = 2 << 10
)

var (
	expanded   = cache.New[*voi.ExpandedPublicKey](cacheBytes)
	likeStdlib = &voi.Options{Verify: voi.VerifyOptionsStdLib}
)

// Verify is [ed25519.Verify], but for returning false on a key of the wrong length.
func Verify(key ed25519.PublicKey, message, signature []byte) bool {
	if len(key) != ed25519.PublicKeySize {
		return false
	}
	if fips140.Enabled() {
		return ed25519.Verify(key, message, signature)
	}
	prepared, ok := expanded.Get(string(key))
	if !ok {
		var err error
		prepared, err = voi.NewExpandedPublicKey(voi.PublicKey(key))
		if err != nil {
			return false
		}
		expanded.Put(string(key), prepared, keyBytes)
	}
	return voi.VerifyExpandedWithOptions(prepared, message, signature, likeStdlib)
}
