package principal

import (
	"crypto/ed25519"
	"encoding/base64"
	"fmt"

	"github.com/go-jose/go-jose/v4"
)

// WeakKey reports whether key is a point of small order, for which anyone can sign.
// crypto/ed25519 accepts every point. go-jose knows the weak ones, in all their encodings.
func WeakKey(key ed25519.PublicKey) bool {
	jwk := fmt.Appendf(nil, `{"kty":"OKP","crv":"Ed25519","x":"%s"}`, base64.RawURLEncoding.EncodeToString(key))
	return new(jose.JSONWebKey).UnmarshalJSON(jwk) != nil
}
