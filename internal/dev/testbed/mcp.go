package testbed

import (
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"time"
)

// nodeScript prepares a script of the folder mcp, which runs on the official MCP SDK.
func nodeScript(t T, name string, args ...string) *exec.Cmd {
	t.Helper()
	cmd := Command(Part(t, "node"), append([]string{Path(t, "internal/dev/testbed/mcp/"+name)}, args...)...)
	cmd.Env = append(cmd.Env, "MCP_SDK_BESIDE="+Part(t, "mcp-server-filesystem"))
	return cmd
}

// MailServer returns the command line of a stdio MCP server that reads its inbox from one file, and sends mail to another.
func MailServer(t T, inbox, outbox string) string {
	t.Helper()
	return fmt.Sprintf("env %q %q %q %q %q", "MCP_SDK_BESIDE="+Part(t, "mcp-server-filesystem"),
		Part(t, "node"), Path(t, "internal/dev/testbed/mcp/mail.mjs"), inbox, outbox)
}

// HostMCP serves a stdio MCP server over streamable HTTP, and returns the address.
func HostMCP(t T, command ...string) string {
	t.Helper()
	address := FreeAddress(t)
	host := Start(t, nodeScript(t, "host.mjs", append([]string{PortOf(address)}, command...)...))
	host.Await(t, func() bool { return Listening(address) })
	return address
}

// MCPClient is the official SDK's client, which has launched `pdp mcp`.
type MCPClient struct {
	requests, outcomes *os.File
	decoder            *json.Decoder
}

// MCPOutcome is a result, or in Failure the error that the SDK threw.
type MCPOutcome struct {
	IsError bool
	Content []struct{ Text string }
	Tools   []struct{ Name string }
	Meta    struct {
		Denial Denial `json:"seal/denial"`
	} `json:"_meta"`
	Failure string
	// Progress counts the progress notifications that came first.
	Progress int
}

// Text is what a model would read.
func (o MCPOutcome) Text() (text string) {
	for _, part := range o.Content {
		text += part.Text
	}
	return text
}

// StartMCPClient has the client launch `pdp mcp` for url, and offer the folder root as its root.
func (p *PDP) StartMCPClient(t T, url, root string, flags ...string) *MCPClient {
	t.Helper()
	args := []string{root, Binary(t), "mcp", "--url", url, "--http", p.HTTP, "--admin", p.Admin, "--state", p.State}
	cmd := nodeScript(t, "client.mjs", append(args, flags...)...)
	input, requests, err := os.Pipe()
	Check(t, err)
	outcomes, output, err := os.Pipe()
	Check(t, err)
	cmd.Stdin, cmd.Stdout = input, output
	Start(t, cmd)
	_, _ = input.Close(), output.Close()
	t.Cleanup(func() { _, _ = requests.Close(), outcomes.Close() })
	return &MCPClient{requests, outcomes, json.NewDecoder(outcomes)}
}

// Ask sends a request: its method and params, and cancel to give it up at its first progress.
func (c *MCPClient) Ask(t T, request Object) (outcome MCPOutcome) {
	t.Helper()
	Check(t, json.NewEncoder(c.requests).Encode(request))
	_ = c.outcomes.SetReadDeadline(time.Now().Add(Patience)) // The script has a time-out too.
	if err := c.decoder.Decode(&outcome); err != nil {
		t.Fatalf("the MCP client gave no outcome for %v: %v", request, err)
	}
	return outcome
}

// Call calls a tool.
func (c *MCPClient) Call(t T, tool string, arguments Object) MCPOutcome {
	t.Helper()
	return c.Ask(t, Object{"method": "tools/call", "params": Object{"name": tool, "arguments": arguments}})
}

// Tools lists the tools' names.
func (c *MCPClient) Tools(t T) (names []string) {
	t.Helper()
	for _, tool := range c.Ask(t, Object{"method": "tools/list"}).Tools {
		names = append(names, tool.Name)
	}
	return names
}
