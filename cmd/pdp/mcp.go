package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/client"
	"github.com/seal-pdp/seal-pdp/internal/base/outbound"
	"github.com/seal-pdp/seal-pdp/internal/mcp/bridge"
	"github.com/seal-pdp/seal-pdp/internal/transport/adminclient"
)

const invokeRoute = "/v1/invoke"

type mcpOptions struct {
	url, http    string
	admin        adminFlags
	registration client.Registration
	attest       bool
	workloadID   string
	workloadFile string
	approvalWait time.Duration
	log          logFlags
}

func newMCPCommand() *cobra.Command {
	o := &mcpOptions{}
	command := &cobra.Command{
		Use:   "mcp --url URL --context NAME",
		Short: "Run a stdio MCP server that signs each message and sends it through pdp",
		Long: `Let any MCP client call a server behind pdp. The client launches this command, which
makes a key in memory, starts a session, signs each message and keeps the token fresh.
A denied call comes back as a tool error that the model can read.

With --attest, --workload-id or --workload-token-file it attests for its session.
Otherwise it registers one with the operator's token, which suits a developer's own machine.`,
		Example: `  pdp mcp --url http://127.0.0.1:8181/v1/invoke --context files
  pdp mcp --url https://tools.example/mcp --http https://pdp.example:8181 --context files \
    --workload-token-file /var/run/secrets/pdp/token`,
		GroupID: groupAgent,
		Args:    cobra.NoArgs,
		RunE:    o.run,
	}
	flags := command.Flags()
	r := &o.registration
	flags.StringVar(&o.url, "url", "",
		"`URL` of the gateway's /v1/invoke or of Envoy's route, or unix://SOCKET[:/PATH] (required)")
	flags.StringVar(&r.Context, "context", "", "the SecurityContext's `name` (required)")
	flags.StringVar(&o.http, "http", "",
		"the `address` or URL of pdp's HTTP listener, to attest and refresh (default: the gateway of --url, or "+defaultHTTP+")")
	flags.BoolVar(&o.attest, "attest", false,
		"get the session by attestation; without a workload token or a grant, --client-cert is the proof")
	flags.StringVar(&o.workloadID, "workload-id", "",
		"attest with this workload `id`, such as that of a one-time grant (default: a new one)")
	flags.StringVar(&o.workloadFile, "workload-token-file", "", "attest with the JWT in this `file`")
	flags.StringVar(&r.Subject, "sub", "mcp-agent",
		"when registering, the agent's `name`; rate limits are counted for each name")
	flags.StringVar(&r.Tenant, "tenant", "", "when registering, the tenant's `id`")
	flags.StringArrayVar(&r.ToolPatterns, "allow-tool", nil,
		"when registering, narrow the context to tools that match this `pattern` (repeatable)")
	flags.StringVar(&r.Task, "task", "",
		"when registering, the `text` of what the user asked for; the addresses and links in it are vouched for")
	flags.DurationVar(&r.TTL, "ttl", time.Hour, "when registering, how long each token lasts")
	flags.DurationVar(&r.MaxAge, "max-age", 24*time.Hour,
		"when registering, how long a session lasts before a new one is registered")
	flags.DurationVar(&o.approvalWait, "wait-for-approval", 0,
		"how long a held call waits for a person's answer; keep it under the MCP client's own time-out")
	o.admin.register(flags)
	_ = flags.MarkHidden("json") // Standard output carries the MCP messages.
	o.log.register(flags)
	requireFlags(command, "url", "context")
	return command
}

func (o *mcpOptions) run(command *cobra.Command, _ []string) error {
	// SIGHUP is ignored: token files are read at each use, and the command ends when its client closes the input.
	catchHangups()
	log, err := o.log.logger(command.ErrOrStderr())
	if err != nil {
		return badInput(err)
	}
	o.attest = o.attest || o.workloadID != "" || o.workloadFile != ""
	for _, name := range []string{"sub", "tenant", "allow-tool", "task", "ttl", "max-age"} {
		if o.attest && command.Flags().Changed(name) {
			return badInput(fmt.Errorf("--%s is for registering; attestation.yaml or the grant shapes an attested session", name))
		}
	}
	url, options, err := o.reach(log)
	if err != nil {
		return badInput(err)
	}
	options.WaitForApproval = o.approvalWait
	options.OnHold = func(held *client.Denial) {
		log.Info("a call needs a person's approval", "approval_id", held.ApprovalID)
	}
	agent, err := o.startSession(command.Context(), options)
	if err != nil {
		return err
	}
	defer agent.Close()
	log.Info("signing for an MCP client", "context", o.registration.Context, "execution", agent.ExecutionID())
	return bridge.Serve(command.Context(), agent, url, command.InOrStdin(), command.OutOrStdout(), log)
}

func (o *mcpOptions) reach(log *slog.Logger) (string, client.Options, error) {
	tool, url, err := adminclient.Reach(o.url, invokeRoute, o.admin.tls)
	if err != nil {
		return "", client.Options{}, fmt.Errorf("--url: %w", err)
	}
	options := client.Options{Transport: tool.Transport, ToolTransport: tool.Transport, Log: log}
	if gateway, _, isGateway := strings.Cut(url, invokeRoute); isGateway && o.http == "" {
		options.Server = gateway
		return url, options, nil
	}
	listener, server, err := adminclient.Reach(cmp.Or(o.http, defaultHTTP), "", o.admin.tls)
	if err != nil {
		return "", options, fmt.Errorf("--http: %w", err)
	}
	options.Server = server
	options.Transport = listener.Transport
	return url, options, nil
}

func (o *mcpOptions) startSession(ctx context.Context, options client.Options) (*client.Client, error) {
	if o.attest {
		attestation := client.Attestation{Context: o.registration.Context, WorkloadID: o.workloadID}
		if o.workloadFile != "" {
			attestation.Token = o.workloadToken
		}
		agent, err := client.Attest(ctx, options, attestation)
		return agent, noSession(err, "--http")
	}
	r := o.registration
	if r.TTL < time.Second || r.MaxAge < time.Second {
		return nil, badInput(errors.New("--ttl and --max-age must be at least 1s"))
	}
	admin, err := o.admin.client()
	if err != nil {
		return nil, err
	}
	r.Admin = admin.URL
	r.Transport = admin.HTTP.Transport
	r.TTL = min(r.TTL, r.MaxAge)
	// The token is read again for each session, since it may have been replaced.
	r.OperatorToken = func() (string, error) {
		token, err := o.admin.operatorToken()
		return token, badInput(err)
	}
	agent, err := client.Register(ctx, options, r)
	return agent, noSession(err, "--admin")
}

func (o *mcpOptions) workloadToken() (string, error) {
	token, err := outbound.ReadOptionalSecret("--workload-token-file", o.workloadFile)
	return token, badInput(err)
}

func noSession(err error, flag string) error {
	if _, denied := errors.AsType[*client.Denial](err); denied {
		return fmt.Errorf("the session was refused: %w", err)
	} else if err != nil {
		return fmt.Errorf("no session; %w", adminclient.Unanswered(err, flag))
	}
	return nil
}
