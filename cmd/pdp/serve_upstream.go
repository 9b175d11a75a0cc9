package main

import (
	"errors"
	"strings"

	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/mcp/stdio"
	"github.com/seal-pdp/seal-pdp/internal/server"
	"github.com/seal-pdp/seal-pdp/internal/transport/gateway"
)

func registerUpstream(flags *pflag.FlagSet, e *server.Enforcement) {
	tool := &e.Upstream
	flags.StringVar(&tool.URL, "upstream", "", "forward allowed calls on /v1/invoke to the tool server at this `URL`")
	flags.StringVar(&tool.Command.Line, "upstream-command", "",
		"forward allowed calls on /v1/invoke to the stdio MCP server that this `command` starts")
	flags.DurationVar(&tool.Timeout, "upstream-timeout", gateway.DefaultTimeout,
		"how long to wait while the tool server sends nothing")
	flags.IntVar(&tool.Command.Processes, "upstream-processes", stdio.DefaultProcesses,
		"the most stdio servers that run at once; each MCP session has its own")
	flags.StringVar(&e.Credential, "upstream-credential", "",
		"the `source` of the tool's own secret: a file, or openbao:PATH#FIELD")
	flags.StringVar(&e.CredentialHeader, "upstream-credential-header", "Authorization",
		"the `header` in which an HTTP tool gets the secret")
	flags.StringVar(&tool.Command.SecretVariable, "upstream-credential-env", "",
		"the environment `variable` in which a stdio server gets the secret")
}

func checkUpstream(e *server.Enforcement) error {
	command := e.Upstream.Command
	switch {
	case e.Upstream.Timeout <= 0:
		return errors.New("--upstream-timeout must be more than zero")
	case command.Processes < 1:
		return errors.New("--upstream-processes must be at least 1")
	case e.CredentialHeader == "":
		return errors.New("--upstream-credential-header must name a header")
	case (command.SecretVariable != "") != (command.Line != "" && e.Credential != ""):
		return errors.New("a stdio server's secret takes all of --upstream-command, --upstream-credential and --upstream-credential-env")
	case strings.ContainsAny(command.SecretVariable, "= "):
		return errors.New("--upstream-credential-env takes only the variable's name")
	}
	return e.Upstream.Check()
}
