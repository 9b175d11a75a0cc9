package verifier

import (
	"bytes"
	"cmp"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/sha256"
	"encoding/json"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/vectors"
	"github.com/seal-pdp/seal-pdp/internal/format/vpe"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// ownVector is an envelope that this package signed, with its signed bytes and its verdict at a fixed time.
type ownVector struct {
	Name        string `json:"name"`
	Envelope    string `json:"envelope"`
	SignedBytes string `json:"signed_bytes"`
	Verdict     string `json:"verdict"`
	// Repeatable is set where signing again gives the same bytes. ECDSA and a certificate's serial are random.
	Repeatable bool `json:"repeatable"`
}

func vectorP256() *vpe.Signer {
	return must(vpe.SignerOf(must(ecdsa.ParseRawPrivateKey(elliptic.P256(), bytes.Repeat([]byte{2}, 32)))))
}

// vectorDesk trusts one issuer of each kind.
func vectorDesk(t *testing.T) *desk {
	d := usual(t)
	d.trust("p256", vectorP256().Public(), object{"algorithm": vpe.AlgP256})
	d.trust("group", "", object{"threshold": 2, "signers": object{"a": seeded(1).Public(), "b": seeded(2).Public()}})
	d.trust("chained:*", seeded(10).Public(), object{"anchor": true})
	d.trustSecret("hmac", strings.Repeat("5a", vpe.MinSecret))
	return d
}

func signOwnVectors(t *testing.T) (all []ownVector) {
	d := vectorDesk(t)
	add := func(name, verdict, text string) {
		e := must(vpe.ReadUnsigned([]byte(text)))
		signed := e.Ordered
		if strings.HasPrefix(name, vpe.LayoutSorted) {
			signed = e.SortedBytes()
		}
		repeatable := name != "p256" && name != "chain"
		all = append(all, ownVector{Name: name, Envelope: text, SignedBytes: string(signed), Verdict: verdict, Repeatable: repeatable})
	}
	const text = "Grüße 😀 \x7f\t\"<&>\"\u2028"
	numbers := []byte(`{"z":{"b":1.0,"a":[1e-5,-0,1e16,0.1,100]},"allowed_tools":["fs.*"],"😀":1,"\uff5e":2}`)
	for name, draft := range map[string]vpe.Draft{
		"call":           {},
		"json-rpc":       {Prompt: readRPC},
		"escapes":        {Prompt: text},
		"numbers":        {Scope: numbers},
		"counter":        {Counter: new(int64(7)), TTL: time.Minute, DocHash: vpe.HashOf([]byte("document"))},
		"sorted":         {Sorted: true},
		"sorted-escapes": {Sorted: true, Prompt: text},
		"sorted-numbers": {Sorted: true, Scope: numbers},
	} {
		draft.Nonce = name
		add(name, accepted, d.signed(draft))
	}
	secret := must(vpe.ReadSecret(filepath.Join(d.Secrets, "shared")))
	add("hmac", accepted, d.signedBy(vpe.HMACSigner(secret), vpe.Draft{Issuer: "hmac", Nonce: "1"}))
	add("p256", accepted, d.signedBy(vectorP256(), vpe.Draft{Issuer: "p256", Nonce: "1"}))

	first := d.signed(vpe.Draft{Issuer: "group", Nonce: "1", Threshold: 2, KeyID: "a"})
	add("one-of-two", "QUORUM_NOT_MET", first)
	add("two-of-two", accepted, string(must(vpe.Cosign(t.Context(), must(vpe.Parse(must(jsontree.Parse(first)))), seeded(2), "b"))))

	root, leaf := seeded(10), seeded(11)
	chain := must(vpe.Certify(t.Context(), root, jsontree.Value{}, "ca:root", root.Key, d.now, time.Hour))
	chain = must(vpe.Certify(t.Context(), root, must(jsontree.Parse(string(chain))), "chained:1", leaf.Key, d.now, time.Hour))
	add("chain", accepted, d.signedBy(leaf, vpe.Draft{Issuer: "chained:1", Nonce: "1", Chain: chain}))

	add("altered", "INVALID_SIGNATURE", strings.Replace(d.signed(vpe.Draft{Nonce: "1"}), "fs.*", "*", 1))
	add("other-key", "INVALID_SIGNATURE", d.signedBy(seeded(2), vpe.Draft{Nonce: "1"}))
	add("other-audience", "WRONG_AUDIENCE", d.signed(vpe.Draft{Nonce: "1", Audience: "agent:other"}))
	add("expired", "EXPIRED", d.signed(vpe.Draft{Nonce: "1", IssuedAt: d.now.Add(-301 * time.Second)}))
	add("out-of-scope", "TOOL_NOT_ALLOWED", d.signed(vpe.Draft{Nonce: "1", Scope: []byte(`{"allowed_tools":["db.*"]}`)}))
	slices.SortFunc(all, func(a, b ownVector) int { return strings.Compare(a.Name, b.Name) })
	return all
}

func TestOwnVectors(t *testing.T) {
	t.Parallel()
	fresh := signOwnVectors(t)
	var committed []ownVector
	must(0, json.Unmarshal(vectors.Own(t, "testdata/vectors.json", func() any { return fresh }), &committed))
	if len(committed) != len(fresh) {
		t.Fatalf("the file has %d vectors, want %d", len(committed), len(fresh))
	}
	for i, v := range committed {
		t.Run(v.Name, func(t *testing.T) {
			d := vectorDesk(t)
			d.want(v.Verdict, wrapped(v.Envelope, cmp.Or(map[string]string{"json-rpc": readRPC}[v.Name], readCallText)))
			if v.Verdict == accepted && d.record.MessageDigest != sha256.Sum256([]byte(v.SignedBytes)) {
				t.Errorf("other bytes were verified than %s", v.SignedBytes)
			}
			if v.Repeatable && fresh[i] != v {
				t.Errorf("we sign\n%+v, want\n%+v", fresh[i], v)
			}
		})
	}
}
