package actionseal

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"slices"

	"github.com/seal-pdp/seal-pdp/internal/access/jwks"
	"github.com/seal-pdp/seal-pdp/internal/evidence"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// Keys is a pinned set of public keys. The zero value has none.
type Keys struct{ pins []pin }

type pin struct {
	id  string
	key ed25519.PublicKey
	// workspaces and approver restrict where the key counts. Nil and empty mean no restriction.
	workspaces []string
	approver   string
}

// ParseKeys reads the Ed25519 keys of a JWKS. It computes each key's id, and trusts no "kid".
// A key with the list "workspaces" counts only in those, and one with "approverId" only for that approver.
func ParseKeys(data []byte) (Keys, error) {
	entries, err := jwks.Entries(data)
	if err != nil {
		return Keys{}, err
	}
	var keys Keys
	for _, entry := range entries {
		if !entry.IsEd25519() {
			continue
		}
		pinned, err := readPin(entry)
		if err != nil {
			return Keys{}, fmt.Errorf("%s: %w", entry.Name, err)
		}
		keys.pins = append(keys.pins, pinned)
	}
	if len(keys.pins) == 0 {
		return Keys{}, errors.New("the key set has no list 'keys' with an Ed25519 key")
	}
	return keys, nil
}

func readPin(entry jwks.Entry) (pin, error) {
	key, err := entry.Ed25519()
	if err != nil {
		return pin{}, err
	}
	workspaces, isList := jsontree.Texts(entry.Get("workspaces"))
	if !isList && entry.Get("workspaces").Kind() != jsontree.Absent {
		return pin{}, errors.New("'workspaces' must be a list of strings")
	}
	approver := entry.Get("approverId")
	if approver.Kind() != jsontree.Absent && approver.Text() == "" {
		return pin{}, errors.New("'approverId' must be a name")
	}
	return pin{id: evidence.KeyID(key), key: key, workspaces: workspaces, approver: approver.Text()}, nil
}

// trusted returns the keys that count in a workspace, for an approver or, with "", for a server.
func (k Keys) trusted(workspace, approver string) evidence.Keys {
	keys := evidence.Keys{}
	for _, p := range k.pins {
		if (p.workspaces == nil || slices.Contains(p.workspaces, workspace)) && (p.approver == "" || p.approver == approver) {
			keys[p.id] = p.key
		}
	}
	return keys
}
