package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/authoring"
	"github.com/seal-pdp/seal-pdp/internal/authoring/sandbox"
	"github.com/seal-pdp/seal-pdp/internal/base/lazyregexp"
	"github.com/seal-pdp/seal-pdp/internal/node"
)

var mcpMethod = lazyregexp.New(`^(initialize|ping|(completion|logging|notifications|prompts|resources|server|tasks|tools)/[\w/]+)$`)

type evalOptions struct {
	bundle, claims, now               string
	call                              sandbox.Call
	scan, explain, printInput, asJSON bool
}

func newEvalCommand() *cobra.Command {
	o := &evalOptions{}
	command := &cobra.Command{
		Use:   "eval --bundle BUNDLE --context NAME (--tool NAME | --method NAME) [--args JSON]",
		Short: "Decide one call, with no server, key or token",
		Long: `Decide one tool call exactly as a server would, for a made-up caller.
Rate limits do not apply. The exit status is 0 for an allow and 1 for a denial.`,
		Example: `  pdp eval --bundle policy --context assistant --tool fs.read --args '{"path": "/etc/passwd"}' --explain`,
		GroupID: groupAuthor,
		Args:    cobra.NoArgs,
		RunE:    o.run,
	}
	flags := command.Flags()
	flags.StringVar(&o.bundle, "bundle", "", "the bundle's `folder` or archive (required)")
	flags.StringVar(&o.call.Context, "context", "", "the SecurityContext's `name` (required)")
	flags.StringVar(&o.call.Tool, "tool", "", "the tool's `name` (required for tools/call)")
	flags.StringVar(&o.call.Method, "method", sandbox.ToolsCall,
		"the JSON-RPC `method`, such as resources/read; --args are then its params")
	flags.StringVar(&o.call.Arguments, "args", "{}",
		"the tool's arguments: a `JSON` object, @FILE, or - for standard input")
	registerFolders(flags, &o.call.Workspace, &o.call.Home)
	flags.StringVar(&o.call.Task, "task", "", "the `text` of what the user asked for; the addresses and links in it are vouched for")
	flags.StringSliceVar(&o.call.Labels, "label", nil, "a `label` that the session already has, such as untrusted (repeatable)")
	flags.StringVar(&o.call.Subject, "subject", "agent", "the caller's `name`")
	flags.StringVar(&o.call.Tenant, "tenant", "", "the caller's `tenant` (default: the context's own)")
	flags.StringVar(&o.claims, "claims", "{}", "extra claims of the caller's token, a `JSON` object")
	flags.StringVar(&o.now, "now", "", "the `time` that rules see, in Unix seconds or RFC 3339 (default: the clock)")
	flags.BoolVar(&o.scan, "scan", true,
		"run the injection scan; use --scan=false to match a server that runs without --scan")
	flags.BoolVar(&o.explain, "explain", false,
		"show the resources found, each capability tried or a command's effects, and what is vouched for")
	flags.BoolVar(&o.printInput, "print-input", false, "print the input that Rego would see, instead of a verdict")
	flags.BoolVar(&o.asJSON, "json", false, "print the verdict as JSON")
	requireFlags(command, "bundle", "context")
	return command
}

func (o *evalOptions) run(command *cobra.Command, _ []string) (err error) {
	if o.call.Tool == "" && o.call.Method == sandbox.ToolsCall {
		return authorError(command, o.asJSON, errors.New("--tool is required, unless --method names another method than tools/call"))
	}
	if !command.Flags().Changed("method") && mcpMethod.MatchString(o.call.Tool) {
		fmt.Fprintf(command.ErrOrStderr(), "pdp: this decides a tool named %[1]s; for MCP's method, use --method %[1]s\n", o.call.Tool)
	}
	o.call.NoScan = !o.scan
	o.call.Arguments, err = readArguments(o.call.Arguments, command.InOrStdin())
	if err != nil {
		return authorError(command, o.asJSON, fmt.Errorf("--args: %w", err))
	}
	if o.now != "" {
		o.call.Now, err = authoring.ParseTime(o.now)
		if err != nil {
			return authorError(command, o.asJSON, fmt.Errorf("--now %w", err))
		}
	}
	if json.Unmarshal([]byte(o.claims), &o.call.Claims) != nil {
		return authorError(command, o.asJSON, fmt.Errorf("--claims must be a JSON object, not %.80q", o.claims))
	}
	bundle, err := bundles.Load(o.bundle)
	if err != nil {
		return authorError(command, o.asJSON, err)
	}
	out := command.OutOrStdout()
	if o.printInput {
		input, err := authoring.Input(command.Context(), bundle, o.call)
		if err != nil {
			return authorError(command, o.asJSON, err)
		}
		return printJSON(out, input)
	}
	verdict, err := authoring.Eval(command.Context(), bundle, o.call, o.explain)
	if err != nil {
		return authorError(command, o.asJSON, err)
	}
	if o.asJSON {
		err = printJSON(out, verdict)
	} else {
		fmt.Fprintln(out, strings.Join(verdict.Lines(), "\n  "))
	}
	if err == nil && !verdict.Allow {
		return errDenied
	}
	return err
}

func registerFolders(flags *pflag.FlagSet, workspace, home *string) {
	flags.StringVar(workspace, "workspace", "", "the absolute `folder` that ${workspace} stands for in the context")
	flags.StringVar(home, "home", "", "the absolute `folder` that ${home} and a command's ~ stand for")
}

// readArguments returns the flag's value, or what the file or the input that it names holds.
func readArguments(value string, input io.Reader) (string, error) {
	name, isFile := strings.CutPrefix(value, "@")
	if !isFile && value != "-" {
		return value, nil
	}
	if name != "-" {
		file, err := os.Open(name)
		if err != nil {
			return "", err
		}
		defer func() { _ = file.Close() }()
		input = file
	}
	text, err := io.ReadAll(io.LimitReader(input, node.DefaultMaxBody+1))
	switch {
	case err != nil:
		return "", err
	case len(text) > node.DefaultMaxBody:
		return "", fmt.Errorf("they are longer than the %d bytes that a server takes by default", node.DefaultMaxBody)
	case len(text) == 0:
		return "", errors.New("there is nothing to read; write {} for no arguments")
	}
	return string(text), nil
}
