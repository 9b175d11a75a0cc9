// Package bearertest is an identity provider for tests.
package bearertest

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"encoding/json"
	"maps"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/golang-jwt/jwt/v5"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/access/bearer"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// Provider signs tokens for the audience "pdp".
type Provider struct {
	bearer.Issuer
	JWKS []byte
	Now  func() time.Time

	key    crypto.Signer
	method jwt.SigningMethod
}

// New returns a provider with a new ES256 key, which it publishes as SPIFFE does.
func New(t testing.TB, name string) *Provider {
	t.Helper()
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	testbed.Check(t, err)
	return withKey(t, name, key, jwt.SigningMethodES256, "jwt-svid")
}

// NewRSA returns a provider with a new RS256 key, as Kubernetes and most others have.
func NewRSA(t testing.TB, name string) *Provider {
	t.Helper()
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	testbed.Check(t, err)
	return withKey(t, name, key, jwt.SigningMethodRS256, "sig")
}

func withKey(t testing.TB, name string, key crypto.Signer, method jwt.SigningMethod, use string) *Provider {
	t.Helper()
	jwks, err := json.Marshal(jose.JSONWebKeySet{Keys: []jose.JSONWebKey{{Key: key.Public(), KeyID: "key-1", Use: use}}})
	testbed.Check(t, err)
	keys, err := envelope.ParseJWKS(jwks)
	testbed.Check(t, err)
	return &Provider{Issuer: bearer.Issuer{Name: name, Keys: envelope.KeySet(keys)}, JWKS: jwks, Now: time.Now, key: key, method: method}
}

// Token signs a good token for the subject, with changes to its claims. A nil change removes one.
func (p *Provider) Token(t testing.TB, subject string, changes map[string]any) string {
	t.Helper()
	now := p.Now()
	claims := jwt.MapClaims{"iss": p.Name, "sub": subject, "aud": []string{"pdp"}, "iat": now.Unix(), "exp": now.Add(time.Hour).Unix()}
	maps.Copy(claims, changes)
	maps.DeleteFunc(claims, func(_ string, value any) bool { return value == nil })
	token := jwt.NewWithClaims(p.method, claims)
	token.Header["kid"] = "key-1"
	signed, err := token.SignedString(p.key)
	testbed.Check(t, err)
	return signed
}
