package approval

import (
	"context"
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/operator"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/base/terminal"
	"github.com/seal-pdp/seal-pdp/internal/dev/fakeclock"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/store/records"
	"github.com/seal-pdp/seal-pdp/seal"
)

type desk struct {
	*Service
	t     *testing.T
	clock fakeclock.Clock
}

func newDesk(t *testing.T, settings Settings) *desk {
	t.Parallel()
	store, err := records.OpenBolt(filepath.Join(t.TempDir(), "records.db"))
	d := &desk{t: t}
	d.want(err, nil)
	t.Cleanup(func() { _ = store.Close() })
	d.Service = New(Options{
		Settings: settings, Records: store, Audit: audit.Discard, Log: slog.New(slog.DiscardHandler), Now: d.clock.Now,
		WorkspaceOf: func(tenant string) string { return tenant },
	})
	return d
}

func (d *desk) want(err, wanted error) {
	d.t.Helper()
	if !errors.Is(err, wanted) {
		d.t.Fatalf("got the error %v, want %v", err, wanted)
	}
}

func callWith(arguments string) *Call {
	parsed, _ := jsontree.Parse(arguments)
	return &Call{
		Caller: seal.Caller{Tenant: "t1", Subject: "agent", Execution: "run", Context: "c"},
		Tool:   "pay", Arguments: parsed, Reasons: []string{"large"},
	}
}

func (d *desk) ask(call *Call, status Status) Hold {
	d.t.Helper()
	hold, err := d.Ask(d.t.Context(), call)
	if err != nil || hold.Status != status {
		d.t.Fatalf("got %q, %v; want %s", hold.Status, err, status)
	}
	return hold
}

func (d *desk) as(name string) context.Context {
	return operator.NewContext(d.t.Context(), operator.Operator{Name: name})
}

func (d *desk) approve(id string, answer Answer, wanted error) {
	d.t.Helper()
	_, err := d.Approve(d.as("operator-1"), id, answer)
	d.want(err, wanted)
}

func TestAnApprovalCoversOneExactCall(t *testing.T) {
	d := newDesk(t, Settings{})
	const arguments = `{"to":"a","n":9007199254740993}`
	id := d.ask(callWith(arguments), Pending).ID
	if again := d.ask(callWith(`{"n": 9007199254740993, "to": "\u0061"}`), Pending).ID; again != id {
		t.Error("another spelling made another hold")
	}
	d.approve(id, Answer{}, nil)
	d.ask(callWith(`{"to":"a","n":9007199254740992}`), Pending)
	for _, alter := range []func(*Call){
		func(c *Call) { c.Tool = "Pay" }, func(c *Call) { c.Method = "pay" },
		func(c *Call) { c.Format = "vpe" }, func(c *Call) { c.Service = "s" },
		func(c *Call) { c.Caller.Execution = "child" }, func(c *Call) { c.Caller.Subject = "other" },
		func(c *Call) { c.Caller.Tenant = "t2" }, func(c *Call) { c.Caller.Context = "d" },
		func(c *Call) { c.Reasons = append(c.Reasons, "abroad") },
	} {
		call := callWith(arguments)
		alter(call)
		d.ask(call, Pending)
	}
	d.ask(callWith(arguments), Approved)
	var spent atomic.Int32
	var copies sync.WaitGroup
	for range 8 {
		copies.Go(func() {
			if ok, _ := d.Spend(t.Context(), id); ok {
				spent.Add(1)
			}
		})
	}
	if copies.Wait(); spent.Load() != 1 || d.ask(callWith(arguments), Pending).ID == id {
		t.Errorf("it was spent %d times, or its id came back", spent.Load())
	}
	d.approve(id, Answer{}, ErrConflict)
}

func TestHoldsAndAnswersExpire(t *testing.T) {
	d, call := newDesk(t, Settings{}), callWith(`{}`)
	id := d.ask(call, Pending).ID
	d.clock.Advance(DefaultHoldTTL)
	d.approve(id, Answer{}, ErrConflict)

	id = d.ask(call, Pending).ID
	d.approve(id, Answer{}, nil)
	d.clock.Advance(DefaultApprovalTTL)
	if spent, err := d.Spend(t.Context(), id); spent || err != nil {
		t.Errorf("an expired approval: %v, %v", spent, err)
	}

	id = d.ask(call, Pending).ID
	d.approve(id, Answer{}, nil)
	_, err := d.Reject(d.as("operator-2"), id, Answer{Reason: "no"})
	d.want(err, nil)
	d.ask(call, Rejected)
	d.approve(id, Answer{}, ErrConflict)
	d.clock.Advance(DefaultApprovalTTL)
	d.ask(call, Pending)
	d.clock.Advance(keepEnded + time.Second)
	d.approve(id, Answer{}, ErrNotFound)
}

