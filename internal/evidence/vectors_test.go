package evidence

import (
	"bytes"
	"crypto/sha256"
	"encoding/json"
	"testing"

	"github.com/gowebpki/jcs"

	"github.com/seal-pdp/seal-pdp/internal/dev/vectors"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// ownVectors is the content of testdata/vectors.json.
type ownVectors struct {
	JWKS  json.RawMessage `json:"jwks"`
	Proof json.RawMessage `json:"inclusion_proof"`
	Calls []hashedCall    `json:"calls"`
}

type hashedCall struct {
	Tool      string `json:"tool"`
	Arguments string `json:"arguments"`
	Hash      Hash   `json:"call_hash"`
}

// generateVectors takes each call's hash from the RFC 8785 library, and not from CallHash.
func generateVectors(t *testing.T) ownVectors {
	t.Helper()
	proof, keys := signedProof(t)
	jwks, err := json.Marshal(keys)
	check(t, err)
	all := ownVectors{JWKS: jwks, Proof: proof}
	for _, arguments := range []string{
		`{}`,
		`{"path": "/workspace/Gr\u00fc\u00dfe.txt", "note": "<&> 😀\n"}`,
		`{"～": {"b": null, "a": [true]}, "😀": 0, "10": 0, "2": 0}`,
		`{"amounts": [5.0, -0, 0.10, 1E2, 1e21, 0.0000001]}`,
	} {
		canonical, err := jcs.Transform([]byte(`{"tool":"pay","arguments":` + arguments + "}"))
		check(t, err)
		all.Calls = append(all.Calls, hashedCall{Tool: "pay", Arguments: arguments, Hash: sha256.Sum256(canonical)})
	}
	return all
}

func TestOwnVectors(t *testing.T) {
	var all ownVectors
	check(t, json.Unmarshal(vectors.Own(t, "testdata/vectors.json", func() any { return generateVectors(t) }), &all))
	keys, err := ParseKeys(all.JWKS)
	check(t, err)
	_, _, err = open(all.Proof, keys)
	check(t, err)

	var committed bytes.Buffer
	check(t, json.Compact(&committed, all.Proof))
	if ours, _ := signedProof(t); !bytes.Equal(ours, committed.Bytes()) {
		t.Errorf("we write the proof as\n%s\nwant\n%s", ours, &committed)
	}

	if len(all.Calls) == 0 {
		t.Fatal("the file has no calls")
	}
	for _, call := range all.Calls {
		arguments, err := jsontree.Parse(call.Arguments)
		check(t, err)
		if got := CallHash(call.Tool, arguments); got != call.Hash {
			t.Errorf("%s: got %s, want %s", call.Arguments, got, call.Hash)
		}
	}
}

func TestPublishedReceipt(t *testing.T) {
	text := vectors.Outside(t, "action-seal/examples.json")
	var examples struct {
		JWKS     json.RawMessage
		Receipts []struct {
			Receipt Inclusion
		}
	}
	check(t, json.Unmarshal(text, &examples))
	keys, err := ParseKeys(examples.JWKS)
	check(t, err)
	r := examples.Receipts[0].Receipt
	head, err := keys.OpenHead(r.Head)
	check(t, err)
	check(t, head.Includes(r.RowHash, r.Index, r.Path))
}
