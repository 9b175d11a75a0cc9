package attest

import (
	"context"
	"crypto/ed25519"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"path/filepath"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/bearer"
	"github.com/seal-pdp/seal-pdp/internal/access/issuer"
	"github.com/seal-pdp/seal-pdp/internal/access/operator"
	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/dev/bearertest"
	"github.com/seal-pdp/seal-pdp/internal/dev/fakeclock"
	"github.com/seal-pdp/seal-pdp/internal/policy/workload"
	"github.com/seal-pdp/seal-pdp/internal/store/records"
	"github.com/seal-pdp/seal-pdp/seal"
)

type object = map[string]any

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

type gate struct {
	*Service
	fakeclock.Clock
	t              *testing.T
	cluster, other *bearertest.Provider
	diskFull       atomic.Bool
}

func (g *gate) Write(*audit.Record) error {
	if g.diskFull.Load() {
		return errors.New("the disk is full")
	}
	return nil
}

func newGate(t *testing.T, entries ...workload.Entry) *gate {
	t.Parallel()
	g := &gate{t: t, cluster: bearertest.New(t, "https://cluster"), other: bearertest.New(t, "https://other")}
	g.cluster.Now, g.other.Now = g.Now, g.Now
	signer := must(issuer.Open(t.TempDir(), issuer.Options{}))
	t.Cleanup(func() { _ = signer.Close() })
	store, kept := session.NewMemory(session.WithClock(g.Now)), must(records.OpenBolt(filepath.Join(t.TempDir(), "records.db")))
	g.Service = New(Options{
		Sessions: session.NewService(session.Options{
			Store: store, Issuer: signer, Audit: g, Now: g.Now, MaxAge: 8 * time.Hour,
			Contexts: func(name string) (string, bool) {
				tenant, ok := map[string]string{"open": "", "coder": "", "owned": "acme"}[name]
				return tenant, ok
			},
		}),
		Records: kept, Audit: g, Now: g.Now, Rates: Rates{1000, 1000},
		Tokens:    &bearer.Verifier{Issuers: []bearer.Issuer{g.cluster.Issuer, g.other.Issuer}, Audience: "pdp"},
		Workloads: func() []workload.Entry { return entries },
	})
	t.Cleanup(func() { _ = errors.Join(g.Close(), kept.Close(), store.Close()) })
	return g
}

func newKey() []byte {
	public, _, _ := ed25519.GenerateKey(nil)
	return public
}

func asking(workloadID, context string, key []byte) []byte {
	return must(json.Marshal(object{"workload_id": workloadID, "security_context": context, "public_key": key}))
}

func reasonOf(err error) string {
	if refusal, ok := errors.AsType[*seal.Error](err); ok {
		return refusal.Reason
	}
	if err != nil {
		return "failure"
	}
	return ""
}

// try expects a reason, or none for success.
func (g *gate) try(attempt Attempt, reason string) *session.IssuedToken {
	g.t.Helper()
	granted, err := g.Attest(g.t.Context(), attempt)
	if reasonOf(err) != reason {
		g.t.Fatalf("%s: got %v, want reason %q", attempt.Body, err, reason)
	}
	return granted
}

func (g *gate) grant(ctx context.Context, terms object) error {
	_, err := g.Grant(ctx, must(json.Marshal(terms)))
	return err
}

