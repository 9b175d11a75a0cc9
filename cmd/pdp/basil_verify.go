package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"time"
	"unicode/utf8"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/format/basil"
	"github.com/seal-pdp/seal-pdp/internal/format/basil/cose"
	basilverifier "github.com/seal-pdp/seal-pdp/internal/format/basil/verifier"
	"github.com/seal-pdp/seal-pdp/seal"
)

type basilVerifyOptions struct{ key, from, request, withAAD, at string }

func newBasilVerifyCommand() *cobra.Command {
	o := &basilVerifyOptions{}
	command := &cobra.Command{
		Use:   "verify [FILE] --key FILE --from FILE.pub [--request FILE]",
		Short: "Verify and open a response or another message",
		Long: `Verify a message under the keys of --from, open it with --key, and print it as JSON.
A response is checked against its --request. No record of replays is kept.

The exit status is 0 for a message that verifies, but 1 for a response that is not OK.`,
		Example: "  pdp basil verify response.cose --key agent.json --from broker.json.pub --request request.cose",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			report, err := o.verify(command, inputPath(args))
			if refusal, ok := errors.AsType[*seal.Error](err); ok {
				return fmt.Errorf("not verified: %s", basilverifier.Describe(refusal))
			} else if err != nil {
				return badInput(err)
			}
			encoder := json.NewEncoder(command.OutOrStdout())
			encoder.SetIndent("", "  ")
			err = encoder.Encode(report)
			if response, ok := report.(*basil.Response); ok && err == nil && !response.OK() {
				return errDenied
			}
			return err
		},
	}
	flags := command.Flags()
	flags.StringVar(&o.key, "key", "", "`file` with the receiver's keys")
	flags.StringVar(&o.from, "from", "", "`file` with the sender's public keys; without it only a seal-only message is accepted")
	flags.StringVar(&o.request, "request", "", "`file` with the request that the message must answer")
	flags.StringVar(&o.withAAD, "aad", "", "the `text` that the sender gave as --aad")
	flags.StringVar(&o.at, "at", "", "judge as of this `time`, in RFC 3339 (default: now)")
	command.MarkFlagsOneRequired("key", "from")
	return command
}

func (o *basilVerifyOptions) verify(command *cobra.Command, path string) (any, error) {
	own, from, err := loadBasilParties(o.key, "from", o.from)
	if err != nil {
		return nil, err
	}
	at := time.Now()
	if o.at != "" {
		at, err = time.Parse(time.RFC3339, o.at)
		if err != nil {
			return nil, fmt.Errorf("--at: %w", err)
		}
	}
	message, err := readBasilInput(command, path)
	switch {
	case err != nil:
		return nil, err
	case len(message) > 0 && message[0] == '{':
		return nil, basil.Invalid("decode-wrong-tag", "this is no COSE but a clear answer, which proves nothing: %.600q", message)
	case from == nil && (own == nil || o.request != "" || cose.Signed(message)):
		return nil, errors.New("a signed message needs --from")
	case o.request == "":
		return o.inspect(own, from, message, at)
	case own == nil:
		return nil, errors.New("a response needs --key")
	}
	request, err := readBasilInput(command, o.request)
	if err != nil {
		return nil, err
	}
	return own.OpenResponse(from, request, message, at)
}

// basilInspection is what is printed of a message that is no response.
type basilInspection struct {
	Kind        string `json:"kind"`
	From        string `json:"from,omitempty"`
	ContentType string `json:"content_type"`
	// Certificates are signed along, and not themselves checked.
	Certificates []string `json:"signer_certificates,omitempty"`
	Tool         string   `json:"tool,omitempty"`
	Arguments    any      `json:"arguments,omitempty"`
	Text         string   `json:"text,omitempty"`
	Data         []byte   `json:"data,omitempty"`
}

func (o *basilVerifyOptions) inspect(own, from *basil.Keys, message []byte, at time.Time) (*basilInspection, error) {
	if from == nil {
		sealed, err := cose.ParseSealed(message)
		if err != nil {
			return nil, err
		}
		body, err := own.Open(sealed, []byte(o.withAAD))
		return (&basilInspection{Kind: "seal-only", ContentType: sealed.ContentType}).with(body), err
	}
	m, err := cose.Parse(message)
	if err != nil {
		return nil, err
	}
	report := &basilInspection{Kind: "signed-only", From: from.ID, ContentType: m.ContentType, Certificates: m.Certificates}
	var receiver string
	if own != nil {
		receiver = own.ID
	}
	role := cose.Peer
	switch {
	case m.Sealed == nil:
		return report.with(m.Payload), from.VerifySender(m, "", receiver, at)
	case own == nil:
		return nil, errors.New("a sealed message needs --key")
	case m.Role() == cose.Response:
		return nil, errors.New("a response needs --request: alone, it could answer anything")
	case m.Role() == cose.Request:
		role = cose.Request
	}
	if err := from.VerifySender(m, role, receiver, at); err != nil {
		return nil, err
	}
	body, err := own.Open(m.Sealed, []byte(o.withAAD))
	report.Kind = string(role)
	return report.with(body), err
}

// with shows a body in the most readable form that it has.
func (r *basilInspection) with(body []byte) *basilInspection {
	var call basil.ToolCall
	if kind := basil.KindOf(r.ContentType); kind != nil && kind.RequestType == r.ContentType {
		if op := kind.NewBody(); basil.DecodeBody(body, op) == nil {
			call.Tool = kind.Tool
			call.Arguments, _ = json.Marshal(op) // Without arguments the bytes are shown.
		}
	} else if r.ContentType == basil.TypeToolCall && basil.DecodeBody(body, &call) != nil {
		call = basil.ToolCall{}
	}
	switch {
	case json.Valid(call.Arguments):
		r.Tool, r.Arguments = call.Tool, json.RawMessage(call.Arguments)
	case utf8.Valid(body):
		r.Text = string(body)
	default:
		r.Data = body
	}
	return r
}
