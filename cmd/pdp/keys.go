package main

import (
	"cmp"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"time"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/access/issuer"
)

func newKeysCommand() *cobra.Command {
	var step issuer.Step
	readVersion := func(command *cobra.Command, args []string) (err error) {
		if len(args) != 1 {
			return cobra.MaximumNArgs(1)(command, args)
		}
		step.Version, err = strconv.Atoi(args[0])
		if err != nil || step.Version < 1 {
			return fmt.Errorf("%q is not a version; want a number from `pdp keys list`", args[0])
		}
		return nil
	}
	list := &cobra.Command{Use: "list", Short: "List the versions of the token key", Args: cobra.NoArgs}
	stage := &cobra.Command{
		Use:   "stage",
		Short: "Make a new version and publish it, without signing with it",
		Args:  cobra.NoArgs,
	}
	activate := &cobra.Command{
		Use:   "activate [VERSION]",
		Short: "Start signing with the staged version, or go back to a previous one",
		Args:  readVersion,
	}
	retire := &cobra.Command{
		Use:   "retire [VERSION]",
		Short: "Stop trusting a version, or every previous one, permanently",
		Args:  readVersion,
	}
	retire.Flags().BoolVar(&step.Force, "force", false,
		"retire the version even if its tokens are still valid; calls with those tokens will fail")
	callKeysRoute(list, http.MethodGet, "/v1/keys", nil)
	callKeysRoute(stage, http.MethodPost, "/v1/keys/stage", nil)
	callKeysRoute(activate, http.MethodPost, "/v1/keys/activate", &step)
	callKeysRoute(retire, http.MethodPost, "/v1/keys/retire", &step)

	command := newGroupCommand("keys", "Rotate the key that signs tokens", groupOperate, list, stage, activate, retire)
	command.Long = `Rotate the key that signs tokens, in the state folder or in Transit, without failing
any call. In a fleet, send each step to one replica; it returns once all have applied it.`
	command.Example = `  pdp keys stage
  pdp keys activate
  pdp keys retire    # once the previous version's tokens have expired`
	return command
}

func callKeysRoute(command *cobra.Command, method, path string, request any) {
	admin := &adminFlags{}
	admin.register(command.Flags())
	command.RunE = func(command *cobra.Command, _ []string) error {
		var report issuer.Report
		return admin.call(command, method, path, request, &report, func(out io.Writer) {
			printKeys(out, report)
		})
	}
}

func printKeys(out io.Writer, report issuer.Report) {
	table := newTable(out, "VERSION", "STATE", "ALGORITHM", "STAGED", "TOKENS UNTIL", "KID")
	var advice []string
	for _, v := range report.Versions {
		until, kid := "-", "-"
		if v.State != issuer.Retired && !v.TokensUntil.IsZero() {
			until = v.TokensUntil.Format(time.RFC3339)
		}
		if len(v.KeyIDs) == 1 {
			kid = v.KeyIDs[0]
		} else if len(v.KeyIDs) > 1 {
			kid = fmt.Sprintf("%d keys", len(v.KeyIDs))
		}
		fmt.Fprintf(table, "%d\t%s\t%s\t%s\t%s\t%s\n",
			v.Version, v.State, cmp.Or(v.Algorithm, "-"), v.StagedAt.Format(time.RFC3339), until, kid)
		switch {
		case v.State == issuer.Staged:
			advice = append(advice, fmt.Sprintf("Next, once others who read the key set have fetched it: pdp keys activate %d", v.Version))
		case v.State == issuer.Previous && v.TokensUntil.After(time.Now()):
			advice = append(advice, fmt.Sprintf("Next, after %s: pdp keys retire %d", until, v.Version))
		case v.State == issuer.Previous:
			advice = append(advice, fmt.Sprintf("Next, since it has no live token: pdp keys retire %d", v.Version))
		}
	}
	_ = table.Flush() // admin.call reports any error in writing.
	fmt.Fprintf(out, "\nKey: %s. Replicas in step: %d.\n", report.Keeper, report.Replicas)
	for _, line := range advice {
		fmt.Fprintln(out, line)
	}
	for _, warning := range report.Warnings {
		fmt.Fprintln(out, "Warning:", warning)
	}
}