func TestATokenGetsOnlyWhatItsEntryPermits(t *testing.T) {
	g := newGate(t,
		workload.Entry{
			Issuer: "https://cluster", Subject: "agents:*", Claims: map[string]string{"pod.name": "crawler-*"}, WorkloadID: "pod-*",
			Contexts: []string{"owned"}, Tenant: "acme", ToolPatterns: []string{"fs.read"}, TTLSeconds: 60, MaxAgeSeconds: 86400,
		},
		workload.Entry{Certificate: "*", Contexts: []string{"coder"}})
	pod := object{"pod": object{"name": "crawler-1"}}
	good := g.cluster.Token(t, "agents:crawler", pod)
	got := g.try(Attempt{Body: asking("pod-1", "owned", newKey()), Token: good}, "")
	if got.Subject != "agents:crawler" || got.Workload != "pod-1" || got.Tenant != "acme" ||
		!slices.Equal(got.ToolPatterns, []string{"fs.read"}) ||
		got.ExpiresAt.Sub(g.Now()) != time.Minute || got.SessionExpiresAt.Sub(g.Now()) != 8*time.Hour {
		t.Errorf("got %+v", got)
	}
	for _, c := range [][3]string{
		{"pod-1", "coder", good},
		{"pod-1", "absent", good},
		{"vm-1", "owned", good},
		{"pod-1", "owned", g.other.Token(t, "agents:crawler", pod)},
		{"pod-1", "owned", g.cluster.Token(t, "system:crawler", pod)},
		{"pod-1", "owned", g.cluster.Token(t, "agents:crawler", nil)},
	} {
		g.try(Attempt{Body: asking(c[0], c[1], newKey()), Token: c[2]}, "workload_not_permitted")
	}
	g.try(Attempt{Body: asking("pod-1", "owned", newKey())}, "workload_unproven")
	g.try(Attempt{Body: asking("pod-1", "owned", newKey()), Token: g.cluster.Token(t, "agents:a\nb", pod)}, "workload_token")
	g.Advance(2 * time.Hour)
	g.try(Attempt{Body: asking("pod-1", "owned", newKey()), Token: good}, "workload_token")
}

func TestOnlyAVerifiedCertificateCounts(t *testing.T) {
	const name = "spiffe://example.org/agents/a"
	g := newGate(t,
		workload.Entry{Certificate: "spiffe://example.org/agents/*", Contexts: []string{"open"}},
		workload.Entry{Certificate: "*.agents.example", Contexts: []string{"coder"}, AgentID: "coder-1"})
	verified := func(leaf *x509.Certificate) *tls.ConnectionState {
		return &tls.ConnectionState{VerifiedChains: [][]*x509.Certificate{{leaf}}}
	}
	leaf := &x509.Certificate{URIs: []*url.URL{must(url.Parse(name))}, DNSNames: []string{"A.Agents.Example"}}
	for context, subject := range map[string]string{"open": name, "coder": "coder-1"} {
		if got := g.try(Attempt{Body: asking("w", context, newKey()), TLS: verified(leaf)}, ""); got.Subject != subject {
			t.Errorf("the subject is %q, want %q", got.Subject, subject)
		}
	}
	body := asking("w", "open", newKey())
	g.try(Attempt{Body: body, TLS: &tls.ConnectionState{PeerCertificates: []*x509.Certificate{leaf}}}, "workload_unproven")
	g.try(Attempt{Body: body, TLS: verified(&x509.Certificate{DNSNames: []string{name}})}, "workload_unproven")
	g.try(Attempt{Body: body, TLS: verified(leaf), Token: g.cluster.Token(t, name, nil)}, "workload_not_permitted")
	tail := &x509.Certificate{URIs: []*url.URL{must(url.Parse("spiffe://elsewhere.test/a.agents.example"))}}
	g.try(Attempt{Body: asking("w", "coder", newKey()), TLS: verified(tail)}, "workload_not_permitted")
}

func TestARefusedAttemptDoesNotSpendTheGrant(t *testing.T) {
	g, key := newGate(t), newKey()
	if err := errors.Join(
		g.grant(t.Context(), object{"workload_id": "w", "security_context": "open"}),
		g.grant(t.Context(), object{"workload_id": "bound", "security_context": "coder", "public_key": key}),
	); err != nil {
		t.Fatal(err)
	}
	g.try(Attempt{Body: asking("bound", "coder", newKey())}, "workload_unproven")
	g.try(Attempt{Body: asking("bound", "coder", key)}, "")

	g.try(Attempt{Body: asking("w", "coder", newKey())}, "workload_unproven")
	g.try(Attempt{Body: asking("w", "open", []byte("short"))}, "bad_field")
	g.try(Attempt{Body: asking("w", "open", newKey()), Token: "stale"}, "workload_token")
	g.try(Attempt{Body: asking("w", "open", key)}, "key_in_use")
	g.diskFull.Store(true)
	g.try(Attempt{Body: asking("w", "open", newKey())}, "failure")
	g.diskFull.Store(false)

	var winners atomic.Int32
	var racers sync.WaitGroup
	for range 8 {
		racers.Go(func() {
			if _, err := g.Attest(t.Context(), Attempt{Body: asking("w", "open", newKey())}); err == nil {
				winners.Add(1)
			}
		})
	}
	racers.Wait()
	if left := must(g.Grants(t.Context())); winners.Load() != 1 || len(left) != 0 {
		t.Errorf("%d attempts got a session, and %v is left", winners.Load(), left)
	}
}

