package main

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/format/vpe"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

type vpeSignOptions struct {
	keys  vpeKeyFlags
	draft vpe.Draft

	promptFile, tool, arguments string
	scope                       string
	tools, domains              []string
	maxTokens                   uint64
	maxCost                     float64
	counter                     int64
	document, chain, layout     string
	header                      bool
}

func newVPESignCommand() *cobra.Command {
	var o vpeSignOptions
	command := &cobra.Command{
		Use: "sign", Short: "Sign a call or a prompt, and print the envelope", Args: cobra.NoArgs,
		Example: `  pdp vpe sign --key agent.key --issuer agent:writer --audience agent:demo --tool fs.read --args '{"path": "/workspace/a"}'
  pdp vpe sign --ssh-key ~/.ssh/id_ed25519.pub --issuer user:1 --audience agent:demo --prompt 'Tidy my notes' --allow-tool 'fs.*'`,
		RunE: func(command *cobra.Command, _ []string) error {
			if err := cmp.Or(o.readPrompt(command), o.readScope(command), o.readRest(command)); err != nil {
				return badInput(err)
			}
			return printVPESigned(command, &o.keys, func(s *vpe.Signer) ([]byte, error) {
				text, err := o.draft.SignWith(command.Context(), s)
				if o.header {
					text = base64.RawURLEncoding.AppendEncode(nil, text)
				}
				return text, err
			})
		},
	}
	flags := command.Flags()
	flags.StringVar(&o.draft.Issuer, "issuer", "", "who signs: the `subject` of an identity")
	flags.StringVar(&o.draft.Audience, "audience", "", "the `name` in the server's --vpe-audience")
	flags.StringVar(&o.tool, "tool", "", "sign a call to the tool of this `name`")
	flags.StringVar(&o.arguments, "args", "", "the call's arguments, as a `JSON` object")
	flags.StringVar(&o.draft.Prompt, "prompt", "", "sign this `text`")
	flags.StringVar(&o.promptFile, "prompt-file", "", "sign the text of this `file`, or - for standard input")
	flags.StringArrayVar(&o.tools, "allow-tool", nil,
		"a `name`, prefix* or * that the scope allows (repeatable) (default: the signed call's tool)")
	flags.StringArrayVar(&o.domains, "allow-domain", nil, "a host `pattern` that the scope allows (repeatable) (default: left to policy)")
	flags.Uint64Var(&o.maxTokens, "max-tokens", 0, "the most `tokens` that the call may declare")
	flags.Float64Var(&o.maxCost, "max-cost", 0, "the highest `cost` that the call may declare")
	flags.StringVar(&o.scope, "scope", "", "the whole scope, as a `JSON` object")
	flags.DurationVar(&o.draft.TTL, "ttl", vpe.DefaultTTL*time.Second, "how long the envelope lasts")
	flags.StringVar(&o.draft.Nonce, "nonce", "", "the `nonce` (default: random)")
	flags.Int64Var(&o.counter, "counter", 0, "the sequence `number` (default: none)")
	flags.StringVar(&o.document, "document", "", "sign the SHA-256 of this `file` too")
	flags.StringVar(&o.layout, "layout", vpe.LayoutOrdered, "the `layout` of the signed bytes: ordered or sorted")
	flags.StringVar(&o.chain, "chain", "", "the `file` of the key's certificate chain")
	flags.Int64Var(&o.draft.Threshold, "threshold", 0, "start an envelope that needs this `number` of signers; see pdp vpe cosign")
	flags.StringVar(&o.draft.KeyID, "key-id", "", "with --threshold, this signer's `name` in the identity's signers")
	flags.BoolVar(&o.header, "header", false, "print Base64, for the header x-vpe-envelope")
	o.keys.register(command)
	requireFlags(command, "issuer", "audience")
	command.MarkFlagsOneRequired("tool", "prompt", "prompt-file")
	command.MarkFlagsMutuallyExclusive("tool", "prompt", "prompt-file")
	command.MarkFlagsRequiredTogether("threshold", "key-id")
	for _, part := range []string{"allow-tool", "allow-domain", "max-tokens", "max-cost"} {
		command.MarkFlagsMutuallyExclusive("scope", part)
	}
	return command
}

