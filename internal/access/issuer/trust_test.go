package issuer

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"encoding/json"
	"log/slog"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"
	"github.com/golang-jwt/jwt/v5"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/access/bearer"
)

func TestAnOutsideIssuerMayUseAnyUsualAlgorithm(t *testing.T) {
	rsaKey := must(rsa.GenerateKey(rand.Reader, 2048))
	signers := map[string]crypto.Signer{
		"rsa":   rsaKey,
		"p-384": must(ecdsa.GenerateKey(elliptic.P384(), rand.Reader)),
		"p-521": must(ecdsa.GenerateKey(elliptic.P521(), rand.Reader)),
		"weak":  must(rsa.GenerateKey(rand.Reader, 1024)), //nolint:gosec // It must be refused.
	}
	published := []jose.JSONWebKey{{Key: rsaKey.Public(), KeyID: "stated", Algorithm: "RS256"}}
	for id, signer := range signers {
		published = append(published, jose.JSONWebKey{Key: signer.Public(), KeyID: id})
	}
	signers["stated"] = rsaKey
	path := filepath.Join(t.TempDir(), "jwks.json")
	write(t, path, string(must(json.Marshal(jose.JSONWebKeySet{Keys: published}))))

	var log strings.Builder
	keys := must(trustFile(path, TrustOptions{Log: slog.New(slog.NewTextHandler(&log, nil))}))
	if !strings.Contains(log.String(), "key 'weak'") {
		t.Errorf("the log does not name the weak key: %s", &log)
	}
	sealTokens := envelope.NewTokenVerifier(envelope.TokenOptions{Keys: []envelope.KeySource{keys}})
	bearerTokens := bearer.Verifier{Issuers: []bearer.Issuer{{Name: "outside", Keys: keys}}, Audience: "pdp"}
	now := time.Now()
	for _, c := range []struct {
		id, algorithm string
		good          bool
	}{
		{"rsa", "RS256", true}, {"rsa", "RS384", true}, {"rsa", "RS512", true},
		{"rsa", "PS256", true}, {"rsa", "PS384", true}, {"rsa", "PS512", true},
		{"p-384", "ES384", true}, {"p-521", "ES512", true},
		{"stated", "RS256", true}, {"stated", "PS256", false}, {"weak", "RS256", false},
	} {
		claims := jwt.MapClaims{"iss": "outside", "aud": "pdp", "sub": "a", "iat": now.Unix(), "exp": now.Unix() + 60}
		token := jwt.NewWithClaims(jwt.GetSigningMethod(c.algorithm), claims)
		token.Header["kid"] = c.id
		if _, _, err := bearerTokens.Verify(t.Context(), must(token.SignedString(signers[c.id])), now); (err == nil) != c.good {
			t.Errorf("a bearer token, %s under %s: %v", c.algorithm, c.id, err)
		}
		for _, name := range []string{"scp", "wid", "exec_id", "jti"} {
			claims[name] = "a"
		}
		if _, err := sealTokens.Verify(t.Context(), must(token.SignedString(signers[c.id])), now); (err == nil) != c.good {
			t.Errorf("a SEAL token, %s under %s: %v", c.algorithm, c.id, err)
		}
	}
}