func TestAGrantEnds(t *testing.T) {
	g := newGate(t)
	terms := object{"workload_id": "w", "security_context": "open", "valid_for_seconds": 600}
	for how, end := range map[string]func(){
		"expiry":     func() { g.Advance(10 * time.Minute) },
		"withdrawal": func() { must(g.Withdraw(t.Context(), "w", "open")) },
	} {
		if err := g.grant(t.Context(), terms); err != nil {
			t.Fatal(how, err)
		}
		end()
		g.try(Attempt{Body: asking("w", "open", newKey())}, "workload_unproven")
	}
	g.diskFull.Store(true)
	if g.grant(t.Context(), terms) == nil {
		t.Error("a grant was made off the record")
	}
	g.diskFull.Store(false)
	g.try(Attempt{Body: asking("w", "open", newKey())}, "workload_unproven")
}

func TestATenantKeepsToItsOwnGrants(t *testing.T) {
	g := newGate(t)
	acme := operator.NewContext(t.Context(), operator.Operator{Tenant: "acme"})
	rival := operator.NewContext(t.Context(), operator.Operator{Tenant: "rival"})
	terms := object{"workload_id": "w", "security_context": "open"}
	if err := g.grant(acme, terms); err != nil {
		t.Fatal(err)
	}
	_, withdrawal := g.Withdraw(rival, "w", "open")
	if err := g.grant(rival, terms); !errors.Is(err, ErrTaken) || !errors.Is(withdrawal, ErrNoGrant) || len(must(g.Grants(rival))) != 0 {
		t.Errorf("the rival replaced (%v), withdrew (%v) or saw the grant", err, withdrawal)
	}
	for reason, tenant := range map[string]any{"unknown_context": nil, "other_tenant": "acme"} {
		if err := g.grant(rival, object{"workload_id": "x", "security_context": "owned", "tenant_id": tenant}); reasonOf(err) != reason {
			t.Errorf("got %v, want %s", err, reason)
		}
	}
	if got := g.try(Attempt{Body: asking("w", "open", newKey())}, ""); got.Tenant != "acme" {
		t.Errorf("the session's tenant is %q", got.Tenant)
	}
}

func TestAttemptsAreCountedByAddress(t *testing.T) {
	l := newLimits(Rates{Address: 3, Workload: 1})
	defer l.buckets.Close()
	for i, c := range []struct {
		address, workload string
		fits              bool
	}{
		{"[2001:db8::1]:1", "a", true},
		{"[2001:db8::2]:2", "a", false},
		{"192.0.2.1:1", "a", true},
		{"[2001:db8::3]:3", "b", true},
		{"[2001:db8::4]:4", "c", false},
		{"[::ffff:192.0.2.1]:2", "a", false},
	} {
		err := l.charge(t.Context(), c.address, c.workload)
		if _, throttled := errors.AsType[*ThrottledError](err); throttled == c.fits {
			t.Errorf("attempt %d: %v", i, err)
		}
	}
}

func FuzzRequests(f *testing.F) {
	f.Add(asking("w", "open", newKey()))
	f.Add(fmt.Appendf(nil, `{"workload_id":"w","security_context":"c","ttl_seconds":%d,"allowed_tool_patterns":["*"]}`, 60))
	f.Fuzz(func(t *testing.T, body []byte) {
		asked, attemptErr := parseAttempt(body)
		terms, termsErr := parseTerms(body)
		for _, err := range []error{attemptErr, termsErr} {
			if err != nil && reasonOf(err) != "bad_field" {
				t.Fatalf("not a refusal: %v", err)
			}
		}
		if attemptErr == nil && asked.Workload == "" || termsErr == nil && len(grantKey(terms.Workload, terms.Context)) > records.MaxKey {
			t.Fatalf("accepted %+v and %+v", asked, terms)
		}
	})
}
