package issuer

import (
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/seal-pdp/seal-pdp/envelope"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func write(t *testing.T, path, text string) {
	t.Helper()
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
}

func open(t testing.TB, dir string, options Options) *Issuer {
	opened := must(Open(dir, options))
	t.Cleanup(func() { _ = opened.Close() })
	return opened
}

// another returns an issuer with a key of its own.
func another(t *testing.T) *Issuer { return open(t, t.TempDir(), Options{}) }

func issue(t *testing.T, from *Issuer) string {
	return must(from.Issue(t.Context(), envelope.Claims{
		Subject: "agent", Context: "open", Workload: "pod", Execution: "run", Tenant: "acme",
		IssuedAt: time.Now(), ExpiresAt: time.Now().Add(time.Hour),
	}))
}

func TestTokensOutliveARestart(t *testing.T) {
	dir, options := t.TempDir(), Options{Issuer: "pdp", Audience: "agents"}
	token := issue(t, open(t, dir, options))
	verifier := envelope.NewTokenVerifier(envelope.TokenOptions{
		Keys: []envelope.KeySource{open(t, dir, options)}, Issuer: "pdp", Audience: "agents",
	})
	if claims, err := verifier.Verify(t.Context(), token, time.Now()); err != nil || claims.Tenant != "acme" {
		t.Fatalf("%+v, %v", claims, err)
	}
	if _, err := verifier.Verify(t.Context(), issue(t, open(t, t.TempDir(), options)), time.Now()); err == nil {
		t.Error("another issuer's token verified")
	}
}

func TestAChangedPublicKeyIsNamed(t *testing.T) {
	dir := t.TempDir()
	first := open(t, dir, Options{})
	issue(t, first)
	_ = first.Close()
	good := must(os.ReadFile(first.ringPath))
	for _, field := range []string{`"x":"`, `"kid":"`, `"keys":{"`} {
		for offset := range 8 {
			damaged := []byte(string(good))
			damaged[strings.Index(string(good), field)+len(field)+offset] ^= 1
			write(t, first.ringPath, string(damaged))
			if _, err := Open(dir, Options{}); err == nil || !strings.Contains(err.Error(), first.ringPath) {
				t.Fatalf("a flipped bit after %s gave %v", field, err)
			}
		}
	}
}

func TestAnUnreadableRingIsLeftAlone(t *testing.T) {
	for text, want := range map[string]string{`{"version":2,"keys":7}`: "format version 2", ``: "damaged", `{"version":1}`: "Ed25519"} {
		dir := t.TempDir()
		write(t, filepath.Join(dir, localFile), text)
		if _, err := Open(dir, Options{}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: %v", text, err)
		}
		if got := must(os.ReadFile(filepath.Join(dir, localFile))); string(got) != text {
			t.Errorf("%q was replaced", text)
		}
	}
}

func TestTrustFileFollowsItsFile(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		path, outside := filepath.Join(t.TempDir(), "jwks.json"), another(t)
		if _, err := trustFile(path, TrustOptions{}); err == nil || !strings.Contains(err.Error(), path) {
			t.Fatalf("a missing file: %v", err)
		}
		write(t, path, "\ufeff"+string(outside.JWKS()))
		verifier := envelope.NewTokenVerifier(envelope.TokenOptions{Keys: []envelope.KeySource{must(trustFile(path, TrustOptions{}))}})
		token := issue(t, outside)
		for _, step := range []struct {
			text    string
			trusted bool
		}{{`{"keys":[`, true}, {`{"keys":[]}`, false}, {string(outside.JWKS()), true}, {string(another(t).JWKS()), false}} {
			write(t, path, step.text)
			time.Sleep(rereadEvery)
			if _, err := verifier.Verify(t.Context(), token, time.Now()); (err == nil) != step.trusted {
				t.Errorf("with %s: %v", step.text, err)
			}
		}
	})
}
