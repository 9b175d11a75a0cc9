package envelope_test

import (
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"errors"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	edHeader   = `{"alg":"EdDSA","kid":"EdDSA"}`
	goodClaims = `{"sub":"agent","scp":"open","wid":"pod","exec_id":"run","jti":"n","iat":1000,"exp":2000}`
)

var tokenTime = time.Unix(1000, 0)

var tokenSigners = sync.OnceValue(func() map[string]crypto.Signer {
	rsaKey, _ := rsa.GenerateKey(rand.Reader, 2048)
	ecKey, _ := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	return map[string]crypto.Signer{"RS256": rsaKey, "ES256": ecKey, "EdDSA": ed25519.NewKeyFromSeed(make([]byte, 32))}
})

func tokenKeys() (keys envelope.KeySet) {
	for algorithm, signer := range tokenSigners() {
		keys = append(keys, envelope.Key{ID: algorithm, Algorithm: algorithm, Public: signer.Public()})
	}
	return keys
}

func mintToken(t testing.TB, algorithm, header, claims string) string {
	t.Helper()
	encode := base64.RawURLEncoding.EncodeToString
	signed := encode([]byte(header)) + "." + encode([]byte(claims))
	signature, err := jwt.GetSigningMethod(algorithm).Sign(signed, tokenSigners()[algorithm])
	if err != nil {
		t.Fatal(err)
	}
	return signed + "." + encode(signature)
}

func verifierOf(source envelope.KeySource) *envelope.TokenVerifier {
	return envelope.NewTokenVerifier(envelope.TokenOptions{Keys: []envelope.KeySource{source}})
}

// tokenReason returns "" for an accepted token.
func tokenReason(t *testing.T, verifier *envelope.TokenVerifier, token string, now time.Time) string {
	t.Helper()
	claims, err := verifier.Verify(t.Context(), token, now)
	if err == nil {
		return ""
	}
	refusal, ok := errors.AsType[*seal.Error](err)
	if !ok {
		t.Fatalf("not a refusal: %v", err)
	}
	want := seal.TokenVerificationFailed
	if refusal.Reason == "token_expired" {
		want = seal.TokenExpired
	}
	if refusal.Code != want || (claims != nil) != (want == seal.TokenExpired) {
		t.Fatalf("%s came with code %d and claims %v", refusal.Reason, refusal.Code, claims)
	}
	return refusal.Reason
}

func TestTokenOfEachAlgorithm(t *testing.T) {
	for algorithm := range tokenSigners() {
		for _, kid := range []string{"", `,"kid":"` + algorithm + `"`} {
			token := mintToken(t, algorithm, `{"alg":"`+algorithm+`"`+kid+`}`, goodClaims)
			c, err := verifierOf(tokenKeys()).Verify(t.Context(), token, tokenTime)
			if err != nil {
				t.Fatalf("%s%s: %v", algorithm, kid, err)
			}
			got := strings.Join([]string{c.Subject, c.Context, c.Workload, c.Execution, c.ID, c.All.Get("exp").Raw()}, " ")
			if got != "agent open pod run n 2000" || c.IssuedAt.Unix() != 1000 || c.ExpiresAt.Unix() != 2000 {
				t.Errorf("claims: %+v", c)
			}
		}
	}
}

