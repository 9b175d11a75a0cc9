package main

import (
	"errors"
	"fmt"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
	"github.com/seal-pdp/seal-pdp/internal/format/vpe"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

func newVPECommand() *cobra.Command {
	command := newGroupCommand(vpe.Name, "Make keys for, sign and verify Verified Prompt Envelopes", groupAgent,
		newVPEKeygenCommand(), newVPESignCommand(), newVPECosignCommand(), newVPECertifyCommand(), newVPEVerifyCommand())
	command.Example = `  pdp vpe keygen --out agent.key --subject agent:writer --context research > policy/identities/writer.yaml
  pdp vpe sign --key agent.key --issuer agent:writer --audience agent:demo --tool fs.read --args '{"path": "/workspace/a"}' > call.json
  pdp vpe verify --bundle policy --audience agent:demo call.json`
	return command
}

func readVPEChain(command *cobra.Command, path string) (chain jsontree.Value, err error) {
	text, err := readTextInput(command, path)
	if err != nil {
		return chain, err
	}
	chain, err = jsontree.Parse(string(text))
	if err != nil {
		return chain, fmt.Errorf("%s is not acceptable JSON: %w", path, textfile.ExplainJSON(text, err))
	}
	if chain.Kind() != jsontree.Array || chain.IsEmpty() {
		return chain, fmt.Errorf("%s must hold a JSON list of certificates, as `pdp vpe certify` prints it", path)
	}
	return chain, nil
}

// printVPESigned prints what produce makes with the key. A refusal means that the user's input is wrong.
func printVPESigned(command *cobra.Command, keys *vpeKeyFlags, produce func(*vpe.Signer) ([]byte, error)) error {
	return keys.with(command.Context(), func(s *vpe.Signer) error {
		text, err := produce(s)
		if _, refused := errors.AsType[*seal.Error](err); refused {
			return badInput(err)
		}
		if err == nil {
			_, err = fmt.Fprintf(command.OutOrStdout(), "%s\n", text)
		}
		return err
	})
}
