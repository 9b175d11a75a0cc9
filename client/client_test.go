package client

import (
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/seal"
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// fakePDP verifies envelopes and refuses replays. The real one is in the end-to-end tests.
type fakePDP struct {
	*httptest.Server
	t    *testing.T
	life time.Duration

	mu                  sync.Mutex
	key                 ed25519.PublicKey
	seen                map[[32]byte]bool
	sessions, refreshes int
	calls               []*envelope.Envelope
	reply               func(http.ResponseWriter, *envelope.Envelope)
}

func startFake(t *testing.T, life time.Duration, reply func(http.ResponseWriter, *envelope.Envelope)) (*fakePDP, *Client) {
	f := &fakePDP{t: t, life: life, seen: map[[32]byte]bool{}, reply: reply}
	f.Server = httptest.NewServer(f)
	t.Cleanup(f.Close)
	c, err := Attest(t.Context(), Options{Server: f.URL, Transport: f.Client().Transport}, Attestation{Context: "c"})
	check(t, err)
	t.Cleanup(c.Close)
	return f, c
}

func (f *fakePDP) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	body, _ := io.ReadAll(r.Body)
	f.mu.Lock()
	defer f.mu.Unlock()
	if r.URL.Path == "/v1/seal/attest" {
		var attempt struct {
			Key []byte `json:"public_key"`
		}
		_ = json.Unmarshal(body, &attempt)
		f.key = attempt.Key
		f.sessions++
		f.issuedToken(w)
		return
	}
	if len(body) == 0 {
		body, _ = base64.RawURLEncoding.DecodeString(r.Header.Get(mcp.EnvelopeHeader))
	}
	sealed, err := envelope.Parse(string(body), envelope.Options{})
	if err != nil || sealed.Verify(f.key) != nil || f.seen[sealed.Digest] {
		f.t.Errorf("a bad or repeated envelope (%v): %s", err, body)
		return
	}
	f.seen[sealed.Digest] = true
	if r.URL.Path == "/v1/seal/refresh" {
		f.refreshes++
		f.issuedToken(w)
		return
	}
	f.calls = append(f.calls, sealed)
	f.reply(w, sealed)
}

func (f *fakePDP) issuedToken(w http.ResponseWriter) {
	now := time.Now()
	token, _ := jwt.NewWithClaims(jwt.SigningMethodHS256, jwt.MapClaims{
		"iat": now.Add(-time.Hour).Unix(), "exp": now.Add(f.life).Unix(), "exec_id": fmt.Sprint("exec-", f.sessions),
		"jti": fmt.Sprint(f.refreshes),
	}).SignedString([]byte("unchecked"))
	_ = json.NewEncoder(w).Encode(issuedToken{token, now.Add(48 * time.Hour)})
	f.life = 2 * time.Hour
}

func (f *fakePDP) counts() string {
	f.mu.Lock()
	defer f.mu.Unlock()
	return fmt.Sprintf("%d sessions, %d refreshes, %d calls", f.sessions, f.refreshes, len(f.calls))
}

func deny(w http.ResponseWriter, code seal.Code, reason string) {
	w.Header().Set(codeHeader, fmt.Sprint(int(code)))
	w.Header().Set("Retry-After", "7")
	w.WriteHeader(code.HTTPStatus())
	fmt.Fprintf(w, `{"allow":false,"code":%d,"reason":%q,"error":"no","request_id":"r1","extra":"x"}`, code, reason)
}

func restartSession(w http.ResponseWriter, _ *envelope.Envelope) {
	fmt.Fprint(w, `{"id":1,"result":{"ok":true}}`)
}

func TestCallTellsOutcomesApart(t *testing.T) {
	t.Parallel()
	f, c := startFake(t, 2*time.Hour, func(w http.ResponseWriter, e *envelope.Envelope) {
		switch e.Call.Tool {
		case "denied":
			deny(w, seal.RateLimitExceeded, "rate_limit")
		case "cut":
			w.Header().Set("Content-Type", "text/event-stream")
			fmt.Fprint(w, "data: {\"method\":\"notifications/progress\"}\n\n",
				`data: {"id":1,"error":{"code":2000,"data":{"allow":false,"code":2000,"reason":"response_too_large"}}}`, "\n\n")
		case "broken":
			fmt.Fprint(w, `{"id":1,"error":{"code":-32602,"message":"bad"}}`)
		case "moved":
			w.Header().Set("Location", "/elsewhere")
			w.WriteHeader(http.StatusTemporaryRedirect)
		default:
			restartSession(w, e)
		}
	})
	if result, err := c.Call(t.Context(), f.URL, "fine", nil); err != nil || string(result) != `{"ok":true}` {
		t.Errorf("got %s, %v", result, err)
	}
	_, err := c.Call(t.Context(), f.URL, "denied", map[string]int{"a": 1})
	if d, ok := errors.AsType[*Denial](err); !ok || d.Code != 2005 || d.Message != "no" || d.RequestID != "r1" ||
		d.RetryAfter != 7*time.Second || string(d.Members["extra"]) != `"x"` {
		t.Errorf("the denial is %#v", err)
	}
	_, err = c.Call(t.Context(), f.URL, "cut", nil)
	if d, ok := errors.AsType[*Denial](err); !ok || d.Reason != "response_too_large" {
		t.Errorf("the stream's denial is %#v", err)
	}
	_, err = c.Call(t.Context(), f.URL, "broken", nil)
	if e, ok := errors.AsType[*ToolError](err); !ok || e.Code != -32602 {
		t.Errorf("the tool's error is %#v", err)
	}
	if _, err = c.Call(t.Context(), f.URL, "moved", nil); err == nil || !strings.Contains(err.Error(), "307") {
		t.Errorf("a redirect gave %v", err)
	}
	if _, err = c.Call(t.Context(), f.URL, "fine", []int{1}); err == nil || f.counts() != "1 sessions, 0 refreshes, 5 calls" {
		t.Errorf("a list as arguments gave %v, after %s", err, f.counts())
	}
}

