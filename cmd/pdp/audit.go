package main

import (
	"errors"
	"fmt"
	"io"
	"io/fs"
	"maps"
	"net/http"
	"path/filepath"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/evidence"
	"github.com/seal-pdp/seal-pdp/internal/evidence/keyring"
)

func newAuditCommand() *cobra.Command {
	command := newGroupCommand("audit", "Search the audit log, verify it, and prove who made a call", groupOperate,
		newAuditSearchCommand(), newAuditVerifyCommand(), newAuditProveCommand(),
		newAuditHeadCommand(), newAuditKeysCommand(), newAuditRotateCommand())
	command.Long = `Search the audit log, verify it, and prove who made a call. Except for rotate-key,
these commands only read files, so they work whether or not a server is running.`
	command.Example = `  pdp audit search --decision deny --since 1h
  pdp audit head > head.json          # keep it where the server cannot write
  pdp audit verify --head head.json`
	return command
}

// evidenceFlags name a log and the keys that its heads must be signed with.
type evidenceFlags struct {
	state stateFlag
	jwks  []string
}

func (e *evidenceFlags) register(flags *pflag.FlagSet) {
	e.state.register(flags, "the state `folder`, or a copy of its audit folder")
	flags.StringArrayVar(&e.jwks, "jwks", nil,
		"trust only the keys in this `file`, from pdp audit keys (repeatable) (default: the state folder's keys)")
}

// keys returns the keys of --jwks, or else those in the state folders of the logs.
func (e *evidenceFlags) keys(command *cobra.Command, logs ...string) (evidence.Keys, error) {
	all := evidence.Keys{}
	for _, path := range e.jwks {
		text, err := readText(command, path)
		if err != nil {
			return nil, err
		}
		keys, err := evidence.ParseKeys(text)
		if err == nil && len(keys) == 0 {
			err = errors.New("the key set has no Ed25519 key")
		}
		if err != nil {
			return nil, badInput(fmt.Errorf("%s: %w", path, err))
		}
		maps.Copy(all, keys)
	}
	if len(e.jwks) > 0 {
		return all, nil
	}
	for _, log := range logs {
		keys, err := keyring.ReadPublic(filepath.Join(audit.Folder(log), ".."))
		if errors.Is(err, fs.ErrNotExist) {
			err = fmt.Errorf("%s is no state folder with evidence keys; check --state, or give --jwks with a copy of an audit folder", log)
		}
		if err != nil {
			return nil, badInput(err)
		}
		maps.Copy(all, keys)
	}
	return all, nil
}

func (e *evidenceFlags) open(command *cobra.Command) (log string, keys evidence.Keys, err error) {
	log, err = e.state.pathOrHooks()
	if err != nil {
		return "", nil, badInput(err)
	}
	keys, err = e.keys(command, log)
	return log, keys, err
}

func newAuditHeadCommand() *cobra.Command {
	var o evidenceFlags
	command := &cobra.Command{
		Use:   "head",
		Short: "Print the log's newest signed tree head, so that you can keep a copy elsewhere",
		Args:  cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			log, keys, err := o.open(command)
			if err != nil {
				return err
			}
			head, err := audit.StoredHead(log, keys)
			if err == nil {
				_, err = fmt.Fprintf(command.OutOrStdout(), "%s\n", head.Signed)
			}
			return err
		},
	}
	o.register(command.Flags())
	return command
}

func newAuditKeysCommand() *cobra.Command {
	var o evidenceFlags
	command := &cobra.Command{
		Use:   "keys",
		Short: "Print the public keys that sign the log and action seals, retired ones too, as a JWKS",
		Args:  cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			_, keys, err := o.open(command)
			if err != nil {
				return err
			}
			return printJSON(command.OutOrStdout(), keys)
		},
	}
	o.state.register(command.Flags(), "the state `folder`")
	return command
}

func newAuditRotateCommand() *cobra.Command {
	var admin adminFlags
	command := &cobra.Command{
		Use: "rotate-key", Short: "Make a running server sign with a new evidence key", Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			var reply struct {
				KeyID string `json:"key_id"`
			}
			return admin.call(command, http.MethodPost, "/v1/audit/rotate-key", nil, &reply, func(out io.Writer) {
				fmt.Fprintf(out, "The evidence key is now %s.\nNext, give verifiers the new key set: pdp audit keys\n", reply.KeyID)
			})
		},
	}
	admin.register(command.Flags())
	return command
}
