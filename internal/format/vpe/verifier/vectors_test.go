package verifier

import (
	"cmp"
	"encoding/hex"
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/vectors"
	"github.com/seal-pdp/seal-pdp/internal/format/vpe"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

func loadVectors[T any](t *testing.T, name string) (file T) {
	t.Helper()
	must(0, json.Unmarshal(vectors.Outside(t, "vpe/"+name), &file))
	return file
}

type vectorKeys struct {
	Ed25519 map[string]struct {
		Seed   string `json:"seed_hex"`
		Public string `json:"public_hex"`
	}
	Secret string `json:"hmac_secret_hex"`
	P256   string `json:"p256_public_spki_hex"`
}

type vector struct {
	ID, Mode, Envelope, Recommended string
	Now                             int64
	Document                        *string
	Call                            json.RawMessage
	SignedBytes                     string   `json:"signed_bytes"`
	CertSignedBytes                 []string `json:"cert_signed_bytes"`
	NotBefore                       *int64   `json:"key_not_before"`
	NotAfter                        *int64   `json:"key_not_after"`
}

func (d *desk) trustSecret(subject, secret string) {
	d.Secrets = d.t.TempDir()
	must(0, os.WriteFile(filepath.Join(d.Secrets, "shared"), []byte(secret), 0o600))
	d.trust(subject, "", object{"algorithm": vpe.AlgHMAC, "secret_file": "shared"})
}

func (k *vectorKeys) desk(t *testing.T, v *vector) *desk {
	const subject = "user:alice"
	d, public := newDesk(t), func(name string) string { return k.Ed25519[name].Public }
	switch v.Mode {
	case "hmac":
		d.trustSecret(subject, k.Secret)
	case "chain":
		d.trust("user:*", public("root"), object{"anchor": true})
	case "multi":
		d.trust(subject, "", object{"threshold": 2, "signers": object{"alice": public("alice"), "bob": public("bob"), "carol": public("carol")}})
	case vpe.AlgP256:
		d.trust(subject, k.P256, object{"algorithm": vpe.AlgP256})
	default:
		dates := object{"not_before": cmp.Or(v.NotBefore, new(int64(1e9))), "not_after": cmp.Or(v.NotAfter, new(int64(3e9)))}
		d.trust(subject, public("alice"), dates)
	}
	return d
}

// send gives a vector the call that it lacks.
func (v *vector) send(d *desk) {
	d.t.Helper()
	d.now = time.Unix(v.Now, 0)
	call := cmp.Or(string(v.Call), `{"tool":"read_file"}`)
	if v.Document != nil {
		call += `,"document":` + string(jsontree.AppendString(nil, *v.Document))
	}
	if strings.Contains(v.Envelope, `{\"tool\"`) {
		d.want(v.Recommended, v.Envelope)
	} else {
		d.want(v.Recommended, wrapped(v.Envelope, call))
	}
}

func TestVectorsOfBothLayouts(t *testing.T) {
	t.Parallel()
	keys := loadVectors[vectorKeys](t, "keys.json")
	for _, layout := range []string{vpe.LayoutOrdered, vpe.LayoutSorted} {
		for _, v := range loadVectors[struct{ Cases []vector }](t, layout+".json").Cases {
			t.Run(v.ID, func(t *testing.T) {
				d := keys.desk(t, &v)
				if v.send(d); v.Recommended != accepted {
					return
				}
				if got := d.opened.Caller.Claims.Get("layout").Text(); got != layout {
					t.Errorf("the layout is %q", got)
				}
				e := must(vpe.Parse(must(jsontree.Parse(v.Envelope))))
				signed := map[string][]byte{vpe.LayoutOrdered: e.Ordered, vpe.LayoutSorted: e.SortedBytes()}[layout]
				if v.SignedBytes != "" && string(signed) != v.SignedBytes {
					t.Errorf("the signed bytes are\n%s, want\n%s", signed, v.SignedBytes)
				}
				for i, want := range v.CertSignedBytes {
					if got := must(vpe.ReadCertificate(slices.Collect(e.Chain.Elements())[i], "it")).Signed; string(got) != want {
						t.Errorf("certificate %d signs\n%s, want\n%s", i, got, want)
					}
				}
			})
		}
	}
}

func TestVectorsOfStateAndScope(t *testing.T) {
	t.Parallel()
	type sequence struct {
		ID    string
		Steps []vector
	}
	keys := loadVectors[vectorKeys](t, "keys.json")
	file := loadVectors[struct {
		Sequences []sequence
		Scope     []vector
	}](t, "stateful.json")
	for _, v := range file.Scope {
		file.Sequences = append(file.Sequences, sequence{v.ID, []vector{v}})
	}
	for _, s := range file.Sequences {
		t.Run(s.ID, func(t *testing.T) {
			d := keys.desk(t, &s.Steps[0])
			for _, step := range s.Steps {
				step.send(d)
			}
		})
	}
}

// These have no issuer or audience to speak of, so their verdicts are those of the signature alone.
func TestVectorsOfTheReference(t *testing.T) {
	t.Parallel()
	file := loadVectors[struct {
		Seed    string `json:"ed25519_private_key_hex"`
		Secret  string `json:"hmac_secret_hex"`
		Vectors []struct {
			ID        string
			Type      string `json:"signature_type"`
			Canonical string `json:"expected_canonical_hex"`
			Signature string `json:"expected_signature_hex"`
			Signed    string `json:"signed_envelope_json"`
			Tampered  string `json:"tampered_envelope_json"`
			Valid     bool   `json:"expected_verify"`
		}
	}](t, "upstream.json")
	for _, v := range file.Vectors {
		t.Run(v.ID, func(t *testing.T) {
			s := fromSeed(file.Seed)
			if v.Type == vpe.AlgHMAC {
				d := newDesk(t)
				d.trustSecret(testIssuer, file.Secret)
				s = vpe.HMACSigner(must(vpe.ReadSecret(filepath.Join(d.Secrets, "shared"))))
			}
			signed := must(vpe.OrderedBytes(must(jsontree.Parse(v.Signed))))
			if hex.EncodeToString(signed) != v.Canonical || hex.EncodeToString(must(s.Sign(t.Context(), signed))) != v.Signature {
				t.Errorf("we sign %s, and get another signature than the reference", signed)
			}
			e, err := vpe.Parse(must(jsontree.Parse(cmp.Or(v.Tampered, v.Signed))))
			if err == nil {
				_, err = new(verifier).verifyAs(&issuer{key: s.Key}, e, 1781918826)
			}
			want := map[bool]string{true: accepted, false: vpe.InvalidSignature.Reason}[v.Valid]
			if v.ID == "ed25519_zero_ttl" { // It would never expire.
				want = vpe.MalformedEnvelope.Reason
			}
			if reasonOf(err) != want {
				t.Errorf("got %s (%v), want %s", reasonOf(err), err, want)
			}
		})
	}
}

func TestWeSignAsTheReferenceDoes(t *testing.T) {
	t.Parallel()
	s := fromSeed(loadVectors[vectorKeys](t, "keys.json").Ed25519["alice"].Seed)
	for _, v := range loadVectors[struct{ Cases []vector }](t, "ordered.json").Cases {
		if !slices.Contains([]string{"basic", "string-escapes", "numbers", "nested-scope-order", "prompt-holds-call", "doc-hash"}, v.ID) {
			continue
		}
		e := must(vpe.Parse(must(jsontree.Parse(v.Envelope))))
		draft := vpe.Draft{
			Issuer: e.Issuer, Audience: e.Audience, Prompt: e.Prompt, Scope: []byte(e.Root.Get("scope").Raw()),
			IssuedAt: time.Unix(*e.IssuedAt, 0), Nonce: e.Nonce, Counter: e.Counter, DocHash: e.DocHash,
		}
		if ours := must(draft.SignWith(t.Context(), s)); !strings.Contains(string(ours), e.Root.Get("signature").Text()) {
			t.Errorf("%s: we sign %s", v.ID, ours)
		}
	}
}
