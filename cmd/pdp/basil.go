package main

import (
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/format/basil"
	basilverifier "github.com/seal-pdp/seal-pdp/internal/format/basil/verifier"
)

func newBasilCommand() *cobra.Command {
	return newGroupCommand(basilverifier.Name, "Make keys for Basil's sealed invocations, and seal and open messages", groupAgent,
		newBasilKeygenCommand(), newBasilSignCommand(), newBasilVerifyCommand())
}

func newBasilKeygenCommand() *cobra.Command {
	var id, algorithm, out, context string
	command := &cobra.Command{
		Use:   "keygen --id ID --out FILE",
		Short: "Make a signing key and a sealing key",
		Long: `Write a signing key and a sealing key to FILE, and their public halves to FILE.pub.
With --context, also print the entry for a bundle's identities folder.`,
		Example: `  pdp basil keygen --id basil://prod/pdp --out broker.json
  pdp basil keygen --id agent-1 --out agent.json --context research-safe > policy/identities/agent-1.yaml`,
		Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			if strings.HasPrefix(id, basil.BrokerIDPrefix) && algorithm != basil.AlgorithmEd25519 {
				return badInput(errors.New("a broker signs by ed25519, since Basil's clients verify nothing else"))
			}
			keys, err := basil.GenerateKeys(id, algorithm)
			if err == nil {
				err = basil.SaveKeys(keys, out)
			}
			if err != nil {
				return badInput(err)
			}
			fmt.Fprintf(command.ErrOrStderr(), "Wrote %s and %[1]s.pub. The sealing key's id is %s.\n", out, keys.SealingID)
			if context != "" {
				fmt.Fprint(command.OutOrStdout(), keys.Identity(context))
			}
			return nil
		},
	}
	flags := command.Flags()
	flags.StringVar(&id, "id", "", "a caller's subject, or a broker's basil:// `name` (required)")
	flags.StringVar(&out, "out", "", "the `file` to write, which must not exist (required)")
	flags.StringVar(&algorithm, "algorithm", basil.AlgorithmEd25519, "the signing `algorithm`: ed25519 or es256")
	flags.StringVar(&context, "context", "", "print an identity under the SecurityContext of this `name`")
	requireFlags(command, "id", "out")
	return command
}

const maxBasilInput = 64 << 20

// readBasilInput reads a file, or standard input for "-".
func readBasilInput(command *cobra.Command, path string) ([]byte, error) {
	return fileio.ReadArgument(command.InOrStdin(), path, maxBasilInput)
}

// loadBasilParties reads --key and the other party's flag. Either is nil if its flag is empty.
func loadBasilParties(ownFile, otherFlag, otherFile string) (own, other *basil.Keys, err error) {
	if ownFile != "" {
		own, err = basil.LoadPrivateKeys(ownFile)
		if err != nil {
			return nil, nil, fmt.Errorf("--key: %w", err)
		}
	}
	if otherFile != "" {
		other, err = basil.LoadKeys(otherFile)
		if err != nil {
			return nil, nil, fmt.Errorf("--%s: %w", otherFlag, err)
		}
	}
	return own, other, nil
}
