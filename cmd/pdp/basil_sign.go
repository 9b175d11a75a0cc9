package main

import (
	"errors"
	"fmt"
	"os"
	"time"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/format/basil"
	"github.com/seal-pdp/seal-pdp/internal/format/basil/cose"
)

type basilSignOptions struct {
	key, to, out                    string
	tool, arguments, subject        string
	body, contentType               string
	cipher, partyU, partyV, withAAD string
	certificates                    []string
	ttl                             time.Duration
}

var basilCiphers = map[string]cose.Algorithm{"a256gcm": cose.AESGCM, "chacha20": cose.ChaCha20}

func newBasilSignCommand() *cobra.Command {
	o := &basilSignOptions{}
	command := &cobra.Command{
		Use:   "sign --key FILE --to FILE.pub (--tool NAME [--args JSON] | --body FILE)",
		Short: "Seal and sign a request or a message",
		Long: `With --tool, write a request to the broker of --to.

With --body, write a message that expects no answer: a peer message with --key
and --to, a seal-only one with --to alone, and a signed-only one with --key alone.`,
		Example: `  pdp basil sign --key agent.json --to broker.json.pub --tool fs.read --args '{"path": "/workspace/a"}' --out request.cose`,
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			message, err := o.build(command)
			switch {
			case err != nil:
				return badInput(err)
			case o.out != "-":
				return os.WriteFile(o.out, message, 0o600)
			}
			_, err = command.OutOrStdout().Write(message)
			return err
		},
	}
	flags := command.Flags()
	flags.StringVar(&o.key, "key", "", "`file` with the sender's keys")
	flags.StringVar(&o.to, "to", "", "`file` with the receiver's public keys")
	flags.StringVar(&o.out, "out", "-", "`file` for the raw COSE bytes")
	flags.StringVar(&o.tool, "tool", "", "the tool's `name`")
	flags.StringVar(&o.arguments, "args", "{}", "the tool's arguments, a `JSON` object")
	flags.StringVar(&o.subject, "response-subject", "", "the NATS `subject` for the answer, in place of the reply subject")
	flags.StringVar(&o.body, "body", "", "`file` with a message's content, or - for standard input")
	flags.StringVar(&o.contentType, "content-type", "application/octet-stream", "the `type` of --body")
	flags.StringVar(&o.cipher, "cipher", "a256gcm", "the `cipher`: a256gcm or chacha20")
	flags.StringVar(&o.partyU, "party-u", "", "the sender's `name` in the key derivation")
	flags.StringVar(&o.partyV, "party-v", "", "the receiver's `name` in the key derivation")
	flags.StringVar(&o.withAAD, "aad", "", "`text` that the receiver must also give, to decrypt")
	flags.StringArrayVar(&o.certificates, "certificate", nil, "a signer certificate, as a `JWT`, for a signed-only message (repeatable)")
	flags.DurationVar(&o.ttl, "ttl", cose.DefaultTTL, "how long a signed message is valid")
	command.MarkFlagsOneRequired("tool", "body")
	command.MarkFlagsOneRequired("key", "to")
	for _, flag := range []string{"body", "content-type", "party-u", "party-v", "aad", "certificate"} {
		command.MarkFlagsMutuallyExclusive("tool", flag)
	}
	command.MarkFlagsMutuallyExclusive("body", "args")
	command.MarkFlagsMutuallyExclusive("body", "response-subject")
	command.MarkFlagsMutuallyExclusive("to", "certificate")
	return command
}

func (o *basilSignOptions) build(command *cobra.Command) ([]byte, error) {
	own, to, err := loadBasilParties(o.key, "to", o.to)
	switch {
	case err != nil:
		return nil, err
	case basilCiphers[o.cipher] == 0:
		return nil, fmt.Errorf("--cipher is %q; there are: a256gcm, chacha20", o.cipher)
	case o.ttl < time.Second || o.ttl > basil.MaxLifetime:
		return nil, fmt.Errorf("--ttl must be from 1s to %v", basil.MaxLifetime)
	case own == nil && to == nil, o.body == "" && (own == nil || to == nil):
		return nil, errors.New("a request needs both --key and --to, and a message one of them")
	case to == nil && o.partyU+o.partyV+o.withAAD != "":
		return nil, errors.New("--party-u, --party-v and --aad need --to")
	}
	var body []byte
	if o.body == "" {
		o.contentType, body, err = basil.RequestBody(o.tool, []byte(o.arguments))
	} else {
		body, err = readBasilInput(command, o.body)
	}
	if err != nil {
		return nil, err
	}
	if to == nil {
		return o.signOnly(own, body)
	}
	s := cose.Sealed{
		Cipher:    basilCiphers[o.cipher],
		Recipient: []byte(to.SealingID),
		Parties:   cose.Parties{U: []byte(o.partyU), V: []byte(o.partyV)},
	}
	if own == nil {
		s.ContentType = o.contentType
		return cose.Seal(s, to.Sealing, body, []byte(o.withAAD))
	}
	s.Header = own.Header(o.contentType, to.ID, time.Now(), o.ttl)
	if o.body == "" {
		s.ResponseKeyID, s.ResponseSubject = own.SealingID, o.subject
	}
	return own.SealAndSign(s, to.Sealing, body, []byte(o.withAAD))
}

func (o *basilSignOptions) signOnly(own *basil.Keys, body []byte) ([]byte, error) {
	header := own.Header(o.contentType, "", time.Now(), o.ttl)
	header.Certificates = o.certificates
	message, err := own.Sign(&header, body)
	if err == nil {
		_, err = cose.Parse(message) // Parse refuses a header that the profile does not allow.
	}
	return message, err
}
