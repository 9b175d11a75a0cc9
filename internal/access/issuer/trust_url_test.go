package issuer

import (
	"context"
	"crypto/ed25519"
	"encoding/base64"
	"encoding/pem"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/base/outbound"
)

var quiet = slog.New(slog.DiscardHandler)

// keyServer answers with its text after 50 ms. It fails while that is empty, and hangs while it is "hang".
type keyServer struct {
	text    atomic.Value
	fetches atomic.Int32
}

func (s *keyServer) RoundTrip(request *http.Request) (*http.Response, error) {
	s.fetches.Add(1)
	time.Sleep(50 * time.Millisecond)
	text, _ := s.text.Load().(string)
	switch text {
	case "":
		return nil, errors.New("connection refused")
	case "hang":
		<-request.Context().Done()
		return nil, request.Context().Err()
	}
	return &http.Response{StatusCode: http.StatusOK, Body: io.NopCloser(strings.NewReader(text))}, nil
}

func (s *keyServer) trust(t *testing.T, text string) envelope.KeySource {
	s.text.Store(text)
	source, stop, err := Trust("https://issuer.test/keys", TrustOptions{Transport: s, Log: quiet})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = stop() })
	return source
}

func verifierOf(sources ...envelope.KeySource) func(token string) bool {
	verifier := envelope.NewTokenVerifier(envelope.TokenOptions{Keys: sources})
	return func(token string) bool {
		_, err := verifier.Verify(context.Background(), token, time.Now())
		return err == nil
	}
}

func TestAnUnknownKeyCausesOneFetchInFiveSeconds(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var server keyServer
		fresh, stranger := another(t), issue(t, another(t))
		accepts := verifierOf(server.trust(t, string(another(t).JWKS())))
		server.text.Store(string(fresh.JWKS()))
		var callers sync.WaitGroup
		for range 50 {
			callers.Go(func() {
				if !accepts(issue(t, fresh)) {
					t.Error("a token under the new key was refused")
				}
			})
		}
		callers.Wait()
		for start := time.Now(); time.Since(start) < 11*time.Second; time.Sleep(100 * time.Millisecond) {
			accepts(stranger)
		}
		if got := server.fetches.Load(); got != 4 {
			t.Errorf("%d fetches; want the first, one for the new key and two for the stranger", got)
		}
	})
}

func TestKeysLastThroughAnOutageAndEndWhenWithdrawn(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var server keyServer
		outside := another(t)
		accepts, token, published := verifierOf(server.trust(t, "")), issue(t, outside), string(outside.JWKS())
		for _, step := range []struct {
			text    string
			trusted bool
		}{{"", false}, {published, true}, {"", true}, {"hang", true}, {"<html>", true}, {`{"keys":[]}`, false}, {published, true}} {
			server.text.Store(step.text)
			time.Sleep(fetchEvery + time.Second)
			if accepts(token) != step.trusted {
				t.Errorf("with %q, trusted is not %v", step.text, step.trusted)
			}
		}
	})
}

func TestANewKeyIsFoundWithoutAKidAndBesideAHangingSource(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var hanging, server keyServer
		stuck := hanging.trust(t, "hang")
		accepts := verifierOf(stuck, server.trust(t, string(another(t).JWKS())))
		private, set := outsideKey()
		server.text.Store(set)
		start := time.Now()
		token := must(jwt.NewWithClaims(jwt.SigningMethodEdDSA, jwt.MapClaims{
			"sub": "a", "scp": "a", "wid": "a", "exec_id": "a", "jti": "a", "iat": start.Unix(), "exp": start.Unix() + 60,
		}).SignedString(private))
		if !accepts(token) || time.Since(start) >= refreshTimeout {
			t.Errorf("refused, or late by %v", time.Since(start))
		}
	})
}

func TestDiscoveryOverTLSWithAToken(t *testing.T) {
	_, set := outsideKey()
	plain := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, set) }))
	defer plain.Close()
	server := httptest.NewTLSServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.Header.Get("Authorization") != "Bearer secret":
			w.WriteHeader(http.StatusUnauthorized)
		case r.URL.Path == discoveryPath:
			_, _ = io.WriteString(w, `{"jwks_uri": "https://`+r.Host+`/keys"}`)
		case r.URL.Path == "/downgrade":
			http.Redirect(w, r, plain.URL, http.StatusFound)
		default:
			_, _ = io.WriteString(w, set)
		}
	}))
	defer server.Close()
	options := TrustOptions{CAFile: filepath.Join(t.TempDir(), "ca.pem"), TokenFile: filepath.Join(t.TempDir(), "token")}
	write(t, options.CAFile, string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw})))
	write(t, options.TokenFile, "\ufeffsecret\r\n")
	if got, _, err := must(newEndpoint(server.URL+discoveryPath, options)).keySet(t.Context()); err != nil || string(got) != set {
		t.Errorf("%s, %v", got, err)
	}
	if _, _, err := must(newEndpoint(server.URL+"/downgrade", options)).keySet(t.Context()); !errors.Is(err, outbound.ErrDowngrade) {
		t.Errorf("a redirect to plain HTTP: %v", err)
	}
}

func outsideKey() (ed25519.PrivateKey, string) {
	private := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	return private, `{"keys":[{"kty":"OKP","crv":"Ed25519","x":"` + base64.RawURLEncoding.EncodeToString(private[ed25519.SeedSize:]) + `"}]}`
}
