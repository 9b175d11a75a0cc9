package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/base/buildinfo"
)

func newVersionCommand() *cobra.Command {
	var asJSON bool
	command := &cobra.Command{
		Use: "version", Short: "Print the version", Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			info := buildinfo.Read()
			if asJSON {
				return printJSON(command.OutOrStdout(), info)
			}
			if info.Commit != "" {
				info.Version += " " + info.Commit
			}
			fmt.Fprintf(command.OutOrStdout(), "pdp %s, built with %s and OPA %s\n", info.Version, info.Go, info.OPA)
			return nil
		},
	}
	command.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return command
}
