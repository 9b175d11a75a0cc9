package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/internal/transport/adminclient"
)

type callOptions struct {
	tool, arguments, url string
	print                bool
	timeout              time.Duration
	state                stateFlag
	file                 sessionFileFlag
	tls                  adminclient.TLS
}

func newCallCommand() *cobra.Command {
	o := &callOptions{}
	command := &cobra.Command{
		Use:   "call --tool NAME [--args JSON]",
		Short: "Sign one tool call and send it",
		Long: `Sign one tool call with the key and token that ` + "`pdp session create`" + ` saved,
send it, and print the answer. The exit status is 1 unless the answer is 2xx.

A key on disk is for development only: a real agent keeps its key in memory.`,
		Example: `  pdp call --tool fs.read --args '{"path": "/workspace/notes.txt"}'
  pdp call --tool fs.read --args '{"path": "/etc/hosts"}' --url http://127.0.0.1:10000/mcp   # through Envoy`,
		GroupID: groupAgent,
		Args:    cobra.NoArgs,
		RunE:    o.run,
	}
	flags := command.Flags()
	flags.StringVar(&o.tool, "tool", "", "the tool's `name` (required)")
	flags.StringVar(&o.arguments, "args", "{}", "the tool's arguments, a `JSON` object")
	flags.StringVar(&o.url, "url", "http://"+defaultHTTP+"/v1/decide",
		"`URL` to send the envelope to, or unix://SOCKET[:/PATH]")
	flags.BoolVar(&o.print, "print", false, "print the envelope and send nothing")
	flags.DurationVar(&o.timeout, "timeout", 30*time.Second, "how long to wait for the answer")
	o.state.register(flags, "the state `folder` that holds the saved session")
	o.file.register(flags, "`file` that holds the key and token")
	registerClientTLS(flags, &o.tls)
	requireFlags(command, "tool")
	return command
}

func (o *callOptions) run(command *cobra.Command, _ []string) error {
	payload, err := mcp.ToolCall(o.tool, o.arguments)
	if err != nil {
		return badInput(fmt.Errorf("--args: %w", err))
	}
	token, key, err := o.file.load(o.state)
	if err != nil {
		return badInput(err)
	}
	body, err := envelope.Sign(key, token, payload, time.Now())
	if err != nil {
		return badInput(err)
	}
	if o.print {
		fmt.Fprintf(command.OutOrStdout(), "%s\n", body)
		return nil
	}
	return o.send(command, body)
}

func (o *callOptions) send(command *cobra.Command, body []byte) error {
	client, url, err := adminclient.Reach(o.url, "/v1/decide", o.tls)
	if err != nil {
		return badInput(err)
	}
	ctx, cancel := context.WithTimeout(command.Context(), o.timeout)
	defer cancel()
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(body))
	if err != nil {
		return badInput(fmt.Errorf("--url: %w", err))
	}
	request.Header.Set("Content-Type", "application/json")
	request.Header.Set("Accept", mcp.Accept)
	response, err := client.Do(request)
	if err != nil {
		return fmt.Errorf("no answer; %w", adminclient.Unanswered(err, "--url"))
	}
	defer response.Body.Close() //nolint:errcheck // It has been read.
	printed, err := io.Copy(command.OutOrStdout(), response.Body)
	switch {
	case response.StatusCode/100 == 2:
		return err
	case response.Header.Get("x-seal-code") != "":
		return cmp.Or[error](err, errDenied)
	case response.Header.Get("x-seal-request-id") != "":
		return fmt.Errorf("the call was allowed, and the tool answered %s", response.Status)
	case printed == 0:
		return fmt.Errorf("the answer is %s, with no body", response.Status)
	}
	return fmt.Errorf("%s is no verdict: a proxy or the tool answered, or --url has the wrong port, scheme or path (such as /v1/decide)",
		response.Status)
}