func TestHoldsAreBounded(t *testing.T) {
	d := newDesk(t, Settings{MaxHolds: 3})
	_, err := d.Ask(t.Context(), callWith(`{"a":"`+strings.Repeat("a", MaxShown)+`"}`))
	d.want(err, ErrTooLarge)
	var flood sync.WaitGroup
	for i := range 12 {
		flood.Go(func() {
			if _, err := d.Ask(t.Context(), callWith(fmt.Sprintf(`{"n":%d}`, i))); err != nil && !errors.As(err, new(*FullError)) {
				t.Error(err)
			}
		})
	}
	flood.Wait()
	first, _ := d.List(t.Context(), Query{Limit: 2})
	rest, _ := d.List(t.Context(), Query{Cursor: first.NextCursor})
	if len(first.Approvals) != 2 || len(rest.Approvals) != 1 || rest.NextCursor != "" {
		t.Fatalf("the pages are %+v and %+v", first, rest)
	}
	_, err = d.Reject(t.Context(), rest.Approvals[0].ID, Answer{})
	d.want(err, nil)
	d.approve(first.Approvals[0].ID, Answer{}, nil)
	if kept, _ := d.options.Records.List(t.Context(), detailsSpace); len(kept) != 1 {
		t.Errorf("the arguments of %d calls are kept for one pending hold", len(kept))
	}
	d.ask(callWith(`{}`), Pending)
}

func TestAChildUsesTheHoldsOfItsRoot(t *testing.T) {
	d := newDesk(t, Settings{MaxHolds: 1})
	root := d.ask(callWith(`{}`), Pending).Subject
	child := callWith(`{}`)
	child.Caller.Subject = "child"
	child.Caller.RootSubject = root
	if _, err := d.Ask(t.Context(), child); !errors.As(err, new(*FullError)) {
		t.Errorf("got %v, want the root's bound", err)
	}
}

func TestOperatorsSeeWhatTheyMay(t *testing.T) {
	d := newDesk(t, Settings{})
	id := d.ask(callWith(`{"to":"é\u202e\u001b\udb40\udc41","n":1.0}`), Pending).ID
	as := func(o operator.Operator) context.Context { return operator.NewContext(t.Context(), o) }
	view, _ := d.Get(as(operator.Operator{Tenant: "t1"}), id)
	if view.ArgumentsText != `{"n":1.0,"to":"é\u202e\u001b\udb40\udc41"}` || view.Reasons[0] != "large" {
		t.Errorf("the tenant's operator sees %+v", view)
	}
	view, _ = d.Get(as(operator.Operator{ReadOnly: true}), id)
	if view.ID != id || view.Arguments != nil || view.ArgumentsText != "" || view.Reasons != nil {
		t.Errorf("a reader sees %+v", view)
	}
	stranger := as(operator.Operator{Tenant: "t2"})
	if page, _ := d.List(stranger, Query{Status: "all"}); len(page.Approvals) != 0 {
		t.Errorf("another tenant sees %+v", page)
	}
	_, err := d.Get(stranger, id)
	d.want(err, ErrNotFound)
	_, err = d.Approve(stranger, id, Answer{})
	d.want(err, ErrNotFound)
	_, err = d.Reject(stranger, id, Answer{})
	d.want(err, ErrNotFound)
	d.approve("../x", Answer{}, ErrNotFound)
	d.approve(id, Answer{Reason: strings.Repeat("x", MaxReason+1)}, ErrInvalid)
}

func TestAQuorumOfOperators(t *testing.T) {
	d, call := newDesk(t, Settings{Quorum: 2}), callWith(`{}`)
	id := d.ask(call, Pending).ID
	d.approve(id, Answer{}, nil)
	d.approve(id, Answer{}, ErrConflict)
	d.ask(call, Pending)
	_, err := d.Approve(d.as("operator-2"), id, Answer{})
	d.want(err, nil)
	d.ask(call, Approved)
	d.options.Quorum = 3
	d.ask(call, Pending)
}

