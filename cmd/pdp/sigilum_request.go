package main

import (
	"bufio"
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"net/http"
	"net/textproto"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
	"github.com/seal-pdp/seal-pdp/internal/format/sigilum"
	"github.com/seal-pdp/seal-pdp/seal"
)

// sigilumRequestFlags describe an HTTP request.
type sigilumRequestFlags struct{ method, url, body, bodyFile string }

func (f *sigilumRequestFlags) register(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&f.method, "method", http.MethodPost, "the HTTP `method`")
	flags.StringVar(&f.url, "url", "", "the whole `URL`, spelt as it is sent")
	flags.StringVar(&f.body, "body", "", "the body, as `text`")
	flags.StringVar(&f.bodyFile, "body-file", "", "the body, byte for byte, from this `file`; - is standard input")
	command.MarkFlagsMutuallyExclusive("body", "body-file")
	requireFlags(command, "url")
}

func (f *sigilumRequestFlags) readBody(command *cobra.Command) ([]byte, error) {
	if f.bodyFile == "" {
		return []byte(f.body), nil
	}
	return readInput(command, f.bodyFile)
}

func newSigilumSignCommand() *cobra.Command {
	var (
		where   sigilumIdentityFlags
		request sigilumRequestFlags
		options sigilum.SignOptions
	)
	command := &cobra.Command{
		Use: "sign", Short: "Print the headers that sign a request, one a line", Args: cobra.NoArgs,
		Example: `  pdp sigilum sign --namespace acme --url "$URL" --body-file call.json > headers
  curl -H @headers --json @call.json "$URL"`,
		RunE: func(command *cobra.Command, _ []string) error {
			id, err := where.load()
			if err != nil {
				return badInput(err)
			}
			body, err := request.readBody(command)
			if err != nil {
				return badInput(err)
			}
			header, err := id.Sign(request.method, request.url, body, options)
			err = cmp.Or(err, id.CheckExpiry(time.Now()))
			if err != nil {
				return badInput(err)
			}
			for _, name := range sigilum.HeaderNames {
				if value := header.Get(name); value != "" {
					fmt.Fprintf(command.OutOrStdout(), "%s: %s\n", name, value)
				}
			}
			return nil
		},
	}
	where.register(command.Flags())
	request.register(command)
	command.Flags().StringVar(&options.Subject, "subject", "", "the `name` on whose behalf the agent calls (default: the namespace)")
	command.Flags().StringVar(&options.AgentID, "agent-id", "", "also sign this `name` as the agent's id")
	return command
}

func newSigilumVerifyCommand() *cobra.Command {
	var (
		request     sigilumRequestFlags
		headersFile string
		at          int64
	)
	command := &cobra.Command{
		Use: "verify", Short: "Check a request's signature, certificate, digest and age", Args: cobra.NoArgs,
		Long: `Check a request's signature, certificate, digest and age, and print who signed it as JSON.
Whether the key's claim is approved, and whether the nonce is new, only a server knows.`,
		Example: `  pdp sigilum verify --url "$URL" --body-file call.json --headers headers`,
		RunE: func(command *cobra.Command, _ []string) error {
			if headersFile == "-" && request.bodyFile == "-" {
				return badInput(errors.New("the headers and the body cannot both come from standard input; give --headers"))
			}
			body, bodyErr := request.readBody(command)
			header, err := readHeaderLines(command, headersFile)
			err = cmp.Or(bodyErr, err)
			if err != nil {
				return badInput(err)
			}
			now := time.Now()
			if at != 0 {
				now = time.Unix(at, 0)
			}
			target, _, _ := strings.Cut(request.url, "#")
			sent := &http.Request{Method: request.method, Header: header}
			signed, err := sigilum.NewAuthenticator().Authenticate(sent, []string{target}, body, now)
			if refusal, refused := errors.AsType[*seal.Error](err); refused {
				return cmp.Or[error](printJSON(command.OutOrStdout(), map[string]any{
					"valid": false, "code": refusal.Code, "reason": refusal.Reason, "error": refusal.Message,
				}), errDenied)
			} else if err != nil {
				return err
			}
			return printJSON(command.OutOrStdout(), map[string]any{
				"valid": true, "namespace": signed.Namespace, "key_id": signed.KeyID, "public_key": signed.Key,
				"on_behalf_of": signed.Subject, "created": signed.Created, "nonce": signed.Nonce,
			})
		},
	}
	request.register(command)
	command.Flags().StringVar(&headersFile, "headers", "-", "the `file` with the request's headers, one a line; - is standard input")
	command.Flags().Int64Var(&at, "at", 0, "judge the age at this time, in Unix `seconds` (default: now)")
	return command
}

func readHeaderLines(command *cobra.Command, path string) (http.Header, error) {
	raw, err := readInput(command, path)
	if err != nil {
		return nil, err
	}
	raw, err = textfile.Decode(raw)
	if err != nil {
		return nil, fmt.Errorf("--headers: %w", err)
	}
	header, err := textproto.NewReader(bufio.NewReader(bytes.NewReader(append(bytes.TrimSpace(raw), "\n\n"...)))).ReadMIMEHeader()
	if err != nil {
		return nil, fmt.Errorf("--headers must have one 'name: value' a line: %s", seal.Quote(err.Error()))
	}
	return http.Header(header), nil
}