func TestTokenRefusals(t *testing.T) {
	header := func(text string) string { return mintToken(t, "EdDSA", text, goodClaims) }
	claims := func(from, to string) string {
		return mintToken(t, "EdDSA", edHeader, strings.Replace(goodClaims, from, to, 1))
	}
	good, other := header(edHeader), claims("agent", "other")
	for want, tokens := range map[string][]string{
		"": {
			claims(`1000`, `1030`), claims(`2000`, `87400`), claims(`2000`, `995`), claims(`1000`, `999.5`),
			claims(`{`, `{"SUB":7,"tenant_id":null,"aud":7,`),
		},
		"token_too_large": {claims("agent", strings.Repeat("a", 20_000))},
		"token_malformed": {
			"", "a.b.c", good + "=", good + "\n",
			header(`{"alg":"none","alg":"EdDSA"}`), header(`{"alg":"EdDSA","crit":["x"]}`), header(`{"alg":"EdDSA","kid":1}`),
		},
		"token_algorithm":     {header(`{"alg":"none"}`), header(`{"alg":"HS256","kid":"RS256"}`), header(`{"alg":"x"}`), header(`{}`)},
		"token_key_unknown":   {header(`{"alg":"EdDSA","kid":"RS256"}`), header(`{"alg":"EdDSA","kid":"new"}`)},
		"token_signature":     {other[:strings.LastIndex(other, ".")] + good[strings.LastIndex(good, "."):]},
		"token_lifetime":      {claims(`2000`, `87401`)},
		"token_not_yet_valid": {claims(`1000`, `1031`), claims(`{`, `{"nbf":1031,`)},
		"token_expired":       {claims(`2000`, `994`)},
		"token_claims": {
			claims(`"sub"`, `"Sub"`), claims(`"scp"`, `"x"`), claims(`"wid"`, `"x"`), claims(`"exec_id"`, `"x"`), claims(`"jti"`, `"x"`),
			claims(`"iat"`, `"x"`), claims(`"exp"`, `"x"`), claims(`{`, `{"sub":"root",`), claims(`"open"`, `["open"]`), claims(`2000`, `"2000"`),
			claims(`2000`, `1e999`), claims(`pod`, `a\r\nb`), claims(`agent`, ``), claims(`{`, `{"tenant_id":1,`), claims(goodClaims, `null`),
		},
	} {
		for i, token := range tokens {
			if got := tokenReason(t, verifierOf(tokenKeys()), token, tokenTime); got != want {
				t.Errorf("token %d of %q: got %q", i, want, got)
			}
		}
	}
}

func TestTokenIssuerAndAudience(t *testing.T) {
	verifier := envelope.NewTokenVerifier(envelope.TokenOptions{Keys: []envelope.KeySource{tokenKeys()}, Issuer: "i", Audience: "a"})
	for added, want := range map[string]string{
		`"iss":"i","aud":"a"`: "", `"iss":"i","aud":["b","a"]`: "", `"aud":"a"`: "token_issuer",
		`"iss":"I","aud":"a"`: "token_issuer", `"iss":"i"`: "token_audience", `"iss":"i","aud":["b"]`: "token_audience",
	} {
		if got := tokenReason(t, verifier, mintToken(t, "EdDSA", edHeader, "{"+added+","+goodClaims[1:]), tokenTime); got != want {
			t.Errorf("%s: got %q, want %q", added, got, want)
		}
	}
}

type rotatingKeys struct{ current, published []envelope.Key }

func (r *rotatingKeys) Keys() []envelope.Key    { return r.current }
func (r *rotatingKeys) Refresh(context.Context) { r.current = r.published }

func TestCachedTokenFollowsTimeAndKeys(t *testing.T) {
	source := &rotatingKeys{published: tokenKeys()}
	verifier, token := verifierOf(source), mintToken(t, "EdDSA", edHeader, goodClaims)
	expect := func(now time.Time, want string) {
		t.Helper()
		if got := tokenReason(t, verifier, token, now); got != want {
			t.Fatalf("got %q, want %q", got, want)
		}
	}
	expect(tokenTime, "")
	if allocations := testing.AllocsPerRun(100, func() { _, _ = verifier.Verify(t.Context(), token, tokenTime) }); allocations > 0 {
		t.Errorf("a cached token takes %v allocations", allocations)
	}
	expect(time.Unix(2006, 0), "token_expired")
	replacement, _, _ := ed25519.GenerateKey(nil)
	source.current = []envelope.Key{{ID: "EdDSA", Algorithm: "EdDSA", Public: replacement}}
	expect(tokenTime, "token_signature")
	source.current, source.published = nil, nil
	expect(tokenTime, "token_key_unknown")
}

func FuzzTokenClaims(f *testing.F) {
	f.Add(edHeader, goodClaims)
	verifier := verifierOf(tokenKeys())
	f.Fuzz(func(t *testing.T, header, claims string) {
		token := mintToken(t, "EdDSA", header, claims)
		if first, again := tokenReason(t, verifier, token, tokenTime), tokenReason(t, verifier, token, tokenTime); first != again {
			t.Fatalf("%q, and from the cache %q", first, again)
		}
	})
}
