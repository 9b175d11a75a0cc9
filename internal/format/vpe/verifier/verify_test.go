package verifier

import (
	"context"
	"encoding/base64"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/base/setting"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/vpe"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

func inHeader(envelope string) func(*format.Message) {
	return func(m *format.Message) {
		m.HTTP.Header.Add(vpe.EnvelopeHeader, base64.StdEncoding.EncodeToString([]byte(envelope)))
	}
}

func onRoute(tool string) func(*format.Message) { return func(m *format.Message) { m.Tool = tool } }

func seenByTool(m *format.Message) { m.ToolSeesBody = true }

func (d *desk) wantCall(signed bool, prompt, payload string) {
	d.t.Helper()
	o := &d.opened
	if got := o.Caller.Claims.Get("signed_call").Raw() == "true"; got != signed || o.Call.Prompt != prompt || o.Payload != payload {
		d.t.Errorf("got signed %v, prompt %q and payload %s; want %v, %q and %s", got, o.Call.Prompt, o.Payload, signed, prompt, payload)
	}
}

func TestWhereTheCallComesFrom(t *testing.T) {
	t.Parallel()
	d := usual(t)
	d.want(accepted, d.signed(vpe.Draft{Nonce: "n"}))
	d.wantCall(true, "", strings.Replace(readRPC, "7", `"n"`, 1))
	d.want(accepted, d.signed(vpe.Draft{Prompt: readRPC}))
	d.wantCall(true, "", readRPC)
	d.want(accepted, d.signed(vpe.Draft{}), onRoute("fs.read"))
	d.wantCall(true, "", `{"path":"/a"}`)
	d.want(accepted, d.signed(vpe.Draft{Prompt: "hello"}), onRoute("fs.ask"))
	d.wantCall(true, "", `{"prompt":"hello"}`)
	d.want(accepted, wrapped(d.signed(vpe.Draft{Prompt: "{read it"}), readRPC))
	d.wantCall(false, "{read it", readRPC)
	d.want(accepted, readRPC, inHeader(d.signed(vpe.Draft{Prompt: "read it"})))
	d.wantCall(false, "read it", readRPC)
	d.want(accepted, readRPC, inHeader(d.signed(vpe.Draft{})))
	d.wantCall(true, "", readRPC)
	d.want(accepted, `{"path":"/a"}`, inHeader(d.signed(vpe.Draft{})), onRoute("fs.read"))
	d.wantCall(true, "", `{"path":"/a"}`)
}

func TestOnlyTheSignedCallSpendsItsEnvelope(t *testing.T) {
	t.Parallel()
	d := usual(t)
	short, whole := d.signed(vpe.Draft{}), d.signed(vpe.Draft{Prompt: readRPC})
	for _, other := range []string{
		strings.Replace(readRPC, "/a", "/b", 1), strings.Replace(readRPC, "fs.read", "fs.write", 1),
		strings.Replace(readRPC, `"id"`, `"path":"/b","id"`, 1),
		strings.Replace(readRPC, `"name"`, `"inputResponses":{},"name"`, 1), `{"jsonrpc":"2.0","method":"fs.read","params":{"path":"/a"}}`,
	} {
		d.want("CALL_MISMATCH", wrapped(short, other))
		d.want("CALL_MISMATCH", other, inHeader(whole))
	}
	d.want("CALL_MISMATCH", wrapped(whole, strings.Replace(readRPC, "7", "8", 1)))
	d.want("MALFORMED_ENVELOPE", short, onRoute("fs.write"))
	d.want("DOCUMENT_MISMATCH", wrapped(short, readRPC+`,"document":"x"`))
	d.want(accepted, wrapped(short, readRPC))
	d.want(accepted, readRPC, inHeader(whole))
}

func TestRequestsThatCannotBeRead(t *testing.T) {
	t.Parallel()
	d := usual(t)
	text := d.signed(vpe.Draft{Prompt: "text"})
	for _, body := range []string{
		"", "[]", readRPC, text, wrapped("null", readRPC), wrapped(text, readRPC+`,"method":"x"`), wrapped(text, `{"tool":"a b"}`),
		wrapped(text, `{"tool":"fs.read","arguments":{"path":"/a","Path":"/b"}}`), wrapped(text, `{"tool":"fs.read","cost":-1}`),
		wrapped(text, `{"tool":"fs.read","tokens":"1"}`), strings.Replace(text, `"scope":{`, `"scope":{"x":1e999,`, 1),
		strings.Replace(text, `"scope":{`, `"scope":{"max_cost":"1",`, 1),
		strings.Replace(text, `"scope":{`, `"scope":{"allowed_domains":"a",`, 1),
	} {
		d.want("MALFORMED_ENVELOPE", body)
	}
	d.want("MALFORMED_ENVELOPE", text, inHeader(text))
	d.want("MALFORMED_ENVELOPE", readRPC, inHeader(text), inHeader(text))
	for _, prompt := range []string{`{"tool":"fs.read","tool":"x"}`, `{"Tool":"fs.read"}`, `{"tool":"fs.read","args":{}}`} {
		if _, err := vpe.CallInPrompt(&vpe.Envelope{Prompt: prompt}, ""); err == nil {
			t.Errorf("%s passes for free text", prompt)
		}
	}
}

func TestAToolSeesNoFalseHint(t *testing.T) {
	t.Parallel()
	d := usual(t)
	with := func(members string) string { return "{" + members + "," + d.signed(vpe.Draft{})[1:] }
	d.want(accepted, with(`"public_key":"`+seeded(1).Public()+`","sig_algorithm":"ed25519"`), seenByTool)
	for _, hint := range []string{`"public_key":"` + seeded(2).Public() + `"`, `"sig_algorithm":"any text"`} {
		d.want(accepted, with(hint))
		d.want("MALFORMED_ENVELOPE", with(hint), seenByTool)
	}
}

func TestScopeAtItsEdges(t *testing.T) {
	t.Parallel()
	d := usual(t)
	fetch := func(url string) string { return `{"tool":"web","arguments":{"url":"` + url + `"}}` }
	for _, c := range [][3]string{
		{`"allowed_domains":["*.Example.com"]`, fetch("https://A.example.COM:8443/"), accepted},
		{`"allowed_domains":["*.example.com"]`, fetch("https://example.com/"), "DOMAIN_NOT_ALLOWED"},
		{`"allowed_domains":["*"]`, fetch("https://a@example.com/"), "DOMAIN_NOT_ALLOWED"},
		{`"allowed_domains":["*"]`, fetch("file:///a"), "DOMAIN_NOT_ALLOWED"},
		{`"allowed_domains":[]`, fetch("https://example.com/"), "DOMAIN_NOT_ALLOWED"},
		{`"allowed_domains":[]`, `{"tool":"web"}`, accepted},
		{`"max_tokens":0`, `{"tool":"web"}`, accepted},
		{`"max_tokens":0`, `{"tool":"web","tokens":1}`, "TOKEN_LIMIT_EXCEEDED"},
		{`"max_cost":1`, `{"jsonrpc":"2.0","method":"tools/call","params":{"name":"web","_meta":{"vpe/cost":1.5}}}`, "COST_LIMIT_EXCEEDED"},
		{`"x":1`, `{"tool":"a.b"}`, "TOOL_NOT_ALLOWED"},
	} {
		d.want(c[2], wrapped(d.signed(vpe.Draft{Prompt: "text", Scope: []byte(`{"allowed_tools":["web","*.b"],` + c[0] + "}")}), c[1]))
	}
	// What the prompt declares cannot be lowered from outside.
	costly := vpe.Draft{Prompt: `{"tool":"web","cost":2}`, Scope: []byte(`{"allowed_tools":["web"],"max_cost":1}`)}
	d.want("COST_LIMIT_EXCEEDED", wrapped(d.signed(costly), `{"tool":"web","cost":0}`))
}

func TestALongLifeIsRememberedToItsEnd(t *testing.T) {
	t.Parallel()
	d := usual(t)
	start, envelope := d.now, d.signed(vpe.Draft{TTL: 30 * 24 * time.Hour})
	d.want(accepted, envelope)
	for _, days := range []int{0, 10, 30} {
		d.now = start.Add(time.Duration(days) * 24 * time.Hour)
		d.want("NONCE_REPLAY", envelope)
	}
	d.want("TTL_TOO_LONG", d.signed(vpe.Draft{TTL: DefaultMaxTTL + time.Second}))
	d.want("EXPIRED", d.signed(vpe.Draft{IssuedAt: time.Unix(-1<<62, 0)}))
}

func TestCountersAndNoncesAreApart(t *testing.T) {
	t.Parallel()
	d := usual(t).trust("agent:2", seeded(1).Public(), nil)
	d.Audiences = append(d.Audiences, "agent:*")
	d.want(accepted, d.signed(vpe.Draft{Nonce: "n", Counter: new(int64(5))}))
	d.want(accepted, d.signed(vpe.Draft{Nonce: "n", Counter: new(int64(0)), Issuer: "agent:2"}))
	d.want("COUNTER_NON_MONOTONIC", d.signed(vpe.Draft{Counter: new(int64(0)), Issuer: "agent:2"}))
	d.want(accepted, d.signed(vpe.Draft{Counter: new(int64(1)), Audience: "agent:*"}))
	d.want("WRONG_AUDIENCE", d.signed(vpe.Draft{Audience: "agent:other"}))

	// One signature of the sorted layout would serve both of these counters.
	edge := d.signed(vpe.Draft{Counter: new(int64(1<<53 - 1)), Sorted: true})
	d.want("INVALID_SIGNATURE", strings.Replace(edge, "9007199254740991", "9007199254740992", 1))
	if must(vpe.ReadUnsigned([]byte(`{"nonce":"n","counter":9007199254740993}`))).SortedBytes() != nil {
		t.Error("the sorted layout takes a counter that it rounds")
	}

	var passed atomic.Int32
	var senders sync.WaitGroup
	for range 8 {
		m := d.message(d.signed(vpe.Draft{Counter: new(int64(6))}))
		senders.Go(func() {
			if _, err := d.Open(t.Context(), m); err == nil {
				passed.Add(1)
			}
		})
	}
	if senders.Wait(); passed.Load() != 1 {
		t.Errorf("one counter passed %d times", passed.Load())
	}
}

func TestChains(t *testing.T) {
	t.Parallel()
	root, middle, leaf, other := seeded(10), seeded(11), seeded(12), seeded(13)
	now := newDesk(t).now
	extend := func(chain []byte, by *vpe.Signer, subject string, to *vpe.Signer) []byte {
		parsed, _ := jsontree.Parse(string(chain))
		return must(vpe.Certify(t.Context(), by, parsed, subject, to.Key, now, time.Hour))
	}
	start := extend(nil, root, "ca:root", root)
	long := extend(extend(start, root, "ca:team", middle), middle, testIssuer, leaf)
	serial := must(jsontree.Parse(string(start))).Raw()
	serial = strings.Split(strings.Split(serial, `"serial": "`)[1], `"`)[0]
	for name, c := range map[string]struct {
		own   object
		chain []byte
		want  string
	}{
		"good":               {object{}, long, accepted},
		"none":               {object{}, nil, "CERT_CHAIN_INVALID"},
		"too deep":           {object{"max_depth": 2}, long, "CERT_CHAIN_INVALID"},
		"revoked key":        {object{"revoked": []string{strings.ToUpper(middle.Public())}}, long, "CERT_CHAIN_INVALID"},
		"revoked serial":     {object{"revoked": []string{serial}}, long, "CERT_CHAIN_INVALID"},
		"other intermediate": {object{"intermediates": []string{"ca:x"}}, long, "CERT_CHAIN_INVALID"},
		"a leaf certifies":   {object{}, extend(extend(start, root, "agent:2", other), other, testIssuer, leaf), "CERT_CHAIN_INVALID"},
	} {
		t.Run(name, func(t *testing.T) {
			c.own["anchor"] = true
			d := newDesk(t).trust("agent:*", root.Public(), c.own)
			if d.want(c.want, d.signedBy(leaf, vpe.Draft{Chain: c.chain})); c.want == accepted && d.opened.Caller.Subject != testIssuer {
				t.Errorf("the subject is %q", d.opened.Caller.Subject)
			}
		})
	}
	d := usual(t).trust("agent:*", root.Public(), object{"anchor": true})
	d.want("INVALID_SIGNATURE", d.signedBy(leaf, vpe.Draft{Chain: long})) // A listed subject is not the anchor's to certify.
	d = newDesk(t).trust("agent:*", root.Public(), object{"anchor": true})
	d.trust("user:*", root.Public(), object{"anchor": true, "revoked": []string{leaf.Public()}})
	d.want("CERT_CHAIN_INVALID", d.signedBy(leaf, vpe.Draft{Chain: long}))
	d = newDesk(t).trust("*", root.Public(), object{"anchor": true})
	for _, name := range []string{"a\r\nb", unverifiedSubject} {
		d.want("UNKNOWN_ISSUER", d.signedBy(leaf, vpe.Draft{Issuer: name, Chain: extend(start, root, name, leaf)}))
	}
}

func TestKeysOfOneSubject(t *testing.T) {
	t.Parallel()
	d, secret := usual(t).trust(testIssuer, seeded(2).Public(), object{"not_after": "2030-01-01"}), vpe.RandomHex(vpe.MinSecret)
	d.trustSecret(testIssuer, "\ufeff"+secret+"\r\n")
	shared := vpe.HMACSigner(must(vpe.ReadSecret(filepath.Join(d.Secrets, "shared"))))
	for _, s := range []*vpe.Signer{seeded(1), seeded(2), shared} {
		d.want(accepted, d.signedBy(s, vpe.Draft{}))
	}
	if d.want("INVALID_SIGNATURE", d.signedBy(seeded(3), vpe.Draft{})); d.record.Subject != "" {
		t.Errorf("a forgery is on record as %q", d.record.Subject)
	}
	d.want("UNKNOWN_ISSUER", d.signed(vpe.Draft{Threshold: 1, KeyID: "a"}))
	must(0, os.Remove(filepath.Join(d.Secrets, "shared")))
	d.want("failed", d.signedBy(shared, vpe.Draft{}))
	d.want(accepted, d.signed(vpe.Draft{}))
}

func TestTheScanRefusesOnlyWhenAsked(t *testing.T) {
	t.Parallel()
	d := usual(t)
	d.host.Scan = func(_ context.Context, c *seal.Call) {
		if c.Prompt == "hostile" {
			c.Signals = []seal.Signal{{Category: "instruction_override", Source: seal.SourcePrompt}}
		}
	}
	d.want(accepted, wrapped(d.signed(vpe.Draft{Prompt: "hostile"}), readRPC))
	d.RefuseFlagged = true
	d.want("EPD_FLAGGED", wrapped(d.signed(vpe.Draft{Prompt: "hostile"}), readRPC))
	d.want(accepted, wrapped(d.signed(vpe.Draft{Prompt: "kind"}), readRPC))
}

func TestReportOnlyLendsNoIdentity(t *testing.T) {
	t.Parallel()
	d := usual(t)
	d.ReportOnly = "strangers"
	used := d.signed(vpe.Draft{})
	if d.want(accepted, used); d.opened.Caller.Context != "c" || strings.Contains(d.record.Detail, "would refuse") {
		t.Errorf("a good envelope gives %+v and %q", d.opened.Caller, d.record.Detail)
	}
	for reason, body := range map[string]string{
		"NONCE_REPLAY": used, "MALFORMED_ENVELOPE": readRPC, "INVALID_SIGNATURE": d.signedBy(seeded(2), vpe.Draft{}),
		"EXPIRED": d.signed(vpe.Draft{IssuedAt: d.now.Add(-time.Hour)}), "TOOL_NOT_ALLOWED": d.signed(vpe.Draft{Scope: []byte("{}")}),
	} {
		d.want(accepted, body)
		caller := d.opened.Caller
		if caller.Subject != unverifiedSubject || caller.Context != "strangers" || d.opened.Call.Tool != "fs.read" ||
			caller.Claims.Get("would_refuse").Text() != reason || !strings.HasPrefix(d.record.Detail, "would refuse: "+reason) {
			t.Errorf("%s gives %+v and %q", reason, caller, d.record.Detail)
		}
	}
	d.want("MALFORMED_ENVELOPE", `{"VPE":{},"call":{"tool":"x"},`+readRPC[1:])
	d.want("MALFORMED_ENVELOPE", "not JSON")
	d.want("CALL_MISMATCH", wrapped(d.signed(vpe.Draft{}), `{"tool":"fs.write"}`))
	d.host.UseOnce = func(context.Context, session.Use) (bool, error) { return false, errors.New("down") }
	d.want("failed", d.signed(vpe.Draft{}))
}

func TestBadSettings(t *testing.T) {
	t.Parallel()
	setting.UseFlags()
	for word, edit := range map[string]func(*Settings){
		"--vpe-audience": func(s *Settings) { s.Audiences = nil }, "--vpe-max-ttl": func(s *Settings) { s.MaxTTL = 0 },
		"--vpe-report-only": func(s *Settings) { s.ReportOnly = "false" }, "--vpe-secrets": func(s *Settings) { s.Secrets = "absent" },
	} {
		s := newDesk(t).Settings
		if edit(&s); s.check() == nil || !strings.Contains(s.check().Error(), word) {
			t.Errorf("%s: got %v", word, s.check())
		}
	}
}

func TestASignedEnvelopeHasEveryMemberThatTheReferenceRequires(t *testing.T) {
	text := must((&vpe.Draft{Issuer: "a", Audience: "b", Prompt: "hi"}).SignWith(t.Context(), seeded(1)))
	if !strings.Contains(string(text), `"counter":null,"cert_chain":null,"signature":`) {
		t.Errorf("got %s", text)
	}
}
