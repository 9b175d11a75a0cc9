package main

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/access/attest"
)

const grantsRoute = "/v1/seal/grants"

func newGrantCommand() *cobra.Command {
	admin := &adminFlags{}
	command := newGroupCommand("grant", "Manage one-time grants, which let a workload attest without a credential", groupOperate,
		newGrantCreateCommand(admin), newGrantListCommand(admin), newGrantWithdrawCommand(admin))
	admin.register(command.PersistentFlags())
	return command
}

func newGrantCreateCommand(admin *adminFlags) *cobra.Command {
	terms := attest.Terms{ValidSeconds: attest.DefaultGrantSeconds}
	command := &cobra.Command{
		Use:   "create WORKLOAD_ID --context NAME",
		Short: "Let the next attestation with this workload id have a context",
		Args:  cobra.ExactArgs(1),
		Long: `Give a SecurityContext to the next POST /v1/seal/attest under this workload id.

The first caller to present the id gets the session, so make the id hard to guess,
or give --public-key.`,
		Example: `  pdp grant create "crawler-$(openssl rand -hex 16)" --context research-safe --sub crawler`,
		RunE: func(command *cobra.Command, args []string) error {
			terms.Workload = args[0]
			var grant attest.Grant
			return admin.call(command, http.MethodPost, grantsRoute, terms, &grant, func(out io.Writer) {
				fmt.Fprintf(out, "%s may attest for %s once, until %s\n", grant.Workload, grant.Context, grant.ExpiresAt.Format(time.RFC3339))
			})
		},
	}
	flags := command.Flags()
	flags.StringVar(&terms.Context, "context", "", "the SecurityContext's `name` (required)")
	flags.Var((*wholeSeconds)(&terms.ValidSeconds), "valid-for", "how long the grant can be used, at most 1h")
	flags.StringVar(&terms.PublicKey, "public-key", "", "accept only this Ed25519 `key`, 32 bytes in Base64")
	flags.StringVar(&terms.Subject, "sub", "",
		"the agent's `name`; rate limits are counted for each name (default: the workload id)")
	flags.StringVar(&terms.Tenant, "tenant", "", "the tenant's `id`")
	flags.StringArrayVar(&terms.ToolPatterns, "allow-tool", nil,
		"narrow the context to tools that match this `pattern` (repeatable)")
	flags.Var((*wholeSeconds)(&terms.TTLSeconds), "ttl", "how long each token lasts (default 1h)")
	flags.Var((*wholeSeconds)(&terms.MaxAgeSeconds), "max-age",
		"how long the session can be refreshed (default: the server's --max-session-age)")
	requireFlags(command, "context")
	return command
}

func newGrantListCommand(admin *adminFlags) *cobra.Command {
	return &cobra.Command{
		Use: "list", Short: "List the unused grants", Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			var waiting struct {
				Grants []attest.Grant `json:"grants"`
			}
			return admin.call(command, http.MethodGet, grantsRoute, nil, &waiting, func(out io.Writer) {
				table := newTable(out, "WORKLOAD", "CONTEXT", "TENANT", "GRANTED BY", "EXPIRES")
				for _, g := range waiting.Grants {
					fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\n", g.Workload, g.Context, g.Tenant, g.GrantedBy, g.ExpiresAt.Format(time.RFC3339))
				}
				_ = table.Flush() // admin.call reports any error in writing.
			})
		},
	}
}

func newGrantWithdrawCommand(admin *adminFlags) *cobra.Command {
	var context string
	command := &cobra.Command{
		Use: "withdraw WORKLOAD_ID --context NAME", Short: "Cancel a grant before it is used", Args: cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			query := url.Values{"workload_id": {args[0]}, "security_context": {context}}
			var grant attest.Grant
			return admin.call(command, http.MethodDelete, grantsRoute+"?"+query.Encode(), nil, &grant, func(out io.Writer) {
				fmt.Fprintf(out, "Withdrew the grant of %s to %s\n", grant.Context, grant.Workload)
			})
		},
	}
	command.Flags().StringVar(&context, "context", "", "the SecurityContext's `name` (required)")
	requireFlags(command, "context")
	return command
}
