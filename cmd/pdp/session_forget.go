package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/transport/hook"
	"github.com/seal-pdp/seal-pdp/seal"
)

const memoriesRoute = "/v1/seal/memories"

func newSessionForgetCommand(admin *adminFlags) *cobra.Command {
	var whose seal.Caller
	var issuer string
	command := &cobra.Command{
		Use:   "forget [EXECUTION_ID]",
		Short: "Clear the memory of a session or a subject, on record",
		Long: `Clear a memory: its labels, its counts of calls, what it has spent of its
budgets and what its results vouched for. The task stays.

The agent may still have the untrusted text in its conversation, so do this only
after it has started anew. With the state folder of hooks it needs no server.`,
		Example: "  pdp session forget run-1\n  pdp session forget --sub support-bot --issuer vpe",
		Args:    cobra.MaximumNArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			if len(args) == 1 {
				whose.Execution = args[0]
			}
			if (whose.Execution == "") == (whose.Subject == "") {
				return badInput(errors.New("name either a session's execution id or, with --sub, a subject"))
			}
			return forget(command, admin, whose, issuer)
		},
	}
	flags := command.Flags()
	flags.StringVar(&whose.Subject, "sub", "", "clear the memory that all calls of this `subject` share")
	flags.StringVar(&issuer, "issuer", "", "with --sub, the `name` of its envelope format or its token's issuer (default: our own sessions)")
	flags.StringVar(&whose.Tenant, "tenant", "", "the `id` of the tenant, for a subject or a hook's session that has one")
	return command
}

func forget(command *cobra.Command, admin *adminFlags, whose seal.Caller, issuer string) error {
	cleared := session.Cleared{Status: "cleared", Execution: whose.Execution, Tenant: whose.Tenant, Subject: whose.Subject}
	show := func(out io.Writer) {
		fmt.Fprintf(out, "Cleared the memory of %s\n", cmp.Or(whose.Execution, whose.Subject))
	}
	state, isHooks := admin.hooksState()
	if !isHooks {
		path := memoriesRoute + "/" + url.PathEscape(whose.Execution)
		if whose.Execution == "" {
			path = memoriesRoute + "?" + url.Values{"sub": {whose.Subject}, "issuer": {issuer}, "tenant_id": {whose.Tenant}}.Encode()
		}
		return admin.call(command, http.MethodDelete, path, nil, &cleared, show)
	}
	if err := hook.Forget(command.Context(), state, localUser(), whose); err != nil {
		return err
	}
	if admin.json {
		return printJSON(command.OutOrStdout(), cleared)
	}
	show(command.OutOrStdout())
	return nil
}
