package evidence

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"

	"github.com/transparency-dev/merkle/proof"
	"github.com/transparency-dev/merkle/rfc6962"
)

// ErrBadInclusion is a proof that does not lead from its record to its tree head.
var ErrBadInclusion = errors.New("the proof does not lead from the record to the tree head")

// RowHash returns the leaf data of a line of the log, given without its end.
func RowHash(line []byte) Hash { return sha256.Sum256(line) }

// Inclusion proves that one line is in a signed tree.
type Inclusion struct {
	// Line is the record as it was written, without the line's end.
	Line    string `json:"line"`
	RowHash Hash   `json:"rowHash"`
	Index   uint64 `json:"leafIndex"`
	// Path begins at the leaf's end.
	Path []Hash          `json:"auditPath"`
	Head json.RawMessage `json:"treeHead"`
}

// Verify checks the whole proof, and returns its tree head.
func (i *Inclusion) Verify(keys Keys) (*Head, error) {
	head, err := keys.OpenHead(i.Head)
	if err != nil {
		return nil, fmt.Errorf("the tree head: %w", err)
	}
	if RowHash([]byte(i.Line)) != i.RowHash {
		return nil, ErrBadInclusion
	}
	return head, head.Includes(i.RowHash, i.Index, i.Path)
}

// Includes checks that path leads from the row at index to the root.
func (h *Head) Includes(row Hash, index uint64, path []Hash) error {
	nodes := make([][]byte, len(path))
	for i := range path {
		nodes[i] = path[i][:]
	}
	hasher := rfc6962.DefaultHasher
	if proof.VerifyInclusion(hasher, index, h.Size, hasher.HashLeaf(row[:]), nodes, h.Root[:]) != nil {
		return ErrBadInclusion
	}
	return nil
}
