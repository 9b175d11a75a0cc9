package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/policy/rollout"
)

func newBundleHistoryCommand() *cobra.Command {
	return reportCommand(&cobra.Command{Use: "history", Short: "List the revisions that a server can roll back to", Args: cobra.NoArgs},
		http.MethodGet, func([]string) any { return nil }, printHistory)
}

func newBundleRollbackCommand() *cobra.Command {
	var request rollout.Request
	command := reportCommand(&cobra.Command{
		Use:   "rollback [REVISION]",
		Short: "Roll back to an earlier revision, and pin the server to it",
		Long: `Make a revision from ` + "`pdp bundle history`" + ` live. Give its name or the start of its
digest. The default is the revision before the live one, skipping any that was rolled
back or never live. The server, and each replica that shares its Redis, keeps that
revision, even across restarts, until you run ` + "`pdp bundle unpin`.",
		Example: "  pdp bundle rollback --reason 'v42 blocks the deploy agent'",
		Args: cobra.MatchAll(cobra.MaximumNArgs(1), func(_ *cobra.Command, args []string) error {
			// An unset variable in a script must not choose some other revision.
			if len(args) == 1 && args[0] == "" {
				return errors.New("the revision is empty")
			}
			return nil
		}),
	}, http.MethodPost, func(args []string) any {
		if len(args) == 1 {
			request.Revision = args[0]
		}
		return request
	}, printLive)
	command.Flags().StringVar(&request.Reason, "reason", "", "an explanation, as `text` for the audit log")
	return command
}

func newBundleUnpinCommand() *cobra.Command {
	return reportCommand(&cobra.Command{Use: "unpin", Short: "End a rollback, and follow the bundle's source again", Args: cobra.NoArgs},
		http.MethodPost, func([]string) any { return nil }, printLive)
}

type reportPrinter func(io.Writer, rollout.Report)

// reportCommand makes the command `pdp bundle NAME` call the admin route /v1/bundle/NAME.
func reportCommand(command *cobra.Command, method string, request func(args []string) any, show reportPrinter) *cobra.Command {
	admin := &adminFlags{}
	admin.register(command.Flags())
	command.RunE = func(command *cobra.Command, args []string) error {
		var report rollout.Report
		return admin.call(command, method, "/v1/bundle/"+command.Name(), request(args), &report, func(out io.Writer) {
			show(out, report)
		})
	}
	return command
}

func printHistory(out io.Writer, report rollout.Report) {
	table := newTable(out, "REVISION", "DIGEST", "LOADED", "STATE")
	for _, r := range report.History {
		state := cmp.Or(r.Note, "earlier")
		if r.Live {
			state = "live"
		}
		fmt.Fprintf(table, "%s\t%.16s\t%s\t%s\n", r.Revision, r.Digest, r.LoadedAt.Format(time.RFC3339), state)
	}
	fmt.Fprintln(table)
	_ = table.Flush() // admin.call reports any error in writing.
	printLive(out, report)
}

func printLive(out io.Writer, report rollout.Report) {
	switch live, pin := report.Bundle.Revision, report.Pin; {
	case live == "":
		fmt.Fprintln(out, "No bundle is live, so every call is denied.")
	case pin == nil:
		fmt.Fprintf(out, "Revision %s is live, and follows its source.\n", live)
	default:
		fmt.Fprintf(out, "Revision %s is live. %s is pinned since %s, until `pdp bundle unpin`.\n",
			live, pin.Revision, pin.PinnedAt.Format(time.RFC3339))
		if pin.Reason != "" {
			fmt.Fprintf(out, "Reason: %q\n", pin.Reason)
		}
	}
	if report.Bundle.Error != "" {
		fmt.Fprintf(out, "The newest load failed:\n%s\n", report.Bundle.Error)
	}
}
