package sigilum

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

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/seal"
)

// requestFlags describe an HTTP request.
type requestFlags struct{ method, url, body, bodyFile string }

func (f *requestFlags) register(command *cobra.Command) {
	flags := command.Flags()
	flags.StringVar(&f.method, "method", http.MethodPost, "the HTTP `method`")
	flags.StringVar(&f.url, "url", "", "the whole `URL`, spelt as it is sent")
	flags.StringVar(&f.body, "body", "", "the body, as `text`")
	flags.StringVar(&f.bodyFile, "body-file", "", "the body, byte for byte, from this `file`; - is standard input")
	command.MarkFlagsMutuallyExclusive("body", "body-file")
	_ = command.MarkFlagRequired("url") // The flag exists.
}

func (f *requestFlags) readBody(command *cobra.Command) ([]byte, error) {
	if f.bodyFile == "" {
		return []byte(f.body), nil
	}
	return readInput(command, f.bodyFile)
}

const maxInput = 256 << 20

func readInput(command *cobra.Command, path string) ([]byte, error) {
	return fileio.ReadArgument(command.InOrStdin(), path, maxInput)
}

func newSignCommand(shell format.Shell) *cobra.Command {
	var (
		where   identityFlags
		request requestFlags
		options SignOptions
	)
	command := &cobra.Command{
		Use: "sign", Short: "Print the headers that sign a request, one a line", Args: cobra.NoArgs,
		Example: `  pdp sigilum sign --namespace acme --url "$URL" --body-file call.json > headers
  curl -H @headers --json @call.json "$URL"`,
		RunE: func(command *cobra.Command, _ []string) error {
			id, err := where.load()
			if err != nil {
				return shell.BadInput(err)
			}
			body, err := request.readBody(command)
			if err != nil {
				return shell.BadInput(err)
			}
			header, err := id.Sign(request.method, request.url, body, options)
			if err = cmp.Or(err, id.CheckExpiry(time.Now())); err != nil {
				return shell.BadInput(err)
			}
			for _, name := range headerNames {
				if value := header.Get(name); value != "" {
					fmt.Fprintf(command.OutOrStdout(), "%s: %s\n", name, value)
				}
			}
			return nil
		},
	}
	where.register(command.Flags())
	request.register(command)
	command.Flags().StringVar(&options.Subject, "subject", "", "on whose behalf the agent calls, any `name` (default: the namespace)")
	command.Flags().StringVar(&options.AgentID, "agent-id", "", "also sign this `name` of the agent")
	return command
}

func newVerifyCommand(shell format.Shell) *cobra.Command {
	var (
		request     requestFlags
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
				return shell.BadInput(errors.New("the headers and the body cannot both come from standard input; give --headers"))
			}
			body, bodyErr := request.readBody(command)
			header, err := readHeaderLines(command, headersFile)
			if err = cmp.Or(bodyErr, err); err != nil {
				return shell.BadInput(err)
			}
			now := time.Now()
			if at != 0 {
				now = time.Unix(at, 0)
			}
			target, _, _ := strings.Cut(request.url, "#")
			signed, err := newAuthenticator().authenticate(&http.Request{Method: request.method, Header: header}, []string{target}, body, now)
			if refusal, refused := errors.AsType[*seal.Error](err); refused {
				return cmp.Or(shell.PrintJSON(command.OutOrStdout(), map[string]any{
					"valid": false, "code": refusal.Code, "reason": refusal.Reason, "error": refusal.Message,
				}), shell.Denied)
			} else if err != nil {
				return err
			}
			return shell.PrintJSON(command.OutOrStdout(), map[string]any{
				"valid": true, "namespace": signed.namespace, "key_id": signed.keyID, "public_key": signed.key,
				"on_behalf_of": signed.subject, "created": signed.created, "nonce": signed.nonce,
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
	if raw, err = textfile.Decode(raw); err != nil {
		return nil, fmt.Errorf("--headers: %w", err)
	}
	header, err := textproto.NewReader(bufio.NewReader(bytes.NewReader(append(bytes.TrimSpace(raw), "\n\n"...)))).ReadMIMEHeader()
	if err != nil {
		return nil, fmt.Errorf("--headers must have one 'name: value' a line: %s", seal.Quote(err.Error()))
	}
	return http.Header(header), nil
}
