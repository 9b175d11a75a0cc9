package principal

import (
	"crypto/ed25519"
	"encoding/base64"

	"github.com/seal-pdp/seal-pdp/internal/access/jwks"
)

// WeakKey reports whether key is a point of small order, for which anyone can sign.
// crypto/ed25519 accepts every point, so the key is put to the same check as one in a key set.
func WeakKey(key ed25519.PublicKey) bool {
	_, err := jwks.DecodePublicKey(map[string]string{"kty": "OKP", "crv": "Ed25519", "x": base64.RawURLEncoding.EncodeToString(key)})
	return err != nil
}
