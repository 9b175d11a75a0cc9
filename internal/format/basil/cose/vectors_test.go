package cose

import (
	"bytes"
	"crypto/ecdh"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"encoding/hex"
	"encoding/json"
	"errors"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/vectors"
	"github.com/seal-pdp/seal-pdp/seal"
)

type hexBytes []byte

func (h *hexBytes) UnmarshalText(text []byte) (err error) {
	*h, err = hex.DecodeString(string(text))
	return err
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func reasonOf(err error) string {
	if refusal, ok := errors.AsType[*seal.Error](err); ok {
		return refusal.Reason
	} else if err != nil {
		return err.Error()
	}
	return ""
}

func readVectors(t *testing.T, name string, into any) {
	t.Helper()
	must(0, json.Unmarshal(vectors.Outside(t, "basil/"+name), into))
}

type vector struct {
	Name, Reason, Signer, Verifier, Recipient string

	Role        Role
	Message     hexBytes  `json:"cose_sign1_hex"`
	AAD         hexBytes  `json:"open_aad_hex"`
	ContentType string    `json:"content_type"`
	Cipher      Algorithm `json:"content_algorithm"`
	Body        struct {
		Plaintext hexBytes `json:"plaintext_cbor_hex"`
	}
	KDF struct {
		U hexBytes `json:"party_u_hex"`
		V hexBytes `json:"party_v_hex"`
	}
	Parts struct {
		Ephemeral hexBytes `json:"ephemeral_private_hex"`
		Nonce     hexBytes `json:"nonce_hex"`
	}
	Claims struct {
		Issuer, Audience string

		Expires         *int64   `json:"expires_at_unix"`
		IssuedAt        int64    `json:"issued_at_unix"`
		ID              hexBytes `json:"message_id_hex"`
		InReplyTo       hexBytes `json:"in_reply_to_hex"`
		RequestHash     hexBytes `json:"request_hash_sha3_256_hex"`
		ResponseKeyID   string   `json:"response_key_id"`
		ResponseSubject string   `json:"response_subject"`
		SenderKeyID     string   `json:"sender_key_id"`
	}
}

func TestSealedVectors(t *testing.T) {
	var file struct {
		Keys map[string]struct {
			ID      string   `json:"key_id"`
			Private hexBytes `json:"private_hex"`
		}
		Validation struct {
			Audiences []string `json:"allowed_audiences"`
			Skew      int64    `json:"max_clock_skew_secs"`
			MaxTTL    int64    `json:"max_ttl_secs"`
			Now       int64    `json:"now_unix"`
		}
		Vectors, Rejects []vector
	}
	readVectors(t, "cose-sealed-invocation-v1.json", &file)
	if len(file.Vectors) == 0 || len(file.Rejects) == 0 {
		t.Fatal("the file has no vectors")
	}
	signing := func(name string) ed25519.PrivateKey { return ed25519.NewKeyFromSeed(file.Keys[name].Private) }
	sealing := func(name string) *ecdh.PrivateKey { return must(ecdh.X25519().NewPrivateKey(file.Keys[name].Private)) }
	open := func(v vector, signer string) ([]byte, error) {
		m, err := Parse(v.Message)
		if err != nil {
			return nil, err
		}
		if err := m.Verify(signing(signer).Public()); err != nil {
			return nil, err
		}
		given := file.Validation
		rules := Rules{
			Now:       time.Unix(given.Now, 0),
			Skew:      time.Duration(given.Skew) * time.Second,
			MaxTTL:    time.Duration(given.MaxTTL) * time.Second,
			Audiences: append(given.Audiences, ""),
			Role:      v.Role,
		}
		if _, _, err := rules.Check(&m.Header); err != nil || v.Recipient == "" {
			return nil, err
		}
		return m.Sealed.Open(sealing(v.Recipient), v.AAD)
	}
	for _, v := range file.Vectors {
		if body, err := open(v, v.Signer); err != nil || !bytes.Equal(body, v.Body.Plaintext) {
			t.Errorf("%s: opened %x, %v", v.Name, body, err)
		}
		c := v.Claims
		header := Header{
			ContentType: v.ContentType, Claims: &Claims{c.Issuer, c.Audience, c.Expires, c.IssuedAt, c.ID}, InReplyTo: c.InReplyTo,
			RequestHash: c.RequestHash, SenderKeyID: []byte(c.SenderKeyID), ResponseKeyID: c.ResponseKeyID, ResponseSubject: c.ResponseSubject,
		}
		s := Sealed{
			Header:    header,
			Cipher:    v.Cipher,
			Recipient: []byte(file.Keys[v.Recipient].ID),
			Parties:   Parties{v.KDF.U, v.KDF.V},
			nonce:     v.Parts.Nonce,
		}
		inner := must(s.sealWith(must(ecdh.X25519().NewPrivateKey(v.Parts.Ephemeral)), sealing(v.Recipient).PublicKey(), v.Body.Plaintext, nil))
		if rebuilt := must(Sign(signing(v.Signer), file.Keys[v.Signer].ID, &Header{}, inner)); !bytes.Equal(rebuilt, v.Message) {
			t.Errorf("%s: rebuilt as %x", v.Name, rebuilt)
		}
	}
	for _, v := range file.Rejects {
		if _, err := open(v, v.Verifier); reasonOf(err) != v.Reason {
			t.Errorf("%s: got %q, want %s", v.Name, reasonOf(err), v.Reason)
		}
	}
}

func TestES256Vector(t *testing.T) {
	var v struct {
		ContentType string   `json:"content_type"`
		Message     hexBytes `json:"cose_sign1_hex"`
		Payload     hexBytes `json:"payload_hex"`
		Key         struct {
			ID     string   `json:"key_id"`
			Scalar hexBytes `json:"private_scalar_hex"`
		}
	}
	readVectors(t, "cose-es256-sign1-v1.json", &v)
	key := must(ecdsa.ParseRawPrivateKey(elliptic.P256(), v.Key.Scalar))
	if m := must(Parse(v.Message)); m.Verify(key.Public()) != nil || !bytes.Equal(m.Payload, v.Payload) {
		t.Errorf("the vector does not verify: %v", m.Verify(key.Public()))
	}
	if rebuilt := must(Sign(key, v.Key.ID, &Header{ContentType: v.ContentType}, v.Payload)); !bytes.Equal(rebuilt, v.Message) {
		t.Errorf("rebuilt as %x", rebuilt)
	}
}
