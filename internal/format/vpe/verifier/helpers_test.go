package verifier

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"path/filepath"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/replay"
	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/vpe"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/internal/store/records"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	testAudience = "agent:demo"
	testIssuer   = "agent:1"
	accepted     = "OK"
	readCallText = `{"tool":"fs.read","arguments":{"path":"/a"}}`
	readRPC      = `{"jsonrpc":"2.0","id":7,"method":"tools/call","params":{"name":"fs.read","arguments":{"path":"/a"}}}`
)

type object = map[string]any

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func seeded(seed byte) *vpe.Signer {
	return must(vpe.SignerOf(ed25519.NewKeyFromSeed(append(make([]byte, 31), seed))))
}

func fromSeed(text string) *vpe.Signer {
	return must(vpe.SignerOf(ed25519.NewKeyFromSeed(must(hex.DecodeString(text)))))
}

// listing is an identity, with any fault noted in problems.
func listing(subject, publicKey string, own object, problems *[]string) format.Identity {
	return format.Identity{
		Subject: subject, Context: "c", PublicKey: publicKey, Own: must(json.Marshal(own)), Where: "a.yaml:1",
		Fail: func(format string, args ...any) { *problems = append(*problems, fmt.Sprintf(format, args...)) },
	}
}

// desk is a verifier on the real stores, with a clock that the test sets.
type desk struct {
	*verifier
	t          testing.TB
	now        time.Time
	identities []format.Identity
	problems   []string
	record     audit.Record
	opened     format.Opened
}

func newDesk(t testing.TB) *desk {
	d := &desk{t: t, now: time.Unix(1780000010, 0)}
	once := replay.NewOnce(func() time.Time { return d.now })
	d.verifier = &verifier{Settings{Audiences: []string{testAudience}, MaxTTL: DefaultMaxTTL}, format.Host{
		Records: &lazyRecords{t: t}, Log: slog.New(slog.DiscardHandler),
		UseOnce: func(_ context.Context, use session.Use) (bool, error) {
			return once.Use(use.Scope, use.Digest, use.NotBefore, use.Expires)
		},
	}}
	return d
}

// lazyRecords spares the disk in the many cases that end before a counter is read.
type lazyRecords struct {
	records.Store
	t testing.TB
}

func (l *lazyRecords) open() records.Store {
	if l.Store == nil {
		store := must(records.OpenBolt(filepath.Join(l.t.TempDir(), "records.db")))
		l.t.Cleanup(func() { _ = store.Close() })
		l.Store = store
	}
	return l.Store
}

func (l *lazyRecords) Get(ctx context.Context, space, key string) ([]byte, error) {
	return l.open().Get(ctx, space, key)
}

func (l *lazyRecords) Swap(ctx context.Context, space, key string, expected, next []byte, ttl time.Duration) (bool, error) {
	return l.open().Swap(ctx, space, key, expected, next, ttl)
}

func (d *desk) trust(subject, publicKey string, own object) *desk {
	d.identities = append(d.identities, listing(subject, publicKey, own, &d.problems))
	return d
}

// usual trusts the key of seed 1.
func usual(t testing.TB) *desk { return newDesk(t).trust(testIssuer, seeded(1).Public(), nil) }

func (d *desk) message(body string) *format.Message {
	d.t.Helper()
	m := &format.Message{
		Body: []byte(body), Now: d.now, Signers: index(d.identities), Record: new(audit.Record), HTTP: &http.Request{Header: http.Header{}},
		Resources: func(c seal.Call) resource.Facts { return new(resource.Keys).Find(c.Arguments) },
	}
	if d.problems != nil {
		d.t.Fatalf("the identities do not load: %q", d.problems)
	}
	return m
}

func reasonOf(err error) string {
	if refusal, ok := errors.AsType[*seal.Error](err); ok {
		return refusal.Reason
	} else if err != nil {
		return "failed"
	}
	return accepted
}

func (d *desk) want(reason, body string, edits ...func(*format.Message)) {
	d.t.Helper()
	m := d.message(body)
	for _, edit := range edits {
		edit(m)
	}
	opened, err := d.Open(d.t.Context(), m)
	d.opened, d.record = opened, *m.Record
	if reasonOf(err) != reason {
		d.t.Errorf("got %s (%v), want %s, for %.600s", reasonOf(err), err, reason, body)
	}
}

// signedBy fills in what the draft leaves out.
func (d *desk) signedBy(s *vpe.Signer, draft vpe.Draft) string {
	draft.Issuer = cmp.Or(draft.Issuer, testIssuer)
	draft.Audience = cmp.Or(draft.Audience, testAudience)
	draft.Prompt = cmp.Or(draft.Prompt, readCallText)
	draft.IssuedAt = cmp.Or(draft.IssuedAt, d.now)
	if draft.Scope == nil {
		draft.Scope = []byte(`{"allowed_tools":["fs.*"]}`)
	}
	return string(must(draft.SignWith(context.Background(), s)))
}

func (d *desk) signed(draft vpe.Draft) string { return d.signedBy(seeded(1), draft) }

func wrapped(envelope, call string) string { return `{"vpe":` + envelope + `,"call":` + call + "}" }
