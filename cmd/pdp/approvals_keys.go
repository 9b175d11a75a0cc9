package main

import (
	"crypto"
	"crypto/ed25519"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/approval"
	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/evidence"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/policy/bundlesig"
	"github.com/seal-pdp/seal-pdp/internal/store/signkey"
)

func readApproverKey(path string) (ed25519.PrivateKey, error) {
	signer, err := bundlesig.ReadPrivateKey(path)
	if err != nil {
		return nil, badInput(fmt.Errorf("--key: %w", err))
	}
	key, ok := signer.(ed25519.PrivateKey)
	if !ok {
		return nil, badInput(fmt.Errorf("--key: %s is no Ed25519 key; `pdp approvals keygen` makes one", path))
	}
	return key, nil
}

// writePrivateKey saves a key as PEM. save is fileio's Create or Replace.
func writePrivateKey(save func(string, []byte, fs.FileMode) error, path string, key crypto.Signer) error {
	der, err := x509.MarshalPKCS8PrivateKey(key)
	if err != nil {
		return err
	}
	return save(path, pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: der}), fileio.Private)
}

func publicHalf(key ed25519.PrivateKey) ed25519.PublicKey {
	return ed25519.PublicKey(key[ed25519.SeedSize:])
}

// signApproval hashes the call that the approver is shown itself, so that a server cannot get another call signed.
func signApproval(keyFile, id string, view *approval.View) (*evidence.Signature, error) {
	key, err := readApproverKey(keyFile)
	if err != nil {
		return nil, err
	}
	if view.ArgumentsText == "" {
		return nil, errors.New("nothing was signed: the server shows no arguments, as for a read-only operator")
	}
	arguments, err := jsontree.Parse(view.ArgumentsText)
	if err != nil || view.ID != id || evidence.CallHash(view.Tool, arguments) != view.CallHash {
		return nil, errors.New("nothing was signed: the call that the server shows is not the one that it asks to have signed")
	}
	keyID := evidence.KeyID(publicHalf(key))
	at := slices.IndexFunc(view.Approvers, func(a approval.Approver) bool { return a.KeyID == keyID })
	if at < 0 {
		return nil, fmt.Errorf("nothing was signed: the server's --approver-jwks does not list the key %s for this hold", keyID)
	}
	return view.Statement(view.Approvers[at].Name).Sign(key), nil
}

type keygenOptions struct {
	keyFile, rosterFile string
	workspaces          []string
}

func newApproverKeygenCommand() *cobra.Command {
	o := &keygenOptions{}
	command := &cobra.Command{
		Use:   "keygen APPROVER --key FILE",
		Short: "Make an approver's key, and its entry for --approver-jwks",
		Args:  cobra.ExactArgs(1),
		Long: `Create an Ed25519 key in the file --key, unless that file exists, and print a key set
with the public key. With --add-to, add the public key to that key set instead.`,
		Example: "  pdp approvals keygen approver-1 --key approver-1.pem --add-to approvers.json",
		RunE:    o.run,
	}
	flags := command.Flags()
	flags.StringVar(&o.keyFile, "key", "", "the private key's PEM `file` (required)")
	flags.StringVar(&o.rosterFile, "add-to", "",
		"add the public key to the key set in this `file`, creating it if needed")
	flags.StringArrayVar(&o.workspaces, "only-tenant", nil,
		"accept this key's approvals only for the tenant or workspace with this `id` (repeatable)")
	requireFlags(command, "key")
	return command
}

func (o *keygenOptions) run(command *cobra.Command, args []string) error {
	_, key := signkey.NewPair()
	_, err := os.Lstat(o.keyFile)
	isNew := errors.Is(err, fs.ErrNotExist)
	if !isNew {
		key, err = readApproverKey(o.keyFile)
		if err != nil {
			return err
		}
	}
	roster, err := o.rosterWith(args[0], publicHalf(key))
	if err != nil {
		return badInput(err)
	}
	if isNew {
		if err := writePrivateKey(fileio.Replace, o.keyFile, key); err != nil {
			return err
		}
	}
	if o.rosterFile == "" {
		_, err = command.OutOrStdout().Write(roster)
		return err
	}
	if err := fileio.Replace(o.rosterFile, roster, fileio.Public); err != nil {
		return err
	}
	fmt.Fprintf(command.OutOrStdout(), "%s signs with %s, and is listed in %s\n", args[0], o.keyFile, o.rosterFile)
	return nil
}

// rosterWith returns the text of the key set with one more key.
func (o *keygenOptions) rosterWith(name string, key ed25519.PublicKey) ([]byte, error) {
	set := map[string]any{}
	if o.rosterFile != "" {
		text, err := approval.ReadRosterText(o.rosterFile)
		switch {
		case filepath.Clean(o.rosterFile) == filepath.Clean(o.keyFile):
			return nil, errors.New("--key and --add-to must be different files")
		case errors.Is(err, fs.ErrNotExist):
		case err != nil:
			return nil, err
		default:
			if _, err := jsontree.Parse(string(text)); err != nil {
				return nil, fmt.Errorf("--add-to: %s is not acceptable JSON: %w", o.rosterFile, err)
			}
			if json.Unmarshal(text, &set) != nil || set["keys"] == nil {
				return nil, fmt.Errorf("--add-to: %s has no list 'keys'", o.rosterFile)
			}
		}
	}
	keys, isList := set["keys"].([]any)
	if !isList && len(set) > 0 {
		return nil, fmt.Errorf("--add-to: 'keys' in %s is no list", o.rosterFile)
	}
	set["keys"] = append(keys, struct {
		Approver   string   `json:"approverId"`
		Workspaces []string `json:"workspaces,omitempty"`
		evidence.JWK
	}{name, o.workspaces, evidence.Keys{evidence.KeyID(key): key}.List()[0]})
	text, err := json.MarshalIndent(set, "", "  ")
	if err == nil {
		_, err = approval.ParseRoster(text)
	}
	return append(text, '\n'), err
}
