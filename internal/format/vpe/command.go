package vpe

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

// maxInput is the most that a command reads of a file.
const maxInput = 256 << 20

func newCommand(shell format.Shell) *cobra.Command {
	command := &cobra.Command{
		Use: formatName, Short: "Make keys for, sign and verify Verified Prompt Envelopes", Args: cobra.NoArgs,
		Example: `  pdp vpe keygen --out agent.key --subject agent:writer --context research > policy/identities/writer.yaml
  pdp vpe sign --key agent.key --issuer agent:writer --audience agent:demo --tool fs.read --args '{"path": "/workspace/a"}' > call.json
  pdp vpe verify --bundle policy --audience agent:demo call.json`,
		RunE: func(command *cobra.Command, _ []string) error { return command.Help() },
	}
	command.AddCommand(newKeygenCommand(shell), newSignCommand(shell), newCosignCommand(shell), newCertifyCommand(shell), newVerifyCommand(shell))
	return command
}

func require(command *cobra.Command, names ...string) {
	for _, name := range names {
		cobra.CheckErr(command.MarkFlagRequired(name))
	}
}

// readBytes reads a file, or standard input for "-".
func readBytes(command *cobra.Command, path string) ([]byte, error) {
	return fileio.ReadArgument(command.InOrStdin(), path, maxInput)
}

func readText(command *cobra.Command, path string) ([]byte, error) {
	raw, err := readBytes(command, path)
	if err != nil {
		return nil, err
	}
	if raw, err = textfile.Decode(raw); err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return raw, nil
}

func readChain(command *cobra.Command, path string) (chain jsontree.Value, err error) {
	text, err := readText(command, path)
	if err != nil {
		return chain, err
	}
	if chain, err = jsontree.Parse(string(text)); err != nil {
		return chain, fmt.Errorf("%s is not acceptable JSON: %w", path, textfile.ExplainJSON(text, err))
	}
	if chain.Kind() != jsontree.Array || chain.IsEmpty() {
		return chain, fmt.Errorf("%s must hold a JSON list of certificates, as `pdp vpe certify` prints it", path)
	}
	return chain, nil
}

// inputPath is the one optional argument of a command that reads an envelope.
func inputPath(args []string) string {
	if len(args) == 0 {
		return "-"
	}
	return args[0]
}

// printSigned prints what produce makes with the key. A refusal means that the user's input is wrong.
func printSigned(command *cobra.Command, keys *keyFlags, produce func(*signer) ([]byte, error)) error {
	return keys.with(command.Context(), func(s *signer) error {
		text, err := produce(s)
		if _, refused := errors.AsType[*seal.Error](err); refused {
			return keys.shell.BadInput(err)
		}
		if err == nil {
			_, err = fmt.Fprintf(command.OutOrStdout(), "%s\n", text)
		}
		return err
	})
}
