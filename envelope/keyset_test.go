package envelope_test

import (
	"encoding/base64"
	"encoding/json"
	"strings"
	"testing"

	"github.com/go-jose/go-jose/v4"

	"github.com/seal-pdp/seal-pdp/envelope"
)

func jwkText(t testing.TB, jwk jose.JSONWebKey) string {
	t.Helper()
	text, err := json.Marshal(jwk)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestParseJWKSKeepsSigningKeys(t *testing.T) {
	members := []string{
		`{"kty":"RSA","use":"enc"}`,
		`{"kty":"EC","crv":"secp256k1"}`,
		`{"kty":"RSA","alg":"RSA-OAEP"}`,
		`{"kty":"RSA","key_ops":["encrypt"]}`,
	}
	for _, signer := range tokenSigners() {
		members = append(members, jwkText(t, jose.JSONWebKey{Key: signer.Public()}))
	}
	keys, err := envelope.ParseJWKS([]byte(`{"keys":[` + strings.Join(members, ",") + `]}`))
	if err != nil || len(keys) != 3 {
		t.Fatalf("%d keys, %v", len(keys), err)
	}
	for algorithm := range tokenSigners() {
		token := mintToken(t, algorithm, `{"alg":"`+algorithm+`","kid":"any"}`, goodClaims)
		if got := tokenReason(t, verifierOf(envelope.KeySet(keys)), token, tokenTime); got != "" {
			t.Errorf("%s: %s", algorithm, got)
		}
	}
}

func TestParseJWKSNamesTheFault(t *testing.T) {
	ed := tokenSigners()["EdDSA"]
	weak := base64.RawURLEncoding.EncodeToString([]byte(strings.Repeat("\xff", 128)))
	for _, c := range [][2]string{
		{`-----BEGIN PUBLIC KEY-----`, "PEM"},
		{`{"keys":`, "not valid JSON"},
		{`[]`, `list at "keys"`},
		{`{"keys":[]}`, "no usable signing key"},
		{`{"keys":[7]}`, "key 1: a key is an object"},
		{`{"keys":[{"kty":"RSA","use":"enc","kid":"e"}]}`, "key 'e' has use 'enc'"},
		{`{"keys":[{"kty":"oct","k":"c2VjcmV0"}]}`, "private or symmetric"},
		{jwkText(t, jose.JSONWebKey{Key: ed}), "private or symmetric"},
		{jwkText(t, jose.JSONWebKey{Key: ed.Public(), Algorithm: "RS256"}), "one for EdDSA"},
		{`{"kty":"RSA","e":"AQAB","n":"` + weak + `"}`, "2048"},
		{`{"kty":"OKP","crv":"Ed25519","x":"` + strings.Repeat("A", 43) + `"}`, "low-order"},
	} {
		if _, err := envelope.ParseJWKS([]byte(c[0])); err == nil || !strings.Contains(err.Error(), c[1]) {
			t.Errorf("%s: got %v, want %q", c[0], err, c[1])
		}
	}
}

func FuzzParseJWKS(f *testing.F) {
	for _, signer := range tokenSigners() {
		f.Add(`{"keys":[` + jwkText(f, jose.JSONWebKey{Key: signer.Public()}) + `]}`)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if keys, err := envelope.ParseJWKS([]byte(text)); (err == nil) == (len(keys) == 0) {
			t.Fatalf("%d keys with error %v", len(keys), err)
		}
	})
}
