package pdp

import (
	"bytes"
	"context"
	"errors"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/ratelimit"
)

func TestAnAllowCarriesThePayloadAndItsObligations(t *testing.T) {
	f := newFixture(t)
	d := f.want(f.sign("echo", `{"n":1.0}`), 0, "")
	if !strings.HasSuffix(d.Payload, `"params":{"arguments":{"n":1.0},"name":"echo"}}`) || d.Obligations.MaxResponseSize != 10 {
		t.Errorf("got %+v", d)
	}
}

func TestOfConcurrentCopiesOnePasses(t *testing.T) {
	f := newFixture(t)
	body := f.sign("echo", `{}`)
	var allowed atomic.Int32
	var all sync.WaitGroup
	for range 16 {
		all.Go(func() {
			if f.Decide(t.Context(), Request{Body: body}).Allow {
				allowed.Add(1)
			}
		})
	}
	if all.Wait(); allowed.Load() != 1 {
		t.Errorf("%d copies passed", allowed.Load())
	}
}

func TestAForgeryDoesNotUseUpTheRealEnvelope(t *testing.T) {
	f := newFixture(t)
	body := f.sign("echo", `{}`)
	forged := bytes.Clone(body)
	copy(forged[bytes.Index(body, []byte(`"signature":"`))+20:], "AAAAAAAAAAAA")
	f.want(forged, 1002, "bad_signature")
	f.want(body, 0, "")
	f.want(body, 1003, "replay")
}

func TestTheFirstCapabilityWithRoomIsCharged(t *testing.T) {
	f := newFixture(t)
	f.want(f.sign("fs.read", `{"path":"/etc"}`), 2002, "path_not_allowed")
	for _, rule := range []string{"capability fs.* (contexts/test.yaml:5)", "capability fs.read (contexts/test.yaml:6)"} {
		if d := f.want(f.sign("fs.read", `{"path":"/w"}`), 0, ""); d.Rule != rule {
			t.Errorf("charged %s, want %s", d.Rule, rule)
		}
	}
	if d := f.want(f.sign("fs.read", `{"path":"/w"}`), 2005, "rate_limit"); d.RetryAfter <= 0 || d.RetryAfter > 10*time.Minute {
		t.Errorf("the wait is %v, want the shorter limit's", d.RetryAfter)
	}
}

func TestRevocationAndClosingDeny(t *testing.T) {
	f := newFixture(t)
	check(t, f.Revoke(t.Context(), "run"))
	f.want(f.sign("echo", `{}`), 1006, "session_revoked")

	f = newFixture(t)
	check(t, f.Close())
	f.want(f.sign("echo", `{}`), 3002, "audit_unavailable")
}

// faulty stands in for a limiter or an audit log that goes wrong.
type faulty func() error

func (f faulty) Write(*audit.Record) error { return f() }

func (f faulty) Take(context.Context, ratelimit.Key, ratelimit.Limit) (ratelimit.Result, error) {
	return ratelimit.Result{OK: true}, f()
}

func TestAFailingPartDeniesAndKeepsItsDetails(t *testing.T) {
	fails, panics := faulty(func() error { return errors.New("secret") }), faulty(func() error { panic("secret") })
	for _, c := range []struct {
		reason string
		spoil  func(*fixture)
	}{
		{"store_unavailable", func(f *fixture) { f.parts.Limits = fails }},
		{"internal_error", func(f *fixture) { f.parts.Limits = panics }},
		{"audit_unavailable", func(f *fixture) { f.parts.Audit = fails }},
		{"internal_error", func(f *fixture) { f.parts.Audit = panics }},
	} {
		f := newFixture(t)
		c.spoil(f)
		if d := f.want(f.sign("fs.read", `{"path":"/w"}`), 3002, c.reason); strings.Contains(d.Message, "secret") {
			t.Errorf("the caller is told %q", d.Message)
		}
	}
}

func TestAnEmbedderCanSupplyTheLimiter(t *testing.T) {
	f := newFixture(t)
	asked := 0
	point, err := Open(Config{Bundle: f.bundle, State: t.TempDir(), Limiter: faulty(func() error { asked++; return nil })})
	check(t, err)
	defer point.Close()
	f = (&fixture{Point: point, tb: t}).another("run", "agent")
	for range 3 { // The bundle's own limit has room for two.
		f.want(f.sign("fs.read", `{"path":"/w"}`), 0, "")
	}
	if asked != 3 {
		t.Errorf("the limiter was asked %d times", asked)
	}
}

func TestAFormatIsOffUntilItIsTurnedOn(t *testing.T) {
	f := newFixture(t)
	if d := f.Decide(t.Context(), Request{Body: f.sign("echo", `{}`), Format: "vpe"}); d.Allow || d.Reason != "unsupported_format" {
		t.Errorf("got %+v", d)
	}
}

func TestTheZeroDecisionDenies(t *testing.T) {
	var d Decision
	if _, body := d.Body(); d.HTTPStatus() < 400 || !bytes.Contains(body, []byte(`"allow":false`)) {
		t.Errorf("got %d %s", d.HTTPStatus(), body)
	}
}
