package jwks_test

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/rsa"
	"encoding/base64"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/access/jwks"
)

var encode = base64.RawURLEncoding.EncodeToString

func edKey(id string) string {
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	return fmt.Sprintf(`{"kty":"OKP","crv":"Ed25519","kid":%q,"x":%q}`, id, encode(key[ed25519.SeedSize:]))
}

func keySet(keys ...string) string { return `{"keys":[` + strings.Join(keys, ",") + `]}` }

func idsOf(set jwks.TokenKeys) (ids []string) {
	for _, key := range set.Keys {
		ids = append(ids, key.ID)
	}
	return ids
}

func TestABadKeyIsSkippedAndNamed(t *testing.T) {
	for fault, bad := range map[string]string{
		"2048":                 `{"kid":"bad","kty":"RSA","e":"AQAB","n":"` + encode([]byte(strings.Repeat("\xff", 128))) + `"}`,
		"exponent":             `{"kid":"bad","kty":"RSA","e":"BA","n":"` + encode([]byte(strings.Repeat("\xff", 256))) + `"}`,
		"low-order":            `{"kid":"bad","kty":"OKP","crv":"Ed25519","x":"` + strings.Repeat("A", 43) + `"}`,
		"invalid EC key":       `{"kid":"bad","kty":"EC","crv":"P-384"}`,
		"private or symmetric": `{"kid":"bad","kty":"oct","k":"c2VjcmV0"}`,
		"must be a string":     strings.Replace(edKey("bad"), "{", `{"alg":["EdDSA"],`, 1),
		"one for EdDSA":        strings.Replace(edKey("bad"), "{", `{"alg":"PS256",`, 1),
	} {
		set, err := jwks.ParseTokenKeys([]byte(keySet(bad, edKey("good"))), "")
		faults := strings.Join(set.Faults, "\n")
		if err != nil || !slices.Equal(idsOf(set), []string{"good"}) || !strings.Contains(faults, "key 'bad'") ||
			!strings.Contains(faults, fault) {
			t.Errorf("%s: got the keys %q, the faults %q and %v", fault, idsOf(set), faults, err)
		}
	}
}

func TestAnRSAKeyLoadsAsProvidersWriteIt(t *testing.T) {
	private, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		t.Fatal(err)
	}
	modulus := private.N.Bytes()
	for name, members := range map[string]string{
		"padded":            `"n":"` + base64.URLEncoding.EncodeToString(modulus) + `"`,
		"standard alphabet": `"n":"` + base64.StdEncoding.EncodeToString(modulus) + `"`,
		"leading zero":      `"n":"` + encode(append([]byte{0}, modulus...)) + `"`,
		"unreadable x5c":    `"n":"` + encode(modulus) + `","x5c":["-"],"x5t":"-","x5u":"%"`,
	} {
		set, err := jwks.ParseTokenKeys([]byte(`{"kty":"RSA","e":"AQAB",`+members+`}`), "")
		if err != nil || !private.PublicKey.Equal(set.Keys[0].Public) {
			t.Errorf("%s: got %v, %v", name, set, err)
		}
	}
}

func TestOnlyTheNamedTrustDomainCounts(t *testing.T) {
	ours, theirs := keySet(edKey("ours")), keySet(edKey("theirs"))
	inBase64 := func(text string) string { return base64.StdEncoding.EncodeToString([]byte(text)) }
	for _, file := range []string{
		fmt.Sprintf(`{"example.org":%q,"partner.example":%q}`, inBase64(ours), inBase64(theirs)),
		fmt.Sprintf(`{"spiffe://example.org":%q,"spiffe://partner.example":%q}`, inBase64(ours), inBase64(theirs)),
		fmt.Sprintf(`{"trust_domains":{"example.org":%s,"partner.example":%s}}`, ours, theirs),
	} {
		set, err := jwks.ParseTokenKeys([]byte(file), "example.org")
		if err != nil || !slices.Equal(idsOf(set), []string{"ours"}) {
			t.Errorf("%s: got %q, %v", file, idsOf(set), err)
		}
		if _, err := jwks.ParseTokenKeys([]byte(file), "third.example"); !errors.Is(err, jwks.ErrNoKeys) {
			t.Errorf("%s: for a domain that it lacks, got %v", file, err)
		}
		if _, err := jwks.ParseTokenKeys([]byte(file), ""); err == nil {
			t.Errorf("%s: loads without a trust domain", file)
		}
	}
}

func FuzzParseTokenKeys(f *testing.F) {
	f.Add(keySet(edKey("a")), "")
	f.Add(`{"a":"`+base64.StdEncoding.EncodeToString([]byte(keySet(edKey("a"))))+`"}`, "a")
	f.Fuzz(func(t *testing.T, text, trustDomain string) {
		set, err := jwks.ParseTokenKeys([]byte(text), trustDomain)
		if (err == nil) == (len(set.Keys) == 0) {
			t.Fatalf("%d keys with the error %v", len(set.Keys), err)
		}
	})
}
