package session_test

import (
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/access/issuer"
	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/dev/fakeclock"
)

type fields = map[string]any

type desk struct {
	*session.Service
	fakeclock.Clock
	t        *testing.T
	issuer   *issuer.Issuer
	store    session.Store
	verifier *envelope.TokenVerifier
	records  []audit.Record
	auditErr error
}

func (d *desk) Write(record *audit.Record) error {
	d.records = append(d.records, *record)
	return d.auditErr
}

func newDesk(t *testing.T) *desk {
	d := &desk{t: t, issuer: must(issuer.Open(t.TempDir(), issuer.Options{}))}
	t.Cleanup(func() { _ = d.issuer.Close() })
	d.verifier = envelope.NewTokenVerifier(envelope.TokenOptions{Keys: []envelope.KeySource{d.issuer}})
	store := session.NewMemory(session.WithClock(d.Now))
	t.Cleanup(func() { store.Close() })
	d.store = store
	d.Service = session.NewService(session.Options{
		Store: store, Issuer: d.issuer, Verifier: d.verifier, Audit: d, Now: d.Now,
		Contexts: func(name string) (string, bool) {
			tenant, ok := map[string]string{"open": "", "coder": "", "owned": "acme"}[name]
			return tenant, ok
		},
	})
	return d
}

func keyOf(name string) string {
	seed := append([]byte(name), make([]byte, 32)...)[:32]
	return base64.StdEncoding.EncodeToString(ed25519.NewKeyFromSeed(seed)[32:])
}

// register expects a status and, in the message of a refusal, some words.
func (d *desk) register(execution string, changes fields, status int, words string) *session.IssuedToken {
	d.t.Helper()
	body := fields{"execution_id": execution, "sub": "agent", "security_context_name": "open", "public_key_b64": keyOf(execution)}
	maps.Copy(body, changes)
	grant, err := d.RegisterJSON(d.t.Context(), must(json.Marshal(body)))
	got, message, event := http.StatusOK, "", audit.AttestationSucceeded
	if err != nil {
		got, message, event = session.HTTPStatus(err), err.Error(), audit.AttestationFailed
	}
	if got != status || !strings.Contains(message, words) {
		d.t.Fatalf("%v: got %d %q, want %d %q", changes, got, message, status, words)
	}
	if last := d.records[len(d.records)-1]; last.Event != event && d.auditErr == nil {
		d.t.Fatalf("%v was audited as %+v", changes, last)
	}
	return grant
}

func TestAnExecutionIDIsUsedOnce(t *testing.T) {
	d := newDesk(t)
	first := d.register("a", nil, 200, "")
	claims := must(d.verifier.Verify(t.Context(), first.Token, d.Now()))
	if claims.Workload != "a" || claims.ExpiresAt.Sub(claims.IssuedAt) != time.Hour ||
		d.records[0].TokenID != claims.ID || d.records[0].PublicKey != keyOf("a") {
		t.Errorf("claims %+v, record %+v", claims, d.records[0])
	}
	d.Advance(time.Minute)
	respelt := fields{"sub": nil, "agent_id": "agent", "wid": "a", "ttl_seconds": 3600, "allowed_tool_patterns": []string{"*"}}
	if again := d.register("a", respelt, 200, ""); !again.ExpiresAt.Equal(first.ExpiresAt) {
		t.Error("a repeat extended the session")
	}
	for name, value := range (fields{
		"sub": "b", "wid": "b", "tenant_id": "b", "ttl_seconds": 60, "security_context_name": "coder",
		"public_key_b64": keyOf("b"), "allowed_tool_patterns": []string{"fs.*"},
	}) {
		d.register("a", fields{name: value}, 409, "other values")
	}
	d.register("b", fields{"public_key_b64": keyOf("a"), "security_context_name": "coder"}, 409, "new key")
	d.Advance(time.Hour)
	d.register("a", nil, 409, "expired")
}

func TestBadRegistrations(t *testing.T) {
	d := newDesk(t)
	for words, changes := range map[string]fields{
		`did you mean "allowed_tool_patterns"`: {"allowed_tools_pattern": []string{"a"}},
		"sub is missing":                       {"sub": nil},
		"sub must be a string":                 {"sub": 7},
		"sub holds a control":                  {"sub": "a\r\nx-seal-subject: root"},
		"wid starts or ends":                   {"wid": "a "},
		"tenant_id is longer":                  {"tenant_id": strings.Repeat("a", 513)},
		"no URL":                               {"execution_id": ".."},
		"values differ":                        {"agent_id": "other"},
		"holds 3 bytes":                        {"public_key_b64": "AAAA"},
		"not PEM":                              {"public_key_b64": "-----BEGIN PUBLIC KEY-----"},
		"small order":                          {"public_key_b64": "AQ" + strings.Repeat("A", 41)},
		"ttl_seconds must be a whole":          {"ttl_seconds": 0},
		"from 1 to 86400":                      {"ttl_seconds": 86401},
		"not both":                             {"ttl_seconds": 5, "expires_at": d.Now().Add(time.Minute)},
		"next 24 hours":                        {"expires_at": d.Now()},
		"RFC 3339":                             {"expires_at": "tomorrow"},
		"must be a list":                       {"allowed_tool_patterns": "fs.*"},
		"can match no tool":                    {"allowed_tool_patterns": []string{"fs.[a]"}},
		"parent_execution_id is empty":         {"parent_execution_id": ""},
		"no session for execution 'p'":         {"parent_execution_id": "p"},
		"must be Active":                       {"session_status": "Revoked"},
		"not a JWT":                            {"security_token": "a.b.c"},
	} {
		d.register("a", changes, 400, words)
	}
	d.register("a", fields{"security_context_name": "none"}, 403, "no SecurityContext 'none'")
	d.register("a", fields{"security_context_name": "owned"}, 403, "belongs to a tenant")
	if _, err := d.Get(t.Context(), "a"); session.HTTPStatus(err) != http.StatusNotFound {
		t.Errorf("a refusal left something: %v", err)
	}
}

