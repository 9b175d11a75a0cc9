package actionseal_test

import (
	"encoding/hex"
	"encoding/json"
	"testing"

	"github.com/transparency-dev/merkle/proof"
	"github.com/transparency-dev/merkle/rfc6962"
	"github.com/transparency-dev/merkle/testonly"

	"github.com/seal-pdp/seal-pdp/internal/dev/vectors"
)

// These leaves are no row hashes, so the vectors hold the library under our receipts to RFC 6962.
func TestMerkleVectors(t *testing.T) {
	var cases []struct {
		File              string
		LeafIdx, TreeSize uint64
		Root, LeafHash    []byte
		Proof             [][]byte
		WantErr           bool
	}
	if err := json.Unmarshal(vectors.Outside(t, "action-seal/merkle-inclusion.json"), &cases); err != nil || len(cases) != 98 {
		t.Fatalf("read %d cases: %v", len(cases), err)
	}
	for _, c := range cases {
		if err := proof.VerifyInclusion(rfc6962.DefaultHasher, c.LeafIdx, c.TreeSize, c.LeafHash, c.Proof, c.Root); (err != nil) != c.WantErr {
			t.Errorf("%s: got %v", c.File, err)
		}
	}
	var roots struct {
		Leaves []string `json:"leaves_hex"`
		BySize []string `json:"root_hex_by_size"`
	}
	must(0, json.Unmarshal(vectors.Outside(t, "action-seal/merkle-roots.json"), &roots))
	tree := testonly.New(rfc6962.DefaultHasher)
	for size, want := range roots.BySize {
		if size > 0 {
			tree.AppendData(must(hex.DecodeString(roots.Leaves[size-1])))
		}
		if got := hex.EncodeToString(tree.Hash()); got != want {
			t.Errorf("the root of %d leaves is %s, want %s", size, got, want)
		}
	}
}
