package evidence

import (
	"bytes"
	"crypto/ed25519"
	"encoding/json"
	"fmt"
	"testing"

	"github.com/transparency-dev/merkle/rfc6962"
	"github.com/transparency-dev/merkle/testonly"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func signedProof(t testing.TB) ([]byte, Keys) {
	t.Helper()
	key := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize))
	public := ed25519.PublicKey(key[ed25519.SeedSize:])
	tree := testonly.New(rfc6962.DefaultHasher)
	for i := range 11 {
		row := RowHash(fmt.Appendf(nil, "line %d", i))
		tree.AppendData(row[:])
	}
	head, err := Sign(Head{Kind: HeadKind, LogID: "log", Size: 11, Root: Hash(tree.Hash()), IssuedAt: "now"}, KeyID(public),
		func(message []byte) ([]byte, error) { return ed25519.Sign(key, message), nil })
	check(t, err)
	proof := Inclusion{Line: "line 5", RowHash: RowHash([]byte("line 5")), Index: 5, Head: head}
	path, err := tree.InclusionProof(5, 11)
	check(t, err)
	for _, node := range path {
		proof.Path = append(proof.Path, Hash(node))
	}
	text, err := json.Marshal(proof)
	check(t, err)
	jwks, err := json.Marshal(Keys{KeyID(public): public})
	check(t, err)
	keys, err := ParseKeys(jwks)
	check(t, err)
	return text, keys
}

func open(text []byte, keys Keys) (proof Inclusion, head *Head, err error) {
	if err = json.Unmarshal(text, &proof); err == nil {
		head, err = proof.Verify(keys)
	}
	return proof, head, err
}

func TestEveryChangedByteOfAProofFails(t *testing.T) {
	text, keys := signedProof(t)
	_, _, err := open(text, keys)
	check(t, err)
	for at := range text {
		changed := bytes.Clone(text)
		changed[at] ^= 1 << (at % 5)
		if _, _, err := open(changed, keys); err == nil {
			t.Errorf("accepted %s", changed)
		}
	}
}

func FuzzProof(f *testing.F) {
	text, keys := signedProof(f)
	f.Add(text)
	f.Fuzz(func(t *testing.T, text []byte) {
		_, _ = ParseKeys(text)
		if proof, head, err := open(text, keys); err == nil && (proof.Line != "line 5" || proof.Index != 5 || head.Size != 11) {
			t.Fatalf("accepted %s", text)
		}
	})
}

// The key and its thumbprint are those of RFC 8037, appendix A.
func TestKeyIDsAreComputed(t *testing.T) {
	keys, err := ParseKeys([]byte(`{"keys":[{"kty":"RSA"},` +
		`{"kty":"OKP","crv":"Ed25519","kid":"x","x":"11qYAYKxCrfVS_7TyWQHOg7hcvPapiMlrwIaaPcHURo"}]}`))
	if err != nil || len(keys) != 1 || keys["kPrK_qmxVWaYVA9wwBF6Iuo3vVzz7TxHCTwXBygrS4k"] == nil {
		t.Fatal(keys, err)
	}
}
