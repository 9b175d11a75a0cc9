package main

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/format/sigilum"
	sigilumverifier "github.com/seal-pdp/seal-pdp/internal/format/sigilum/verifier"
)

func newSigilumCommand() *cobra.Command {
	return newGroupCommand(sigilumverifier.Name, "Sign and verify Sigilum requests, and decide their keys' claims", groupAgent,
		newSigilumKeygenCommand(), newSigilumSignCommand(), newSigilumVerifyCommand(), newSigilumClaimsCommand())
}

// sigilumIdentityFlags find an identity.json where Sigilum's SDKs do.
type sigilumIdentityFlags struct{ namespace, file string }

func (f *sigilumIdentityFlags) register(flags *pflag.FlagSet) {
	flags.StringVar(&f.namespace, "namespace", "", "the identity's `namespace` (default: $SIGILUM_NAMESPACE)")
	flags.StringVar(&f.file, "identity", "",
		"the identity `file` (default: identities/NAMESPACE/identity.json under $SIGILUM_HOME or ~/.sigilum)")
}

func (f *sigilumIdentityFlags) path() (string, error) {
	f.namespace = cmp.Or(f.namespace, os.Getenv("SIGILUM_NAMESPACE"))
	if f.file != "" {
		return f.file, nil
	}
	if f.namespace == "" {
		return "", errors.New("give --namespace")
	}
	home := os.Getenv("SIGILUM_HOME")
	if home == "" {
		user, err := os.UserHomeDir()
		if err != nil {
			return "", fmt.Errorf("%w; give --identity", err)
		}
		home = filepath.Join(user, ".sigilum")
	}
	return filepath.Join(home, "identities", f.namespace, "identity.json"), sigilum.CheckNamespace(f.namespace)
}

func (f *sigilumIdentityFlags) load() (*sigilum.Identity, error) {
	asked := f.namespace
	path, err := f.path()
	if err != nil {
		return nil, err
	}
	id, err := sigilum.LoadIdentity(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, fmt.Errorf("%w; make one with `pdp sigilum keygen`", err)
	case err == nil && asked != "" && asked != id.Namespace():
		return nil, fmt.Errorf("%s is of the namespace %s, not %s", path, id.Namespace(), asked)
	}
	return id, err
}

func newSigilumKeygenCommand() *cobra.Command {
	var (
		where         sigilumIdentityFlags
		lifetime      time.Duration
		force, asJSON bool
	)
	command := &cobra.Command{
		Use: "keygen", Short: "Make an identity file, as Sigilum's SDKs keep it", Args: cobra.NoArgs,
		Example: "  pdp sigilum keygen --namespace acme",
		RunE: func(command *cobra.Command, _ []string) error {
			path, err := where.path()
			if err != nil {
				return badInput(err)
			}
			var expires time.Time
			if lifetime < 0 {
				return badInput(errors.New("--expires-in cannot be negative"))
			} else if lifetime > 0 {
				expires = time.Now().Add(lifetime)
			}
			id, err := sigilum.NewIdentity(where.namespace, expires)
			if err != nil {
				return badInput(fmt.Errorf("--namespace: %w", err))
			}
			if _, err := os.Lstat(path); err == nil && !force {
				return badInput(fmt.Errorf("%s exists; --force replaces it, and its key is then lost", path))
			}
			if err := id.Save(path); err != nil {
				return err
			}
			if asJSON {
				return printJSON(command.OutOrStdout(), map[string]string{"identity": path, "key_id": id.KeyID(), "public_key": id.PublicKey()})
			}
			fmt.Fprintf(command.OutOrStdout(), "identity    %s\nkey id      %s\npublic key  %s\n", path, id.KeyID(), id.PublicKey())
			return nil
		},
	}
	flags := command.Flags()
	where.register(flags)
	flags.DurationVar(&lifetime, "expires-in", 0, "let the certificate expire after this `time`, such as 90d (default: never)")
	flags.BoolVar(&force, "force", false, "replace an identity that exists")
	flags.BoolVar(&asJSON, "json", false, "print JSON")
	return command
}