func TestAnOutsideTokenMustAgree(t *testing.T) {
	d := newDesk(t)
	token := must(d.issuer.Issue(t.Context(), envelope.Claims{
		Subject: "agent", Context: "owned", Workload: "pod", Execution: "a", Tenant: "acme", IssuedAt: d.Now(), ExpiresAt: d.Now().Add(time.Hour),
	}))
	body := fields{
		"security_context_name": nil, "security_context": "owned", "security_token": token,
		"session_status": "Active", "expires_at": d.Now().Add(time.Minute), "allowed_tool_patterns": []string{},
	}
	for name, claim := range map[string]string{
		"execution_id": "exec_id", "sub": "sub", "wid": "wid", "tenant_id": "tenant_id", "security_context": "scp",
	} {
		changed := maps.Clone(body)
		changed[name] = "open"
		d.register("a", changed, 400, "security_token has "+claim)
	}
	if grant := d.register("a", body, 200, ""); grant.Token != token || grant.Tenant != "acme" || grant.Workload != "pod" {
		t.Errorf("%+v", grant.View)
	}
}

func TestAChildHasNoMoreThanItsParent(t *testing.T) {
	d := newDesk(t)
	parent := d.register("p", fields{"allowed_tool_patterns": []string{"fs.*"}, "tenant_id": "acme", "ttl_seconds": 60}, 200, "")
	for name, value := range (fields{"security_context_name": "coder", "tenant_id": "other", "allowed_tool_patterns": []string{"fs*"}}) {
		d.register("c", fields{"parent_execution_id": "p", name: value}, 403, "parent")
	}
	child := d.register("c", fields{"parent_execution_id": "p", "security_context_name": nil}, 200, "")
	if child.Context != "open" || child.Tenant != "acme" ||
		!slices.Equal(child.ToolPatterns, parent.ToolPatterns) || !child.ExpiresAt.Equal(parent.ExpiresAt) {
		t.Errorf("%+v", child.View)
	}
	d.register("g", fields{"parent_execution_id": "c", "allowed_tool_patterns": []string{"fs.read*"}}, 200, "")
	revocation := must(d.Revoke(t.Context(), "p"))
	if revocation.Descendants != 2 || d.records[len(d.records)-1].Reason != "ancestor_revoked" {
		t.Errorf("%+v", revocation)
	}
	d.register("late", fields{"parent_execution_id": "g"}, 409, "revoked")
	for state, want := range map[session.State]int{"": 0, "revoked": 3, "all": 3} {
		if page := must(d.List(t.Context(), session.Query{State: state})); len(page.Sessions) != want {
			t.Errorf("listing %q: %+v", state, page)
		}
	}
}

func TestDescendantsUseTheSharesOfTheirRoot(t *testing.T) {
	d := newDesk(t)
	d.register("p", fields{"sub": "root"}, 200, "")
	d.register("c", fields{"parent_execution_id": "p", "sub": "child"}, 200, "")
	d.register("g", fields{"parent_execution_id": "c", "sub": "grandchild"}, 200, "")
	for _, execution := range []string{"p", "c", "g"} {
		if got := must(d.store.Lookup(t.Context(), execution)).ShareSubject(); got != "root" {
			t.Errorf("%s uses the shares of %q", execution, got)
		}
	}
}

func TestASessionsFoldersPassToItsChildren(t *testing.T) {
	d := newDesk(t)
	for _, bad := range []string{"app", "~/app", "/h/../app", "/h\x00"} {
		d.register("p", fields{"workspace": bad}, 400, "workspace")
	}
	d.register("p", fields{"workspace": "/h//app/", "home": "/h"}, 200, "")
	d.register("p", fields{"workspace": "/h/other", "home": "/h"}, 409, "other values")
	for name, value := range (fields{"workspace": "/h/app/src", "home": "/"}) {
		d.register("c", fields{"parent_execution_id": "p", name: value}, 403, "parent")
	}
	if child := d.register("c", fields{"parent_execution_id": "p"}, 200, ""); child.Workspace != "/h/app" || child.Home != "/h" {
		t.Errorf("%+v", child.View)
	}
}

func TestWithoutAnAuditLogOnlyRevocationSucceeds(t *testing.T) {
	d := newDesk(t)
	d.register("a", nil, 200, "")
	d.auditErr = errors.New("disk full")
	d.register("b", nil, 503, "disk full")
	if revocation := must(d.Revoke(t.Context(), "a")); revocation.State != session.Revoked {
		t.Errorf("%+v", revocation)
	}
	d.auditErr = nil
	d.register("a", nil, 409, "revoked")
	d.register("b", nil, 200, "")
}

func FuzzParseRegistration(f *testing.F) {
	f.Add(`{"execution_id":"a","agent_id":"b","ttl_seconds":6e1,"allowed_tool_patterns":["*"],"expires_at":"2030-01-01T00:00:00Z"}`)
	f.Fuzz(func(t *testing.T, body string) {
		first, err := session.ParseRegistration([]byte(body))
		if err != nil {
			expect(t, err, "bad_field")
			return
		}
		first.ExpiresAt = time.Time{} // equal times can differ in their zones
		if again, err := session.ParseRegistration(must(json.Marshal(first))); err != nil || !reflect.DeepEqual(first, again) {
			t.Fatalf("%+v came back as %+v, %v", first, again, err)
		}
	})
}
