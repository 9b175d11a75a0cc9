package evidence

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// HeadKind is the member "kind" of a tree head.
const HeadKind = "pdp-tree-head-v1"

// Hash is a SHA-256 value. As JSON it is lowercase hex.
type Hash [32]byte

func (h Hash) String() string { return hex.EncodeToString(h[:]) }

// MarshalText writes lowercase hex.
func (h Hash) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, h[:]), nil }

// UnmarshalText reads lowercase hex.
func (h *Hash) UnmarshalText(text []byte) error {
	if len(text) != hex.EncodedLen(len(h)) || strings.ContainsAny(string(text), "ABCDEF") {
		return fmt.Errorf("a hash must be %d bytes in lowercase hex", len(h))
	}
	_, err := hex.Decode(h[:], text)
	return err
}

// Head says what the first Size records of a log were.
type Head struct {
	Kind     string `json:"kind"`
	LogID    string `json:"logId"`
	Size     uint64 `json:"treeSize"`
	Root     Hash   `json:"rootHash"`
	IssuedAt string `json:"issuedAt"`
	// RetainedFrom is the first record that retention has not removed.
	RetainedFrom uint64 `json:"retainedFrom,omitempty"`

	// KeyID and Signed, the whole signed document, are set by [Keys.OpenHead].
	KeyID  string          `json:"-"`
	Signed json.RawMessage `json:"-"`
}

// OpenHead returns what a tree head says, if one of the keys signed it.
func (k Keys) OpenHead(signed []byte) (*Head, error) {
	document, err := jsontree.Parse(string(signed))
	if err != nil {
		return nil, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	if document.Get("kind").Text() != HeadKind || document.Get("algorithm").Text() != Algorithm {
		return nil, fmt.Errorf("%w: want the kind %s and the algorithm %s", ErrMalformed, HeadKind, Algorithm)
	}
	head := &Head{KeyID: document.Get("keyId").Text(), Signed: json.RawMessage(document.Raw())}
	if err := k.Verify(document, head.KeyID); err != nil {
		return nil, err
	}
	if err := json.Unmarshal(head.Signed, head); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrMalformed, err)
	}
	return head, nil
}
