package bearer_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/seal-pdp/seal-pdp/internal/access/bearer"
	"github.com/seal-pdp/seal-pdp/internal/dev/bearertest"
)

type object = map[string]any

func TestVerify(t *testing.T) {
	first, second, spiffe := bearertest.New(t, "https://first"), bearertest.New(t, "https://second"), bearertest.New(t, "spiffe://example.org")
	verifier := bearer.Verifier{Issuers: []bearer.Issuer{first.Issuer, second.Issuer, spiffe.Issuer}, Audience: "pdp"}
	now := time.Now()
	claims := jwt.MapClaims{"iss": first.Name, "sub": "a", "aud": "pdp", "exp": now.Unix() + 3600}
	unsigned, _ := jwt.NewWithClaims(jwt.SigningMethodNone, claims).SignedString(jwt.UnsafeAllowNoneSignatureType)
	symmetric, _ := jwt.NewWithClaims(jwt.SigningMethodHS256, claims).SignedString(first.JWKS)
	for name, c := range map[string]struct{ token, issuer, fault string }{
		"good":                  {token: second.Token(t, "a", nil), issuer: second.Name},
		"one audience":          {token: first.Token(t, "a", object{"aud": "pdp"}), issuer: first.Name},
		"an OAuth scope":        {token: first.Token(t, "a", object{"scp": "openid"}), issuer: first.Name},
		"SVID without iss":      {token: spiffe.Token(t, "spiffe://example.org/a", object{"iss": nil}), issuer: spiffe.Name},
		"SVID of other domain":  {token: spiffe.Token(t, "spiffe://example.org.test/a", nil), fault: "not trusted"},
		"another issuer's key":  {token: second.Token(t, "a", object{"iss": first.Name}), fault: "signature"},
		"unknown issuer":        {token: first.Token(t, "a", object{"iss": "https://third"}), fault: "not trusted"},
		"other audience":        {token: first.Token(t, "a", object{"aud": "vault"}), fault: "aud that includes 'pdp'"},
		"no audience":           {token: first.Token(t, "a", object{"aud": nil}), fault: "aud that includes"},
		"no expiry":             {token: first.Token(t, "a", object{"exp": nil}), fault: "needs an exp"},
		"expired":               {token: first.Token(t, "a", object{"exp": now.Unix() - 31}), fault: "expired"},
		"early":                 {token: first.Token(t, "a", object{"nbf": now.Unix() + 60}), fault: "future"},
		"a SEAL security token": {token: first.Token(t, "a", object{"scp": "c", "exec_id": "e"}), fault: "SEAL"},
		"alg none":              {token: unsigned, fault: "signature"},
		"HMAC":                  {token: symmetric, fault: "signature"},
		"no JWT":                {token: "a.b", fault: "not a JWT"},
		"huge":                  {token: strings.Repeat("a", 1<<16), fault: "longer"},
	} {
		_, issuer, err := verifier.Verify(t.Context(), c.token, now)
		if issuer != c.issuer || (err == nil) != (c.fault == "") || err != nil && !strings.Contains(err.Error(), c.fault) {
			t.Errorf("%s: got issuer %q and %v; want %q and %q", name, issuer, err, c.issuer, c.fault)
		}
	}
}

func TestClaimsAreFoundByDottedNames(t *testing.T) {
	claims := bearer.Claims{
		"https://example.com/roles": []any{"a", object{}, true}, "realm": object{"roles": "b"}, "realm.roles": "c",
		"kubernetes.io": object{"pod": object{"name": "d"}},
	}
	for name, want := range map[string][]string{
		"https://example.com/roles": {"a", "true"}, "realm.roles": {"c"}, "kubernetes.io.pod.name": {"d"},
		"kubernetes.io.pod": nil, "kubernetes.ioXpod.name": nil, "Realm.roles": nil, "": nil,
	} {
		if got := claims.Values(name); !slices.Equal(got, want) {
			t.Errorf("%q: got %q, want %q", name, got, want)
		}
	}
}