func TestRoundTripSignsEqualBodiesAndBodilessRequests(t *testing.T) {
	t.Parallel()
	f, c := startFake(t, 2*time.Hour, func(w http.ResponseWriter, _ *envelope.Envelope) { deny(w, seal.ToolDenied, "deny_list") })
	for _, r := range [][2]string{
		{"POST", `{"method":"ping","id":1}`}, {"POST", `{"id":1, "method":"ping"}`}, {"POST", `{"method":"ping","id":1}`},
		{"GET", ""}, {"DELETE", ""},
	} {
		request, _ := http.NewRequestWithContext(t.Context(), r[0], f.URL, strings.NewReader(r[1]))
		request.Header.Set("Mcp-Session-Id", "s1")
		response, err := (&http.Client{Transport: c}).Do(request)
		check(t, err)
		body, _ := io.ReadAll(response.Body)
		response.Body.Close()
		if response.StatusCode != http.StatusForbidden || !strings.Contains(string(body), "deny_list") || len(request.Header) != 1 {
			t.Errorf("%s: got %s %s, and the request now has %v", r[0], response.Status, body, request.Header)
		}
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if get, end := f.calls[3], f.calls[4]; get.Call.Method != mcp.SignedMethods["GET"] || end.Call.Method != mcp.SignedMethods["DELETE"] ||
		!strings.Contains(get.Payload(), `"session":"s1"`) {
		t.Errorf("signed %s and %s", get.Payload(), end.Payload())
	}
}

func TestAnIdleClientRefreshesPastHalfOfTheTokensLife(t *testing.T) {
	t.Parallel()
	f, _ := startFake(t, 30*time.Minute, restartSession)
	for deadline := time.Now().Add(90 * time.Second); f.counts() != "1 sessions, 1 refreshes, 0 calls"; time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal(f.counts())
		}
	}
}

func TestCallersShareTheSessionThatFollowsAnExpiredOne(t *testing.T) {
	t.Parallel()
	f, c := startFake(t, -time.Minute, restartSession)
	var callers sync.WaitGroup
	for range 8 {
		callers.Go(func() {
			if _, err := c.Call(t.Context(), f.URL, "fine", nil); err != nil {
				t.Error(err)
			}
		})
	}
	if callers.Wait(); f.counts() != "2 sessions, 0 refreshes, 8 calls" || c.ExecutionID() != "exec-2" {
		t.Errorf("%s, as %s", f.counts(), c.ExecutionID())
	}
}

func TestOnlyADenialOfTheTokenIsTriedAgain(t *testing.T) {
	t.Parallel()
	for reason, want := range map[string]struct {
		code   seal.Code
		counts string
	}{
		"token_used":      {seal.TokenExpired, "1 sessions, 1 refreshes, 3 calls"},
		"token_expired":   {seal.TokenExpired, "2 sessions, 0 refreshes, 3 calls"},
		"session_expired": {seal.SessionInactive, "2 sessions, 0 refreshes, 3 calls"},
		"replay":          {seal.TokenExpired, "1 sessions, 0 refreshes, 2 calls"},
		"tool_failed":     {seal.ExecutionFailed, "1 sessions, 0 refreshes, 2 calls"},
		"session_revoked": {seal.SessionInactive, "1 sessions, 0 refreshes, 1 calls"},
	} {
		var denied atomic.Bool
		f, c := startFake(t, 2*time.Hour, func(w http.ResponseWriter, e *envelope.Envelope) {
			if denied.Swap(true) {
				restartSession(w, e)
			} else {
				deny(w, want.code, reason)
			}
		})
		_, _ = c.Call(t.Context(), f.URL, "first", nil)
		_, err := c.Call(t.Context(), f.URL, "second", nil)
		if f.counts() != want.counts || (err != nil) != (reason == "session_revoked") {
			t.Errorf("after %s: %s and %v, want %s", reason, f.counts(), err, want.counts)
		}
	}
}

func TestNewRefusesWhatCannotSign(t *testing.T) {
	t.Parallel()
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	for want, attempt := range map[string]func() (*Client, error){
		"Ed25519":        func() (*Client, error) { return New(Options{}, key[:5], "") },
		"no JWT":         func() (*Client, error) { return New(Options{}, key, "opaque") },
		"Options.Server": func() (*Client, error) { return New(Options{Server: "no-scheme"}, key, "") },
	} {
		if _, err := attempt(); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want a word about %s", err, want)
		}
	}
}

func TestThePackageStaysSmall(t *testing.T) {
	t.Parallel()
	packages, err := exec.Command("go", "list", "-deps", ".").Output()
	check(t, err)
	if !strings.Contains(string(packages), "seal-pdp/envelope\n") {
		t.Fatalf("go list printed %s", packages)
	}
	for _, heavy := range []string{"open-policy-agent", "google.golang.org/grpc", "envoyproxy", "redis"} {
		if strings.Contains(string(packages), heavy) {
			t.Errorf("client imports %s", heavy)
		}
	}
}

func FuzzDenial(f *testing.F) {
	f.Add([]byte(`{"error":{"code":2000,"data":{"allow":false,"code":2000}}}`))
	f.Fuzz(func(t *testing.T, text []byte) {
		_ = readDenial(nil, text).Error()
		if d := StreamDenial(text); d != nil && d.Code == 0 {
			t.Errorf("a denial with no code in %q", text)
		}
	})
}
