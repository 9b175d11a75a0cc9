package main

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/access/session"
)

const sessionsRoute = "/v1/seal/sessions"

func newSessionCommand() *cobra.Command {
	admin := &adminFlags{}
	command := newGroupCommand("session", "Create, list and revoke agents' sessions", groupOperate,
		newSessionCreateCommand(admin), newSessionListCommand(admin), newSessionRevokeCommand(admin), newSessionForgetCommand(admin))
	admin.register(command.PersistentFlags())
	return command
}

func newSessionListCommand(admin *adminFlags) *cobra.Command {
	var subject, context, tenant, status string
	command := &cobra.Command{
		Use: "list", Short: "List sessions", Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			client, err := admin.client()
			if err != nil {
				return err
			}
			query := url.Values{"sub": {subject}, "security_context_name": {context}, "tenant_id": {tenant}, "status": {status}, "limit": {"1000"}}
			sessions := []session.View{}
			for more := true; more; {
				var page session.Page
				if err := client.Do(command.Context(), http.MethodGet, sessionsRoute+"?"+query.Encode(), nil, &page); err != nil {
					return err
				}
				sessions = append(sessions, page.Sessions...)
				more = page.Next != ""
				query.Set("cursor", page.Next)
			}
			if admin.json {
				return printJSON(command.OutOrStdout(), sessions)
			}
			table := newTable(command.OutOrStdout(), "EXECUTION", "SUBJECT", "CONTEXT", "STATUS", "EXPIRES")
			for _, s := range sessions {
				fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\n", s.Execution, s.Subject, s.Context, s.State, s.ExpiresAt.Format(time.RFC3339))
			}
			return table.Flush()
		},
	}
	command.Flags().StringVar(&subject, "sub", "", "list only the sessions of this `subject`")
	command.Flags().StringVar(&context, "context", "",
		"list only the sessions under the SecurityContext with this `name`")
	command.Flags().StringVar(&tenant, "tenant", "", "list only the sessions of the tenant with this `id`")
	command.Flags().StringVar(&status, "status", "active",
		"list only the sessions in this `state`: active, expired, revoked or all")
	return command
}

func newSessionRevokeCommand(admin *adminFlags) *cobra.Command {
	return &cobra.Command{
		Use:   "revoke EXECUTION_ID",
		Short: "End a session and its child sessions, starting with their next call",
		Args:  cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			var result session.Revocation
			return admin.call(command, http.MethodDelete, sessionsRoute+"/"+url.PathEscape(args[0]), nil, &result, func(out io.Writer) {
				if result.Descendants > 0 {
					fmt.Fprintf(out, "Revoked %s and %d below it\n", result.Execution, result.Descendants)
				} else {
					fmt.Fprintf(out, "Revoked %s\n", result.Execution)
				}
			})
		},
	}
}
