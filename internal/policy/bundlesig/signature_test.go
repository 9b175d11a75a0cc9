package bundlesig

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/golang-jwt/jwt/v5"
)

var bundleFiles = map[string][]byte{
	"rules.rego":  []byte("package rules\n"),
	"a/data.json": []byte(`{"b":1,"a":2}`),
	"b/data.yaml": []byte("a: 1\n"),
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func newEd25519() ed25519.PrivateKey {
	_, key, err := ed25519.GenerateKey(nil)
	return must(key, err)
}

func writePEM(t *testing.T, kind string, der []byte) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "key.pem")
	if err := os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func wantError(t *testing.T, what string, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("%s: got %v, want an error with %q", what, err, text)
	}
}

func TestEachKindOfKeySignsRepeatablyAndVerifies(t *testing.T) {
	stranger := newEd25519().Public()
	for name, key := range map[string]crypto.Signer{
		"Ed25519": newEd25519(),
		"P-256":   must(ecdsa.GenerateKey(elliptic.P256(), rand.Reader)),
		"P-384":   must(ecdsa.GenerateKey(elliptic.P384(), rand.Reader)),
		"P-521":   must(ecdsa.GenerateKey(elliptic.P521(), rand.Reader)),
		"RSA":     must(rsa.GenerateKey(rand.Reader, minRSABits)),
	} {
		signer := must(ReadPrivateKey(writePEM(t, "PRIVATE KEY", must(x509.MarshalPKCS8PrivateKey(key)))))
		trusted := must(ReadPublicKeys([]string{writePEM(t, "PUBLIC KEY", must(x509.MarshalPKIXPublicKey(key.Public())))}))
		signature := must(Sign(bundleFiles, signer))
		if !bytes.Equal(signature, must(Sign(bundleFiles, signer))) {
			t.Errorf("%s: two signatures of the same files differ", name)
		}
		listed, err := Open(signature, append([]crypto.PublicKey{stranger}, trusted...))
		if err != nil || len(listed) != len(bundleFiles) {
			t.Fatalf("%s: got %v and %v", name, listed, err)
		}
		for _, file := range listed {
			if _, err := file.Check(bundleFiles[file.Name]); err != nil {
				t.Errorf("%s: %s: %v", name, file.Name, err)
			}
		}
		_, err = Open(signature, []crypto.PublicKey{stranger})
		wantError(t, name+" against another key", err, "not made by a trusted key")
	}
}

func signatureOf(tokens ...string) []byte {
	return fmt.Appendf(nil, `{"signatures":["%s"]}`, strings.Join(tokens, `","`))
}

func TestOpenRefuses(t *testing.T) {
	key := newEd25519()
	sign := func(method jwt.SigningMethod, with any, signed claims) string {
		return must(jwt.NewWithClaims(method, signed).SignedString(with))
	}
	good := sign(jwt.SigningMethodEdDSA, key, claims{})
	altered := strings.Split(good, ".")
	altered[1] = strings.Split(sign(jwt.SigningMethodEdDSA, key, claims{Files: []File{{Name: "x"}}}), ".")[1]
	publicBytes := []byte(key.Public().(ed25519.PublicKey))
	for what, c := range map[string]struct {
		content []byte
		want    string
	}{
		"no JSON":          {[]byte("{"), "exactly one token"},
		"no token":         {[]byte(`{"signatures":[]}`), "exactly one token"},
		"two tokens":       {signatureOf(good, good), "exactly one token"},
		"no JWT":           {signatureOf("text"), "malformed"},
		"altered claims":   {signatureOf(strings.Join(altered, ".")), "trusted key"},
		"algorithm none":   {signatureOf(sign(jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, claims{})), "trusted key"},
		"HMAC of the key":  {signatureOf(sign(jwt.SigningMethodHS256, publicBytes, claims{})), "trusted key"},
		"a limiting scope": {signatureOf(sign(jwt.SigningMethodEdDSA, key, claims{Scope: "read"})), "scope"},
	} {
		_, err := Open(c.content, []crypto.PublicKey{key.Public()})
		wantError(t, what, err, c.want)
	}
	_, err := Open(signatureOf(good), nil)
	wantError(t, "no trusted key", err, "trusted key")
}

func TestCheckReturnsOnlyWhatWasSigned(t *testing.T) {
	key := newEd25519()
	signed := map[string]File{}
	for _, file := range must(Open(must(Sign(bundleFiles, key)), []crypto.PublicKey{key.Public()})) {
		signed[file.Name] = file
	}
	for _, c := range []struct{ name, content, want string }{
		{"rules.rego", "package rules\n", "package rules\n"},
		{"rules.rego", "package rules\n\n", ""},
		{"a/data.json", `{"a": 2, "b": 1}`, `{"a": 2, "b": 1}`},
		{"a/data.json", `{"a":2,"b":2}`, ""},
		{"b/data.yaml", "a: 1 # not signed\n", `{"a":1}`},
		{"b/data.yaml", "a: 2\n", ""},
		{"b/data.yaml", "a: [\n", ""},
	} {
		got, err := signed[c.name].Check([]byte(c.content))
		if string(got) != c.want || (err == nil) != (c.want != "") {
			t.Errorf("%s as %q: got %q and %v, want %q", c.name, c.content, got, err, c.want)
		}
	}
	for algorithm, want := range map[string]string{"MD5": "broken hash", "SHA-1": "broken hash", "CRC": "cannot be checked"} {
		_, err := File{Name: "rules.rego", Algorithm: algorithm}.Check(nil)
		wantError(t, algorithm, err, want)
	}
}

func TestAFingerprintFollowsTheFilesAlone(t *testing.T) {
	first := must(Sign(bundleFiles, newEd25519()))
	respaced := append([]byte(" "), must(Sign(bundleFiles, newEd25519()))...)
	other := must(Sign(map[string][]byte{"rules.rego": nil}, newEd25519()))
	if got := Fingerprint(first); got == "" || got != Fingerprint(respaced) || got == Fingerprint(other) {
		t.Errorf("got %q, %q when respaced, and %q for other files", got, Fingerprint(respaced), Fingerprint(other))
	}
}

func TestAnUnfitKeyIsRefused(t *testing.T) {
	weak := must(ecdsa.GenerateKey(elliptic.P224(), rand.Reader))
	short := must(rsa.GenerateKey(rand.Reader, 1024)) //nolint:gosec // It must be refused.
	private := writePEM(t, "EC PRIVATE KEY", must(x509.MarshalECPrivateKey(weak)))
	public := writePEM(t, "RSA PUBLIC KEY", x509.MarshalPKCS1PublicKey(&short.PublicKey))
	for path, want := range map[string]string{
		private:                      "P-256",
		public:                       "needs a PRIVATE KEY",
		"-----BEGIN PUBLIC KEY-----": "not its content",
		writePEM(t, "ENCRYPTED PRIVATE KEY", []byte("x")): "encrypted",
		writePEM(t, "EC PARAMETERS", []byte("x")):         "no key",
	} {
		_, err := ReadPrivateKey(path)
		wantError(t, "signing", err, want)
	}
	for path, want := range map[string]string{private: "this is a private key", public: "2048 bits"} {
		_, err := ReadPublicKeys([]string{path})
		wantError(t, "verifying", err, want)
	}
}
