package actionseal

import (
	"bytes"
	"slices"
	"strconv"
	"strings"

	"github.com/gowebpki/jcs"

	"github.com/seal-pdp/seal-pdp/internal/evidence"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Inclusion is where a verified receipt puts a seal's row.
type Inclusion struct {
	LeafIndex uint64 `json:"leafIndex"`
	TreeSize  uint64 `json:"treeSize"`
	RootHash  string `json:"rootHash"`
}

// receiptMembers are the only members that a receipt may have, because no signature would cover any other.
var receiptMembers = []string{"kind", "rowHash", "leafIndex", "auditPath", "treeHead", "provenance"}

// VerifyReceipt checks that a receipt puts this seal's row in a tree that a pinned key signed.
// Its error is an *[Error].
func (s *Seal) VerifyReceipt(receipt []byte) (*Inclusion, error) {
	root, err := parseObject("receipt", receipt)
	if err != nil {
		return nil, err
	}
	if root.Get("kind").Text() != evidence.ReceiptKind {
		return nil, refuse(Unsupported, "want a receipt of the kind %s", evidence.ReceiptKind)
	}
	for name := range root.Members() {
		if !slices.Contains(receiptMembers, name) {
			return nil, refuse(Malformed, "the receipt has the unsigned member %s", seal.Quote(name))
		}
	}
	head, err := s.servers.OpenHead([]byte(root.Get("treeHead").Raw()))
	if err != nil {
		return nil, refuse(BadTreeHead, "the tree head: %v", err)
	}
	var row evidence.Hash
	switch {
	case row.UnmarshalText([]byte(root.Get("rowHash").Text())) != nil || row.String() != strings.ToLower(s.RowHash):
		return nil, refuse(ReceiptMismatch, "the receipt is for another row than the seal")
	case head.LogID != s.LogID:
		return nil, refuse(ReceiptMismatch, "the receipt is from another log than the seal")
	case !sameCanonically(root.Get("provenance"), s.token):
		return nil, refuse(ReceiptMismatch, "the receipt has another provenance than the seal")
	}
	index, err := strconv.ParseUint(root.Get("leafIndex").Raw(), 10, 64)
	path, ok := hashes(root.Get("auditPath"))
	if err != nil || !ok {
		return nil, refuse(BadInclusion, "'leafIndex' must be a whole number, and 'auditPath' a list of 32-byte hashes in lowercase hex")
	}
	if err := head.Includes(row, index, path); err != nil {
		return nil, refuse(BadInclusion, "%v", err)
	}
	return &Inclusion{LeafIndex: index, TreeSize: head.Size, RootHash: head.Root.String()}, nil
}

func sameCanonically(a, b jsontree.Value) bool {
	first, err := jcs.Transform([]byte(a.Raw()))
	second, other := jcs.Transform([]byte(b.Raw()))
	return err == nil && other == nil && bytes.Equal(first, second)
}

func hashes(list jsontree.Value) ([]evidence.Hash, bool) {
	spelt, ok := jsontree.Texts(list)
	path := make([]evidence.Hash, len(spelt))
	for i, text := range spelt {
		ok = ok && path[i].UnmarshalText([]byte(text)) == nil
	}
	return path, ok
}
