package cose

import (
	"bytes"
	"crypto/ecdh"
	"encoding/hex"
	"encoding/json"
	"maps"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/vectors"
)

// buildOwnVectors returns messages by name, in hex. Keys, IVs and signatures are all deterministic.
func buildOwnVectors() map[string]string {
	ephemeral := must(ecdh.X25519().NewPrivateKey(bytes.Repeat([]byte{4}, 32)))
	encrypted := func(s Sealed) []byte {
		s.Recipient = []byte("you")
		s.nonce = bytes.Repeat([]byte{5}, nonceSize)
		return must(s.sealWith(ephemeral, x25519Key.PublicKey(), []byte("body"), []byte("aad")))
	}
	response := Header{
		ContentType: "a/b",
		Claims:      &Claims{Issuer: "me", Audience: "you", Expires: new(int64(1060)), IssuedAt: 1000, ID: []byte{2}},
		SenderKeyID: []byte("me"),
		InReplyTo:   []byte{1},
		RequestHash: bytes.Repeat([]byte{6}, 32),
	}
	parties := Parties{U: []byte("u"), V: []byte("v")}
	built := map[string]string{}
	for name, message := range map[string][]byte{
		"eddsa request a256gcm":   signed(edKey, encrypted(Sealed{Header: requestHeader(), Cipher: AESGCM})),
		"eddsa response chacha20": signed(edKey, encrypted(Sealed{Header: response, Cipher: ChaCha20})),
		"es256 request parties":   signed(p256Key, encrypted(Sealed{Header: requestHeader(), Cipher: AESGCM, Parties: parties})),
		"es256 signed-only":       must(Sign(p256Key, "me", &Header{ContentType: "a/b"}, []byte("body"))),
	} {
		built[name] = hex.EncodeToString(message)
	}
	return built
}

func TestOwnVectors(t *testing.T) {
	fresh := buildOwnVectors()
	var committed map[string]string
	must(0, json.Unmarshal(vectors.Own(t, "testdata/vectors.json", func() any { return fresh }), &committed))
	if !maps.Equal(fresh, committed) {
		t.Errorf("we build\n%v, want\n%v", fresh, committed)
	}
	for name, text := range committed {
		key := edKey.Public()
		if strings.HasPrefix(name, "es256") {
			key = p256Key.Public()
		}
		m := must(Parse(must(hex.DecodeString(text))))
		body := m.Payload
		if m.Sealed != nil {
			body = must(m.Sealed.Open(x25519Key, []byte("aad")))
		}
		if err := m.Verify(key); err != nil || string(body) != "body" {
			t.Errorf("%s: got %q, %v", name, body, err)
		}
	}
}
