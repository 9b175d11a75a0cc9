package verifier

import (
	"bytes"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/format/vpe"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// FuzzOpen holds that only what was signed is accepted, and that the signed bytes are a fixed point.
func FuzzOpen(f *testing.F) {
	root := seeded(10)
	d := usual(f).
		trust("group", "", object{"threshold": 1, "signers": object{"a": seeded(1).Public()}}).
		trust("ca:*", root.Public(), object{"anchor": true})
	chain := must(vpe.Certify(f.Context(), root, must(jsontree.Parse(`[]`)), "ca:root", root.Key, d.now, time.Hour))
	signed := map[string]bool{}
	for _, envelope := range []string{
		d.signed(vpe.Draft{Nonce: "1", Prompt: "é😀\x7f", Scope: []byte(`{"z":{"b":1.0,"a":[1e-5,-0,1e16]},"allowed_domains":["*"]}`)}),
		d.signed(vpe.Draft{Nonce: "2", Sorted: true}),
		d.signed(vpe.Draft{Nonce: "3", Issuer: "group", Threshold: 1, KeyID: "a", Prompt: readRPC}),
		d.signedBy(root, vpe.Draft{Nonce: "4", Issuer: "ca:root", Chain: chain}),
	} {
		signed[must(vpe.ReadUnsigned([]byte(envelope))).Nonce+must(vpe.ReadUnsigned([]byte(envelope))).Prompt] = true
		f.Add(envelope)
		f.Add(wrapped(envelope, readCallText))
	}
	template := d.message("")
	f.Fuzz(func(t *testing.T, body string) {
		m := *template
		m.Body = []byte(body)
		o := &verification{Message: &m}
		err := d.checkEnvelope(o)
		e := o.envelope
		if reasonOf(err) == "failed" || err == nil && !signed[e.Nonce+e.Prompt] {
			t.Fatalf("got %v", err)
		}
		if e == nil {
			return
		}
		if c, err := vpe.FindCall(&o.carrier, e, ""); err == nil {
			_ = checkScope(&e.Scope, c, m.Resources)
		}
		if again, err := vpe.ReadUnsigned(e.Ordered); err != nil || !bytes.Equal(again.Ordered, e.Ordered) {
			t.Fatalf("the signed bytes %s do not read as themselves: %v", e.Ordered, err)
		}
	})
}
