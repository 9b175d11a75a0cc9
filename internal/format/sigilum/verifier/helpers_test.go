package verifier

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/labstack/echo/v4"
	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/sigilum"
	"github.com/seal-pdp/seal-pdp/internal/store/records"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	testOrigin = "https://gateway.example"
	readPath   = "/mcp/files/tools/fs.read/call"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// replica is a started format, with a nonce store that has no clock of its own.
type replica struct {
	*verifier
	t       *testing.T
	signers any
	router  *echo.Echo
	uses    sync.Map
}

func start(t *testing.T, flags ...string) (*replica, error) {
	t.Helper()
	store := must(records.OpenBolt(filepath.Join(t.TempDir(), "records")))
	t.Cleanup(func() { store.Close() })
	set := pflag.NewFlagSet("", pflag.ContinueOnError)
	var s Settings
	set.StringSliceVar(&s.Origins, "sigilum-origin", nil, "")
	set.StringVar(&s.Registry, "sigilum-registry", "", "")
	set.StringSliceVar(&s.ServiceKeys, "sigilum-registry-key", nil, "")
	set.StringVar(&s.IdentityFile, "sigilum-registry-identity", "", "")
	set.StringVar(&s.WebhookSecretFile, "sigilum-webhook-secret-file", "", "")
	if err := set.Parse(append(flags, "--sigilum-origin", testOrigin)); err != nil {
		t.Fatal(err)
	}
	r := &replica{t: t, router: echo.New(), signers: indexSigners([]format.Identity{entry("acme", "worker", "", "{}")})}
	started, err := s.Start(format.Host{
		Records: store, Audit: audit.Discard, Log: slog.New(slog.DiscardHandler),
		UseOnce: func(_ context.Context, use session.Use) (bool, error) {
			_, seen := r.uses.LoadOrStore(fmt.Sprint(use.Scope, use.Digest), use)
			return !seen, nil
		},
	})
	if err != nil {
		return nil, err
	}
	r.verifier = started.(*verifier)
	t.Cleanup(func() { r.Close() })
	r.Mount(format.Listeners{Public: r.router, Admin: r.router})
	return r, nil
}

func entry(subject, context, key, own string) format.Identity {
	fail := func(message string, args ...any) { panic(fmt.Sprintf(message, args...)) }
	return format.Identity{Subject: subject, Context: context, PublicKey: key, Own: json.RawMessage(own), Fail: fail}
}

func newAgent() *sigilum.Identity { return must(sigilum.NewIdentity("acme", time.Time{})) }

func claimOf(id *sigilum.Identity, service string) Claim {
	return Claim{Namespace: id.Namespace(), Service: service, PublicKey: id.PublicKey()}
}

func (r *replica) approve(wanted Claim) string {
	r.t.Helper()
	submitted, _, err := r.ledger.submit(r.t.Context(), wanted, true)
	return must(r.ledger.decide(r.t.Context(), must(submitted, err).ID, Approved)).ID
}

// message is a request as a transport hands it over.
func message(method, url string, header http.Header, body string) *format.Message {
	_, rest, _ := strings.Cut(url, "://")
	host, path, _ := strings.Cut(rest, "/")
	return &format.Message{
		HTTP: &http.Request{Method: method, Host: host, RequestURI: "/" + path, Header: header},
		Body: []byte(body), Now: time.Now(), Record: &audit.Record{},
	}
}

func signed(id *sigilum.Identity, method, path, body string) *format.Message {
	return message(method, testOrigin+path, must(id.Sign(method, testOrigin+path, []byte(body), sigilum.SignOptions{})), body)
}

func (r *replica) open(m *format.Message) (format.Opened, error) {
	m.Signers = r.signers
	return r.Open(r.t.Context(), m)
}

// verdict is the reason why a message is refused, or "".
func (r *replica) verdict(m *format.Message) string {
	_, err := r.open(m)
	return reasonOf(err)
}

func (r *replica) want(m *format.Message, reason string) {
	r.t.Helper()
	if _, err := r.open(m); reasonOf(err) != reason {
		r.t.Errorf("got %q (%v), want %q", reasonOf(err), err, reason)
	}
}

func reasonOf(err error) string {
	if refusal, ok := errors.AsType[*seal.Error](err); ok {
		return refusal.Reason
	} else if err != nil {
		return "failed: " + err.Error()
	}
	return ""
}

// ask calls one of the format's routes.
func (r *replica) ask(method, path, body string, header ...string) (status int, text string) {
	request, recorder := httptest.NewRequest(method, path, strings.NewReader(body)), httptest.NewRecorder()
	for pair := range slices.Chunk(header, 2) {
		request.Header.Set(pair[0], pair[1])
	}
	r.router.ServeHTTP(recorder, request)
	return recorder.Code, string(must(io.ReadAll(recorder.Body)))
}
