package verifier

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/format/sigilum"
)

const serviceKey = "made-up-service-key"

func fileWith(t *testing.T, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "file")
	if err := os.WriteFile(path, []byte(text+"\r\n"), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func registryFlags(t *testing.T, url string, more ...string) []string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "identity.json")
	if err := newAgent().Save(path); err != nil {
		t.Fatal(err)
	}
	return append([]string{
		"--sigilum-registry", url,
		"--sigilum-registry-identity", path,
		"--sigilum-registry-key", "files=" + fileWith(t, serviceKey),
	}, more...)
}

// mockRegistry serves one claim a page, to requests that are signed and have the service's key.
type mockRegistry struct {
	*httptest.Server
	claims atomic.Pointer[[]Claim]
}

func startMockRegistry(t *testing.T, claims ...Claim) *mockRegistry {
	m := &mockRegistry{}
	m.claims.Store(&claims)
	m.Server = httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		_, err := sigilum.NewAuthenticator().Authenticate(r, []string{"http://" + r.Host + r.RequestURI}, nil, time.Now())
		if err != nil || r.Header.Get("Authorization") != "Bearer "+serviceKey || r.URL.Path != "/v1/namespaces/claims" {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		all, page, offset := *m.claims.Load(), []Claim{}, must(strconv.Atoi(r.FormValue("offset")))
		if offset < len(all) {
			page = append(page, all[offset])
			page[0].ID = "cl_" + strconv.Itoa(offset)
		}
		fmt.Fprintf(w, `{"claims":%s,"pagination":{"has_more":%t}}`, must(json.Marshal(page)), offset+1 < len(all))
	}))
	t.Cleanup(m.Close)
	return m
}

func TestClaimsFromARegistry(t *testing.T) {
	t.Parallel()
	const secret = "made-up-webhook-secret"
	first, last, other := newAgent(), newAgent(), newAgent()
	mock := startMockRegistry(t, claimOf(first, "files"), Claim{Namespace: "Capitals"}, claimOf(other, "billing"), claimOf(last, "files"))
	r := must(start(t, registryFlags(t, mock.URL, "--sigilum-webhook-secret-file", fileWith(t, secret))...))
	call := func(id *sigilum.Identity) string { return r.verdict(signed(id, http.MethodPost, readPath, "{}")) }
	if got := [...]string{call(first), call(last), call(other)}; got != [...]string{"", "", "AUTH_CLAIM_REQUIRED"} {
		t.Fatalf("got %q", got)
	}
	r.want(signed(other, http.MethodPost, "/mcp/billing/tools/pay/call", "{}"), "AUTH_CLAIM_REQUIRED")
	if status, text := r.ask(http.MethodPost, ClaimsPath+"/cl_0/revoke", ""); status != http.StatusConflict {
		t.Errorf("a local revocation got %d %s", status, text)
	}

	stale := signed(last, http.MethodPost, readPath, "{}")
	stale.Now = stale.Now.Add(sigilum.MaxAge * time.Second / 2)
	r.want(stale, "AUTH_CLAIMS_UNAVAILABLE")

	mock.claims.Store(&[]Claim{claimOf(last, "files")})
	signature := fmt.Sprintf("sha256=%x", hmac.New(sha256.New, []byte(secret)).Sum(nil))
	if status, text := r.ask(http.MethodPost, "/v1/sigilum/webhook", "", "X-Sigilum-Signature", signature); status != http.StatusAccepted {
		t.Fatalf("the webhook got %d %s", status, text)
	}
	for deadline := time.Now().Add(time.Minute); call(first) != "AUTH_CLAIM_REQUIRED"; time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("the revocation never arrived")
		}
	}
	r.want(signed(last, http.MethodPost, readPath, "{}"), "")
}

func TestABrokenRegistryApprovesNothing(t *testing.T) {
	t.Parallel()
	agent := newAgent()
	good := startMockRegistry(t, claimOf(agent, "files"))
	saying := func(text string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) { fmt.Fprint(w, text) }
	}
	for name, handler := range map[string]http.Handler{
		"not found": http.NotFoundHandler(), "a redirect": http.RedirectHandler(good.URL, http.StatusFound),
		"HTML": saying("<html>"), "other JSON": saying("{}"), "no end": saying(`{"claims":[],"pagination":{"has_more":true}}`),
	} {
		t.Run(name, func(t *testing.T) {
			server := httptest.NewServer(handler)
			defer server.Close()
			must(start(t, registryFlags(t, server.URL)...)).want(signed(agent, http.MethodPost, readPath, "{}"), "AUTH_CLAIMS_UNAVAILABLE")
		})
	}
}

func TestWrongSettingsAreNamed(t *testing.T) {
	t.Parallel()
	url := startMockRegistry(t).URL
	for says, flags := range map[string][]string{
		"must start with https://":    {"--sigilum-origin", "tools.example"},
		"a scheme and one host":       {"--sigilum-origin", "https://tools.example/mcp"},
		"need --sigilum-registry":     {"--sigilum-registry-key", "files=key"},
		"needs --sigilum-registry-":   {"--sigilum-registry", url},
		"must use https://":           {"--sigilum-registry", "http://registry.invalid"},
		"SERVICE=FILE":                registryFlags(t, url, "--sigilum-registry-key", serviceKey),
		"at least 16":                 registryFlags(t, url, "--sigilum-webhook-secret-file", fileWith(t, "short")),
		"--sigilum-registry-identity": registryFlags(t, url, "--sigilum-registry-identity", fileWith(t, "{}")),
	} {
		if _, err := start(t, flags...); err == nil || !strings.Contains(err.Error(), says) || strings.Contains(err.Error(), serviceKey) {
			t.Errorf("%q: got %v, want %q", flags, err, says)
		}
	}
}
