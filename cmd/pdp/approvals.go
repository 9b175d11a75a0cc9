package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/approval"
	"github.com/seal-pdp/seal-pdp/internal/base/terminal"
	"github.com/seal-pdp/seal-pdp/internal/transport/adminclient"
)

const approvalsRoute = "/v1/approvals"

func newApprovalsCommand() *cobra.Command {
	return newGroupCommand("approvals", "See held calls, and approve or reject them", groupOperate,
		newApprovalsListCommand(), newApprovalsShowCommand(), newApproveCommand(), newRejectCommand(), newApproverKeygenCommand())
}

// holdsRequest asks the server about holds. It returns the reply to print under --json, and the holds to print otherwise.
type holdsRequest func(ctx context.Context, client *adminclient.Client, args []string) (reply any, holds []approval.View, err error)

// withHoldsRequest gives a command the admin flags, and makes it print the result of run.
func withHoldsRequest(command *cobra.Command, run holdsRequest) *cobra.Command {
	admin := &adminFlags{}
	admin.register(command.Flags())
	command.RunE = func(command *cobra.Command, args []string) error {
		client, err := admin.clientForHolds()
		if err != nil {
			return err
		}
		reply, holds, err := run(command.Context(), client, args)
		out := command.OutOrStdout()
		switch {
		case err != nil:
			return err
		case admin.json:
			return printJSON(out, reply)
		case len(holds) == 0:
			fmt.Fprintln(out, "There are no such holds.")
		}
		for i := range holds {
			if i > 0 {
				fmt.Fprintln(out)
			}
			printHold(out, &holds[i])
		}
		return nil
	}
	return command
}

func newApprovalsListCommand() *cobra.Command {
	var status, subject string
	command := &cobra.Command{
		Use:   "list",
		Short: "List the calls that are waiting for approval, with their exact arguments",
		Args:  cobra.NoArgs,
	}
	command.Flags().StringVar(&status, "status", "pending",
		"list the holds in this `state`: pending, approved, used, rejected, expired or all")
	command.Flags().StringVar(&subject, "sub", "", "list only the holds of the agent with this `name`")
	return withHoldsRequest(command, func(ctx context.Context, client *adminclient.Client, _ []string) (any, []approval.View, error) {
		all := approval.Page{Approvals: []approval.View{}}
		query := url.Values{"status": {status}, "sub": {subject}}
		for {
			var page approval.Page
			if err := client.Do(ctx, http.MethodGet, approvalsRoute+"?"+query.Encode(), nil, &page); err != nil {
				return nil, nil, err
			}
			all.Approvals = append(all.Approvals, page.Approvals...)
			if page.NextCursor == "" {
				return all, all.Approvals, nil
			}
			query.Set("cursor", page.NextCursor)
		}
	})
}

func holdRoute(id string) string { return approvalsRoute + "/" + url.PathEscape(cmp.Or(id, "-")) }

func newApprovalsShowCommand() *cobra.Command {
	command := &cobra.Command{Use: "show APPROVAL_ID", Short: "Show one held call", Args: cobra.ExactArgs(1)}
	return withHoldsRequest(command, func(ctx context.Context, client *adminclient.Client, args []string) (any, []approval.View, error) {
		var view approval.View
		err := client.Do(ctx, http.MethodGet, holdRoute(args[0]), nil, &view)
		return view, []approval.View{view}, err
	})
}

func newApproveCommand() *cobra.Command {
	var keyFile string
	var answer approval.Answer
	command := &cobra.Command{
		Use: "approve APPROVAL_ID", Short: "Let one held call through, once", Args: cobra.ExactArgs(1),
		Long: `Approve one held call. Its agent can then send that call, with the same arguments
and from the same execution, once. The policy judges it again when it does.`,
	}
	command.Flags().StringVar(&keyFile, "key", "", "sign the approval with the Ed25519 key in this PEM `file`")
	command.Flags().StringVar(&answer.Reason, "reason", "", "an explanation, as `text` for the audit log")
	return withHoldsRequest(command, func(ctx context.Context, client *adminclient.Client, args []string) (any, []approval.View, error) {
		var view approval.View
		if err := client.Do(ctx, http.MethodGet, holdRoute(args[0]), nil, &view); err != nil {
			return nil, nil, err
		}
		if keyFile != "" && view.Status == approval.Pending {
			signature, err := signApproval(keyFile, args[0], &view)
			if err != nil {
				return nil, nil, err
			}
			answer.Signature = signature
		}
		err := client.Do(ctx, http.MethodPost, holdRoute(args[0])+"/approve", answer, &view.Hold)
		return view.Hold, []approval.View{view}, err
	})
}

func newRejectCommand() *cobra.Command {
	var answer approval.Answer
	command := &cobra.Command{
		Use:   "reject APPROVAL_ID",
		Short: "Refuse a held call, or take back an unused approval",
		Args:  cobra.ExactArgs(1),
	}
	command.Flags().StringVar(&answer.Reason, "reason", "", "an explanation, as `text` for the agent and the audit log")
	return withHoldsRequest(command, func(ctx context.Context, client *adminclient.Client, args []string) (any, []approval.View, error) {
		var hold approval.Hold
		err := client.Do(ctx, http.MethodPost, holdRoute(args[0])+"/reject", answer, &hold)
		return hold, []approval.View{{Hold: hold}}, err
	})
}

// printHold never truncates, because an approval covers the whole call, including any part that was not shown.
func printHold(out io.Writer, v *approval.View) {
	row := func(label, text string) {
		if text != "" {
			fmt.Fprintf(out, "  %-12s %s\n", label, terminal.EscapeJSON(text))
		}
	}
	state := string(v.Status)
	if v.Status == approval.Pending && v.Required > 1 {
		state += fmt.Sprintf(" with %d of %d approvals", len(v.Approvals), v.Required)
	}
	if v.Status != approval.Used && v.Status != approval.Expired {
		state += ", until " + v.ExpiresAt.Format(time.RFC3339)
	}
	fmt.Fprintln(out, terminal.EscapeJSON(v.ID+"  "+state))
	row("agent", v.Subject)
	row("tenant", v.Tenant)
	row("execution", v.Execution)
	row("context", v.Context)
	row("service", v.Service)
	row("tool", v.Tool)
	row("arguments", v.ArgumentsText)
	for _, reason := range v.Reasons {
		row("held for", reason)
	}
	row("held by", v.Rule)
	for _, vote := range v.Approvals {
		row("approved by", describeVote(&vote))
	}
	if v.Rejection != nil {
		row("rejected by", describeVote(v.Rejection))
	}
}

func describeVote(vote *approval.Vote) string {
	words := vote.Approver
	if vote.Signature != nil {
		words += " (signed)"
	}
	if vote.Reason != "" {
		words += ": " + vote.Reason
	}
	return words
}
