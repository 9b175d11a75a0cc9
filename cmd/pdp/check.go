package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/authoring"
)

func newCheckCommand() *cobra.Command {
	var strict, asJSON bool
	command := &cobra.Command{
		Use:   "check BUNDLE",
		Short: "Find a bundle's errors and likely mistakes",
		Long: `Load a bundle as a server does, type-check its Rego against the input, and list
every error and warning with its file and line.

The exit status is 2 for an error, and 1 for a warning under --strict.`,
		Example: "  pdp check policy --strict",
		GroupID: groupAuthor,
		Args:    cobra.ExactArgs(1),
		RunE: func(command *cobra.Command, args []string) error {
			report := authoring.Check(args[0])
			out := command.OutOrStdout()
			if asJSON {
				if err := printJSON(out, report); err != nil {
					return err
				}
			} else {
				for _, problem := range report.Errors {
					fmt.Fprintf(out, "error: %s\n", problem)
				}
				for _, warning := range report.Warnings {
					fmt.Fprintf(out, "warning: %s [%s]\n", warning.Problem, warning.Kind)
				}
				fmt.Fprintf(out, "%s: %s, %s\n", args[0], counted(len(report.Errors), "error"), counted(len(report.Warnings), "warning"))
			}
			switch {
			case len(report.Errors) > 0:
				return exitError{status: exitUsage}
			case strict && len(report.Warnings) > 0:
				return errDenied
			}
			return nil
		},
	}
	command.Flags().BoolVar(&strict, "strict", false, "fail on warnings too")
	command.Flags().BoolVar(&asJSON, "json", false, "print the report as JSON")
	return command
}