func keyNumber(n byte) ed25519.PrivateKey {
	return ed25519.NewKeyFromSeed(append(make([]byte, ed25519.SeedSize-1), n))
}

func jwk(n byte, members string) string {
	x := base64.RawURLEncoding.EncodeToString(keyNumber(n)[ed25519.SeedSize:])
	return fmt.Sprintf(`{"kty":"OKP","crv":"Ed25519","x":%q,%s}`, x, members)
}

func keySet(keys ...string) []byte { return []byte(`{"keys":[` + strings.Join(keys, ",") + `]}`) }

func TestAQuorumOfKeys(t *testing.T) {
	path := filepath.Join(t.TempDir(), "approvers.json")
	d, call := newDesk(t, Settings{Quorum: 2, Roster: path}), callWith(`{}`)
	keys := []string{
		jwk(1, `"approverId":"a"`), jwk(2, `"approverId":"a"`),
		jwk(3, `"approverId":"c","workspaces":["t2"]`), jwk(4, `"approverId":"d"`),
	}
	d.want(os.WriteFile(path, keySet(keys...), 0o600), nil)
	hold, other := d.ask(call, Pending), d.ask(callWith(`{"n":1}`), Pending)
	signed := func(h Hold, name string, n byte) Answer {
		return Answer{Signature: h.Statement(name).Sign(keyNumber(n))}
	}
	for _, bad := range []Answer{{}, signed(other, "a", 1), signed(hold, "d", 1), signed(hold, "c", 3), signed(hold, "e", 5)} {
		d.approve(hold.ID, bad, ErrUnproven)
	}
	d.approve(hold.ID, signed(hold, "a", 1), nil)
	d.approve(hold.ID, signed(hold, "a", 2), ErrConflict)
	d.ask(call, Pending)
	d.approve(hold.ID, signed(hold, "d", 4), nil)
	d.ask(call, Approved)

	d.want(os.Remove(path), nil)
	_, err := d.Ask(t.Context(), call)
	d.want(err, os.ErrNotExist)
	d.want(os.WriteFile(path, keySet(keys[:3]...), 0o600), nil)
	d.ask(call, Pending)
}

func TestARosterNamesItsMistakes(t *testing.T) {
	const named = `"approverId":"a"`
	for words, text := range map[string][]byte{
		"a list 'keys'":         keySet(),
		"needs 'approverId'":    keySet(jwk(1, `"kid":"a"`)),
		"private key":           keySet(jwk(1, named+`,"d":"x"`)),
		"key 2: it repeats":     keySet(jwk(1, named), jwk(1, `"approverId":"b"`)),
		"did you mean":          keySet(jwk(1, named+`,"workspace":["t"]`)),
		"must be a list":        keySet(jwk(1, named+`,"workspaces":"t"`)),
		"low-order":             keySet(`{"kty":"OKP","crv":"Ed25519","x":"AQ` + strings.Repeat("A", 41) + `",` + named + `}`),
		"must be an Ed25519 ke": keySet(`{"kty":"RSA"}`),
	} {
		if _, err := ParseRoster(text); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("%s: got %v, want %q", text, err, words)
		}
	}
}

func FuzzParseRoster(f *testing.F) {
	f.Add(keySet(jwk(1, `"approverId":"a","workspaces":["t"]`)))
	f.Fuzz(func(t *testing.T, text []byte) {
		roster, err := ParseRoster(text)
		if (err == nil) != (roster.People() > 0) {
			t.Errorf("got %v, %v", roster, err)
		}
	})
}

func FuzzVisibleKeepsTheValue(f *testing.F) {
	f.Add("a\u202e\U000e0041\x7f\\")
	f.Fuzz(func(t *testing.T, text string) {
		text = strings.ToValidUTF8(text, "")
		var back string
		if err := json.Unmarshal([]byte(terminal.EscapeJSON(string(jsontree.AppendString(nil, text)))), &back); err != nil || back != text {
			t.Errorf("%q came back as %q, %v", text, back, err)
		}
	})
}
