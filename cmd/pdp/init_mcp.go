package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/authoring"
	"github.com/seal-pdp/seal-pdp/internal/authoring/mcpdraft"
	"github.com/seal-pdp/seal-pdp/internal/base/outbound"
	"github.com/seal-pdp/seal-pdp/internal/mcp/bridge"
	"github.com/seal-pdp/seal-pdp/internal/mcp/stdio"
)

// fromMCP is `pdp init --from-mcp`.
type fromMCP struct {
	server, credential string
	timeout            time.Duration
	draft              mcpdraft.Options
}

func (o *fromMCP) register(flags *pflag.FlagSet) {
	flags.StringVar(&o.server, "from-mcp", "",
		"draft the bundle from the tools of this MCP `server`: a URL, or a command that starts one")
	flags.StringVar(&o.draft.Context, "context", "agent", "with --from-mcp, the context's `name`")
	flags.StringArrayVar(&o.draft.Paths, "allow-path", nil,
		"with --from-mcp, a `folder` for the path allowlists (repeatable)")
	flags.StringArrayVar(&o.draft.Domains, "allow-domain", nil,
		"with --from-mcp, a `host` for the domain allowlists (repeatable)")
	flags.StringVar(&o.draft.PathBase, "path-base", "",
		"with --from-mcp, the `folder` against which the server resolves relative paths")
	flags.StringVar(&o.credential, "from-mcp-credential", "",
		"a `file` with the bearer token for an MCP server that is given by URL")
	flags.DurationVar(&o.timeout, "from-mcp-timeout", 2*time.Minute,
		"how long the server has to start and list its tools")
}

// init writes the starter bundle unless a server is named.
func (o *fromMCP) init(command *cobra.Command, args []string) ([]string, error) {
	if !command.Flags().Changed("from-mcp") {
		if o.draft.Paths != nil || o.draft.Domains != nil || o.draft.PathBase != "" || o.credential != "" {
			return nil, errors.New("--allow-path, --allow-domain, --path-base and --from-mcp-credential need --from-mcp")
		}
		return authoring.Init(args[0])
	}
	if err := o.draft.Check(); err != nil {
		return nil, err
	}
	tools, err := o.list(command)
	if errors.Is(err, context.DeadlineExceeded) {
		err = fmt.Errorf("no list of tools came in %v; is it an MCP server?", o.timeout)
	}
	if err != nil {
		return nil, fmt.Errorf("--from-mcp: %w", err)
	}
	draft, err := mcpdraft.New(tools, o.draft)
	if err != nil {
		return nil, err
	}
	files, err := authoring.InitWith(args[0], draft.Files)
	if err != nil {
		return nil, err
	}
	out := command.ErrOrStderr()
	fmt.Fprintf(out, "the server has %s; the context %q grants the %d that it calls read-only\n",
		counted(draft.Tools, "tool"), o.draft.Context, draft.Granted)
	for _, preset := range draft.Presets {
		fmt.Fprintf(out, "tools.yaml has the preset for the %s server\n", preset)
	}
	for _, note := range draft.Notes {
		fmt.Fprintf(out, "note: %s\n", note)
	}
	return files, nil
}

func (o *fromMCP) list(command *cobra.Command) ([]json.RawMessage, error) {
	ctx, cancel := context.WithTimeout(command.Context(), o.timeout)
	defer cancel()
	if first, _, _ := strings.Cut(o.server, " "); strings.Contains(first, "://") {
		remote, err := o.remote()
		if err != nil {
			return nil, err
		}
		return remote.ListTools(ctx)
	}
	if o.credential != "" {
		return nil, errors.New("--from-mcp-credential is for a URL; a command inherits the environment")
	}
	log := slog.New(slog.NewTextHandler(command.ErrOrStderr(), &slog.HandlerOptions{Level: slog.LevelWarn}))
	pool, err := stdio.NewPool(stdio.Config{Line: o.server}, log)
	if err != nil {
		return nil, err
	}
	defer pool.Close()
	o.draft.Command = pool.Command()
	return bridge.Remote{URL: "stdio:", Do: pool.Direct}.ListTools(ctx)
}

func (o *fromMCP) remote() (bridge.Remote, error) {
	if _, err := outbound.ParseURL(o.server); err != nil {
		return bridge.Remote{}, err
	}
	token, err := outbound.ReadOptionalSecret("its credential", o.credential)
	if err != nil {
		return bridge.Remote{}, err
	}
	// The transport is used without an http.Client, which would follow a redirect and could send the token elsewhere.
	return bridge.Remote{URL: o.server, Do: func(request *http.Request) (*http.Response, error) {
		if token != "" {
			request.Header.Set("Authorization", "Bearer "+token)
		}
		return http.DefaultTransport.RoundTrip(request)
	}}, nil
}
