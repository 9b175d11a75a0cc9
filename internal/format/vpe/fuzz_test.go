package vpe

import (
	"bytes"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// FuzzOpen holds that only what was signed is accepted, and that the signed bytes are a fixed point.
func FuzzOpen(f *testing.F) {
	root := seeded(10)
	d := usual(f).
		trust("group", "", object{"threshold": 1, "signers": object{"a": seeded(1).public()}}).
		trust("ca:*", root.public(), object{"anchor": true})
	chain := must(certify(f.Context(), root, must(jsontree.Parse(`[]`)), "ca:root", root.key, d.now, time.Hour))
	signed := map[string]bool{}
	for _, envelope := range []string{
		d.signed(Draft{Nonce: "1", Prompt: "é😀\x7f", Scope: []byte(`{"z":{"b":1.0,"a":[1e-5,-0,1e16]},"allowed_domains":["*"]}`)}),
		d.signed(Draft{Nonce: "2", sorted: true}),
		d.signed(Draft{Nonce: "3", Issuer: "group", threshold: 1, keyID: "a", Prompt: readRPC}),
		d.signedBy(root, Draft{Nonce: "4", Issuer: "ca:root", chain: chain}),
	} {
		signed[must(readUnsigned([]byte(envelope))).nonce+must(readUnsigned([]byte(envelope))).prompt] = true
		f.Add(envelope)
		f.Add(wrapped(envelope, readCallText))
	}
	template := d.message("")
	f.Fuzz(func(t *testing.T, body string) {
		m := *template
		m.Body = []byte(body)
		o := &opening{Message: &m}
		err := d.checkEnvelope(o)
		e := o.envelope
		if reasonOf(err) == "failed" || err == nil && !signed[e.nonce+e.prompt] {
			t.Fatalf("got %v", err)
		}
		if e == nil {
			return
		}
		if c, err := findCall(&o.carrier, e, ""); err == nil {
			_ = checkScope(&e.scope, c, m.Resources)
		}
		if again, err := readUnsigned(e.ordered); err != nil || !bytes.Equal(again.ordered, e.ordered) {
			t.Fatalf("the signed bytes %s do not read as themselves: %v", e.ordered, err)
		}
	})
}
