package approval

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"os"
	"slices"

	"github.com/seal-pdp/seal-pdp/internal/access/jwks"
	"github.com/seal-pdp/seal-pdp/internal/base/nearmiss"
	"github.com/seal-pdp/seal-pdp/internal/base/terminal"
	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
	"github.com/seal-pdp/seal-pdp/internal/evidence"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	maxRosterFile = 1 << 20
	maxName       = 256
)

// Approver is one key of one person.
type Approver struct {
	Name  string `json:"approver"`
	KeyID string `json:"key_id"`

	key ed25519.PublicKey
	// workspaces is nil for a key that counts in all.
	workspaces []string
}

// Roster is the keys that may approve. It is nil where approvals are not signed.
type Roster []Approver

// ReadRoster reads the JWKS that also pins approvers for a verifier of action seals.
func ReadRoster(path string) (Roster, error) {
	text, err := ReadRosterText(path)
	if err != nil {
		return nil, err
	}
	roster, err := ParseRoster(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return roster, nil
}

// ReadRosterText returns a roster's file in UTF-8.
func ReadRosterText(path string) ([]byte, error) {
	if info, err := os.Stat(path); err == nil && (!info.Mode().IsRegular() || info.Size() > maxRosterFile) {
		return nil, fmt.Errorf("%s must be a regular file of at most 1 MiB", path)
	}
	text, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	return textfile.DecodeFile(path, text)
}

// ParseRoster is stricter than a verifier: an entry that could not count is a mistake.
func ParseRoster(data []byte) (roster Roster, err error) {
	entries, err := jwks.Entries(data)
	if err != nil {
		return nil, err
	}
	for _, entry := range entries {
		approver, err := readApprover(entry)
		if at := slices.IndexFunc(roster, func(other Approver) bool { return other.KeyID == approver.KeyID }); at >= 0 {
			err = fmt.Errorf("it repeats key %d; one key is one approver", at+1)
		}
		if err != nil {
			return nil, fmt.Errorf("key %d: %w", len(roster)+1, err)
		}
		roster = append(roster, approver)
	}
	if roster == nil {
		return nil, errors.New("it needs a list 'keys' with a key in it; `pdp approvals keygen` adds one")
	}
	return roster, nil
}

func readApprover(entry jwks.Entry) (Approver, error) {
	key, err := entry.Ed25519()
	if err != nil {
		return Approver{}, err
	}
	a := Approver{Name: entry.Get("approverId").Text(), KeyID: evidence.KeyID(key), key: key}
	switch {
	case entry.IsSecret():
		return a, errors.New("it holds a private key, 'd', which only its approver may have")
	case a.Name == "" || len(a.Name) > maxName || terminal.EscapeJSON(a.Name) != a.Name:
		return a, fmt.Errorf("it needs 'approverId', a name of 1 to %d bytes of visible text", maxName)
	}
	for name := range entry.Members() {
		// A misspelt limit would let the key count everywhere.
		if name != "workspaces" && nearmiss.Hint(name, []string{"workspaces"}) != "" {
			return a, fmt.Errorf("it has the member %s; did you mean 'workspaces'?", seal.Quote(name))
		}
	}
	tied := entry.Get("workspaces")
	if tied.Kind() == jsontree.Absent {
		return a, nil
	}
	workspaces, isList := jsontree.Texts(tied)
	a.workspaces = workspaces
	if !isList || slices.Contains(workspaces, "") {
		return a, errors.New("'workspaces' must be a list of names")
	}
	return a, nil
}

// People counts the approvers, of whom each may have several keys.
func (r Roster) People() int {
	names := map[string]bool{}
	for _, a := range r {
		names[a.Name] = true
	}
	return len(names)
}

// roster reads the file each time, so that a key stops counting the moment that it is taken out.
func (s *Service) roster() (Roster, error) {
	if s.options.Roster == "" {
		return nil, nil
	}
	roster, err := ReadRoster(s.options.Roster)
	if err != nil {
		return nil, fmt.Errorf("the approvers' keys: %w", err)
	}
	return roster, nil
}

func (r Roster) within(workspace string) Roster {
	return slices.DeleteFunc(slices.Clone(r), func(a Approver) bool {
		return a.workspaces != nil && !slices.Contains(a.workspaces, workspace)
	})
}

// approverOf returns for whom a vote counts.
func (r Roster) approverOf(h *Hold, vote *Vote) (string, error) {
	switch {
	case r == nil && vote.Signature == nil:
		return vote.Operator, nil
	case r == nil:
		return "", fmt.Errorf("%w: it is signed, but this server has no --approver-jwks to check it by", ErrUnproven)
	case vote.Signature == nil:
		return "", fmt.Errorf("%w: here it must be signed with an approver's key, as `pdp approvals approve --key` does", ErrUnproven)
	}
	for _, a := range r.within(h.Workspace) {
		if a.KeyID != vote.Signature.KeyID {
			continue
		}
		if !h.Statement(a.Name).SignedBy(a.key, vote.Signature) {
			return "", fmt.Errorf("%w: the signature is not that of %s on this hold", ErrUnproven, seal.Quote(a.Name))
		}
		return a.Name, nil
	}
	return "", fmt.Errorf("%w: the key %s is no approver's in the workspace %s",
		ErrUnproven, seal.Quote(vote.Signature.KeyID), seal.Quote(h.Workspace))
}

// counted returns the approvals of a hold that count under this roster.
func (r Roster) counted(h *Hold) []Vote {
	return slices.DeleteFunc(slices.Clone(h.Approvals), func(vote Vote) bool {
		name, err := r.approverOf(h, &vote)
		return err != nil || name != vote.Approver
	})
}
