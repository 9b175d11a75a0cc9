package main

import (
	"cmp"
	"errors"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/node"
	"github.com/seal-pdp/seal-pdp/internal/server"
	"github.com/seal-pdp/seal-pdp/rego"
)

type serveOptions struct {
	server.Config
	state     stateFlag
	maxBody   byteSize
	source    sourceFlags
	transit   transitFlags
	formats   formatFlags
	log       logFlags
	admission admissionFlags
	scan      scanFlags
}

func newServeCommand() *cobra.Command {
	o := &serveOptions{maxBody: node.DefaultMaxBody}
	command := &cobra.Command{
		Use:   "serve --bundle DIR",
		Short: "Decide tool calls for Envoy and other proxies",
		Long: `Decide tool calls over gRPC ext_authz, HTTP ext_authz and /v1/decide.
Through Envoy's ext_proc, or with --upstream, also enforce the decisions.

A change to the bundle goes live within a second, and one that does not load
changes nothing. The first start writes STATE/operator.token, which the admin
routes need. SIGHUP reads the bundle, its keys and the routes again. SIGTERM
finishes the calls in flight and exits.`,
		Example: "  pdp serve --bundle testdata/policies/research-safe",
		GroupID: groupOperate,
		Args:    cobra.NoArgs,
		RunE:    o.run,
	}
	var groups flagGroups
	common := groups.add("Policy and state")
	common.StringVar(&o.Bundle, "bundle", "",
		"the policy's `source`: a folder, a .tar.gz, or an http(s):// or oci:// address (required)")
	common.StringVar(&o.ShadowBundle, "shadow", "",
		"also judge each call by this candidate `bundle`, and record where it disagrees")
	common.BoolVar(&o.AuditResources, "audit-resources", false,
		"record each call's paths, hosts and command words, which can hold secrets")
	o.state.register(common, "`folder` for sessions, keys and the audit log")

	o.source.registerPolled(groups.add("Signed and remote bundles"))

	listeners := groups.add("Listeners")
	registerListeners(listeners, &o.Listening)
	listeners.StringVar(&o.Routes, "routes", "",
		"YAML `file` that sets the tool or format for path prefixes of HTTP ext_authz and /v1/invoke")

	registerServerTLS(groups.add("TLS"), &o.Listening)

	registerNATS(groups.add("NATS"), &o.NATS)

	registerUpstream(groups.add("Gateway mode"), &o.Enforcement)

	tokens := groups.add("Tokens")
	tokens.StringArrayVar(&o.TrustJWKS, "trust-jwks", nil,
		"also trust tokens signed by the keys in this JWKS `file` or URL (repeatable)")
	tokens.StringVar(&o.Issuer, "issuer", "", "require this `name` as every token's iss claim")
	tokens.StringVar(&o.Audience, "audience", "", "require this `name` in every token's aud claim")

	registerRedis(groups.add("Fleet"), &o.Redis)
	o.transit.register(groups.add("OpenBao or Vault"))

	o.admission.register(&groups)

	registerApproving(groups.add("Approvals"), &o.Approving)
	registerAuditing(groups.add("Audit log"), &o.Auditing)
	registerSeals(groups.add("Action seals"), &o.ActionSeals)

	limits := groups.add("Limits")
	limits.Var(&o.maxBody, "max-body", "the largest envelope to accept")
	limits.IntVar(&o.MaxInFlight, "max-in-flight", 0,
		"the most `calls` being decided or queued at once; more are denied with code 3002 (default: 512 per core)")
	limits.DurationVar(&o.RuleTimeout, "rule-timeout", rego.DefaultRuleTimeout,
		"how long the bundle's own Rego rules may run for one call")

	o.formats.register(&groups)
	o.scan.register(groups.add("Injection scan"))
	registerTelemetry(groups.add("OpenTelemetry"), &o.Telemetry)
	o.log.register(groups.add("Logging"))
	groups.attach(command, serveHelp)
	requireFlags(command, "bundle")
	return command
}

func (o *serveOptions) run(command *cobra.Command, _ []string) error {
	o.Reloads = catchHangups()
	if err := o.configure(command); err != nil {
		return badInput(err)
	}
	slog.SetDefault(o.Log)
	server.PaceCollector()
	err := server.Run(command.Context(), o.Config)
	_, unusable := errors.AsType[server.SettingError](err)
	_, unloadable := errors.AsType[rego.Problems](err)
	if unusable || unloadable {
		return badInput(err)
	}
	return err
}

// configure checks the flags, and completes the server's configuration from them.
func (o *serveOptions) configure(command *cobra.Command) error {
	err := errors.Join(o.check(), checkSeals(o.ActionSeals), checkRedis(o.Redis), checkNATS(command.Flags(), o.NATS))
	if err != nil {
		return err
	}
	o.Log, err = o.log.logger(command.ErrOrStderr())
	if err != nil {
		return err
	}
	o.State, err = o.state.path()
	if err != nil {
		return err
	}
	o.Sourcing, err = o.source.polledSettings(o.Bundle)
	if err != nil {
		return err
	}
	// The order matters: the last two checks read what the steps before them set. Only the first error is reported.
	config := &o.Config.Config
	err = cmp.Or(
		o.formats.apply(config),
		o.transit.apply(config),
		checkUpstream(&o.Enforcement),
		o.admission.apply(config),
		checkAuditing(config),
		checkApproving(config),
	)
	if err != nil {
		return err
	}
	o.MaxBody = int(o.maxBody)
	o.Scanner, err = o.scan.scanner(command.Flags(), o.Log)
	return err
}

func (o *serveOptions) check() error {
	if o.MaxInFlight < 0 {
		return errors.New("--max-in-flight must not be negative")
	}
	if o.RuleTimeout <= 0 {
		return errors.New("--rule-timeout must be more than zero")
	}
	return nil
}