func (o *vpeSignOptions) readPrompt(command *cobra.Command) error {
	switch {
	case o.tool != "":
		arguments, err := jsontree.Parse(cmp.Or(o.arguments, "{}"))
		if err != nil {
			return fmt.Errorf("--args is not acceptable JSON: %w", err)
		}
		o.draft.Prompt = fmt.Sprintf(`{"tool":%s,"arguments":%s}`,
			jsontree.AppendString(nil, o.tool), arguments.AppendSorted(nil, jsontree.Style{}))
	case o.arguments != "":
		return errors.New("--args needs --tool")
	case o.promptFile != "":
		text, err := readTextInput(command, o.promptFile)
		o.draft.Prompt = string(text)
		return err
	}
	return nil
}

func (o *vpeSignOptions) readScope(command *cobra.Command) (err error) {
	if o.scope != "" {
		o.draft.Scope = json.RawMessage(o.scope)
		return nil
	}
	if o.tools == nil {
		signed, err := vpe.CallInPrompt(&vpe.Envelope{Prompt: o.draft.Prompt}, "")
		if signed == nil || err != nil {
			return cmp.Or(err, errors.New("the envelope would allow no call; give --allow-tool or --scope"))
		}
		o.tools = []string{signed.Tool}
	}
	limits := map[string]any{"allowed_tools": o.tools}
	if o.domains != nil {
		limits["allowed_domains"] = o.domains
	}
	if command.Flags().Changed("max-tokens") {
		limits["max_tokens"] = o.maxTokens
	}
	if command.Flags().Changed("max-cost") {
		limits["max_cost"] = o.maxCost
	}
	o.draft.Scope, err = json.Marshal(limits)
	return err
}

func (o *vpeSignOptions) readRest(command *cobra.Command) error {
	if command.Flags().Changed("counter") {
		o.draft.Counter = &o.counter
	}
	o.draft.Sorted = o.layout == vpe.LayoutSorted
	switch {
	case !o.draft.Sorted && o.layout != vpe.LayoutOrdered:
		return fmt.Errorf("--layout is %q; want %s or %s", o.layout, vpe.LayoutOrdered, vpe.LayoutSorted)
	case o.draft.TTL < time.Second:
		return errors.New("--ttl must be at least 1s")
	case o.draft.KeyID != "" && o.draft.Threshold < 1:
		return errors.New("--threshold must be at least 1")
	}
	if o.document != "" {
		document, err := readInput(command, o.document)
		if err != nil {
			return err
		}
		o.draft.DocHash = vpe.HashOf(document)
	}
	if o.chain == "" {
		return nil
	}
	chain, err := readVPEChain(command, o.chain)
	o.draft.Chain = json.RawMessage(chain.Raw())
	return err
}

func newVPECosignCommand() *cobra.Command {
	var keys vpeKeyFlags
	var keyID string
	command := &cobra.Command{
		Use: "cosign [FILE]", Short: "Add a signature to an envelope for several signers", Args: cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			text, err := readTextInput(command, inputPath(args))
			if err != nil {
				return badInput(err)
			}
			e, err := vpe.ReadUnsigned(text)
			if err == nil {
				err = e.ReadSignatures()
			}
			if err != nil {
				return badInput(err)
			}
			return printVPESigned(command, &keys, func(s *vpe.Signer) ([]byte, error) { return vpe.Cosign(command.Context(), e, s, keyID) })
		},
	}
	command.Flags().StringVar(&keyID, "key-id", "", "the signer's `name` in the identity's signers")
	keys.register(command)
	requireFlags(command, "key-id")
	return command
}
