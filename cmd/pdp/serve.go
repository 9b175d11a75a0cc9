package main

import (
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
answers the calls in flight and exits.`,
		Example: "  pdp serve --bundle testdata/policies/research-safe",
		GroupID: groupOperate,
		Args:    cobra.NoArgs,
		RunE:    o.run,
	}
	var groups flagGroups
	common := groups.add("Policy and state")
	common.StringVar(&o.Bundle, "bundle", "", "the `source`: a folder, a .tar.gz, an http(s):// or an oci:// address (required)")
	common.StringVar(&o.ShadowBundle, "shadow", "", "also judge each call by this candidate `bundle`, and record where it disagrees")
	common.BoolVar(&o.AuditResources, "audit-resources", false, "record each call's paths, hosts and command words, which can hold secrets")
	o.state.register(common, "`folder` for sessions, keys and the audit log")

	o.source.registerPolled(groups.add("Signed and remote bundles"))

	listeners := groups.add("Listeners")
	registerListeners(listeners, &o.Listening)
	listeners.StringVar(&o.Routes, "routes", "", "`file` that names the tool for each path prefix of HTTP ext_authz and /v1/invoke")

	registerServerTLS(groups.add("TLS"), &o.Listening)

	registerNATS(groups.add("NATS"), &o.NATS)

	registerUpstream(groups.add("Gateway mode"), &o.Enforcement)

	tokens := groups.add("Tokens")
	tokens.StringArrayVar(&o.TrustJWKS, "trust-jwks", nil, "also trust tokens under the keys in this JWKS `file` or URL (repeats)")
	tokens.StringVar(&o.Issuer, "issuer", "", "`name` that every token must have as iss")
	tokens.StringVar(&o.Audience, "audience", "", "`name` that every token must have as aud")

	registerRedis(groups.add("Fleet"), &o.Redis)
	o.transit.register(groups.add("OpenBao or Vault"))

	o.admission.register(&groups)

	registerApproving(groups.add("Approvals"), &o.Approving)
	registerAuditing(groups.add("Audit log"), &o.Auditing)
	registerSeals(groups.add("Action seals"), &o.ActionSeals)

	limits := groups.add("Limits")
	limits.Var(&o.maxBody, "max-body", "the largest envelope")
	limits.IntVar(&o.MaxInFlight, "max-in-flight", 0, "deny with code 3002 beyond this many `calls` being decided or waiting (default: 512 a core)")
	limits.DurationVar(&o.RuleTimeout, "rule-timeout", rego.DefaultRuleTimeout, "time for the bundle's own rules on one call")

	o.formats.register(&groups)
	o.scan.register(groups.add("Injection scan"))
	registerTelemetry(groups.add("OpenTelemetry"), &o.Telemetry)
	o.log.register(groups.add("Logging"))
	groups.attach(command, serveHelp)
	requireFlags(command, "bundle")
	return command
}

func (o *serveOptions) run(command *cobra.Command, _ []string) (err error) {
	o.Reloads = catchHangups()
	if err := errors.Join(o.check(), checkSeals(o.ActionSeals), checkRedis(o.Redis), checkNATS(command.Flags(), o.NATS)); err != nil {
		return badInput(err)
	}
	if o.Log, err = o.log.logger(command.ErrOrStderr()); err != nil {
		return badInput(err)
	}
	if o.State, err = o.state.path(); err != nil {
		return badInput(err)
	}
	if o.Sourcing, err = o.source.polledSettings(o.Bundle); err != nil {
		return badInput(err)
	}
	if err := o.formats.apply(&o.Config.Config); err != nil {
		return badInput(err)
	}
	if err := o.transit.apply(&o.Config.Config); err != nil {
		return badInput(err)
	}
	if err := checkUpstream(&o.Enforcement); err != nil {
		return badInput(err)
	}
	if err := o.admission.apply(&o.Config.Config); err != nil {
		return badInput(err)
	}
	if err := checkAuditing(&o.Config.Config); err != nil {
		return badInput(err)
	}
	if err := checkApproving(&o.Config.Config); err != nil {
		return badInput(err)
	}
	if o.Scanner, err = o.scan.scanner(command.Flags(), o.Log); err != nil {
		return badInput(err)
	}
	o.MaxBody = int(o.maxBody)
	slog.SetDefault(o.Log)
	server.PaceCollector()
	err = server.Run(command.Context(), o.Config)
	_, unusable := errors.AsType[server.SettingError](err)
	if _, unloadable := errors.AsType[rego.Problems](err); unloadable || unusable {
		return badInput(err)
	}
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
