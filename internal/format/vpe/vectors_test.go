package vpe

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

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

func loadVectors[T any](t *testing.T, name string) (file T) {
	t.Helper()
	if os.Getenv("SEAL_VECTORS") == "" {
		t.Skip("SEAL_VECTORS is not set")
	}
	if err := json.Unmarshal(must(os.ReadFile(filepath.Join(os.Getenv("SEAL_VECTORS"), "vpe", name))), &file); err != nil {
		t.Fatal(err)
	}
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
	d.secrets = d.t.TempDir()
	must(0, os.WriteFile(filepath.Join(d.secrets, "shared"), []byte(secret), 0o600))
	d.trust(subject, "", object{"algorithm": algHMAC, "secret_file": "shared"})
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
	case algP256:
		d.trust(subject, k.P256, object{"algorithm": algP256})
	default:
		d.trust(subject, public("alice"), object{"not_before": cmp.Or(v.NotBefore, new(int64(1e9))), "not_after": cmp.Or(v.NotAfter, new(int64(3e9)))})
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
	for _, layout := range []string{layoutOrdered, layoutSorted} {
		for _, v := range loadVectors[struct{ Cases []vector }](t, layout+".json").Cases {
			t.Run(v.ID, func(t *testing.T) {
				d := keys.desk(t, &v)
				if v.send(d); v.Recommended != accepted {
					return
				}
				if got := d.opened.Caller.Claims.Get("layout").Text(); got != layout {
					t.Errorf("the layout is %q", got)
				}
				e := must(parse(must(jsontree.Parse(v.Envelope))))
				signed := map[string][]byte{layoutOrdered: e.ordered, layoutSorted: e.sortedBytes()}[layout]
				if v.SignedBytes != "" && string(signed) != v.SignedBytes {
					t.Errorf("the signed bytes are\n%s, want\n%s", signed, v.SignedBytes)
				}
				for i, want := range v.CertSignedBytes {
					if got := must(readCertificate(slices.Collect(e.chain.Elements())[i], "it")).signed; string(got) != want {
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
			if v.Type == algHMAC {
				d := newDesk(t)
				d.trustSecret(testIssuer, file.Secret)
				s = hmacSigner(must(readSecret(filepath.Join(d.secrets, "shared"))))
			}
			signed := must(orderedBytes(must(jsontree.Parse(v.Signed))))
			if hex.EncodeToString(signed) != v.Canonical || hex.EncodeToString(must(s.sign(t.Context(), signed))) != v.Signature {
				t.Errorf("we sign %s, and get another signature than the reference", signed)
			}
			e, err := parse(must(jsontree.Parse(cmp.Or(v.Tampered, v.Signed))))
			if err == nil {
				_, err = new(verifier).try(&issuer{key: s.key}, e, 1781918826)
			}
			want := map[bool]string{true: accepted, false: invalidSignature.reason}[v.Valid]
			if v.ID == "ed25519_zero_ttl" { // It would never expire.
				want = malformedEnvelope.reason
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
		e := must(parse(must(jsontree.Parse(v.Envelope))))
		draft := Draft{
			Issuer: e.issuer, Audience: e.audience, Prompt: e.prompt, Scope: []byte(e.root.Get("scope").Raw()),
			IssuedAt: time.Unix(*e.issuedAt, 0), Nonce: e.nonce, Counter: e.counter, docHash: e.docHash,
		}
		if ours := must(draft.sign(t.Context(), s)); !strings.Contains(string(ours), e.root.Get("signature").Text()) {
			t.Errorf("%s: we sign %s", v.ID, ours)
		}
	}
}
