package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/authoring"
)

type testOptions struct {
	junit                            string
	coverage, watch, verbose, asJSON bool
}

func newTestCommand() *cobra.Command {
	o := &testOptions{}
	command := &cobra.Command{
		Use:   "test BUNDLE",
		Short: "Run a bundle's test tables and Rego tests",
		Long: `Decide the calls in tests/*.yaml exactly as a server would, and run the Rego
test_ rules with OPA's tester. A bundle with no tests fails.`,
		Example: "  pdp test policy --coverage\n  pdp test policy --watch",
		GroupID: groupAuthor,
		Args:    cobra.ExactArgs(1),
		RunE:    o.run,
	}
	flags := command.Flags()
	flags.BoolVar(&o.coverage, "coverage", false,
		"name the Rego lines, capabilities and deny entries that no test reaches")
	flags.BoolVar(&o.watch, "watch", false, "run again after each change, until interrupted")
	flags.StringVar(&o.junit, "junit", "", "also write a JUnit XML report to this `file`")
	flags.BoolVarP(&o.verbose, "verbose", "v", false, "list the tests that pass too")
	flags.BoolVar(&o.asJSON, "json", false, "print the report as JSON")
	return command
}

func (o *testOptions) run(command *cobra.Command, args []string) error {
	if !o.watch {
		return o.once(command, args[0])
	}
	authoring.Watch(command.Context(), args[0], func() {
		if err := o.once(command, args[0]); command.Context().Err() != nil {
			return
		} else if err != nil && !errors.Is(err, errDenied) {
			fmt.Fprintf(command.ErrOrStderr(), "pdp: %v\n", err)
		}
		fmt.Fprintf(command.ErrOrStderr(), "%s watching %s; Ctrl-C stops\n\n", time.Now().Format(time.TimeOnly), args[0])
	})
	return nil
}

func (o *testOptions) once(command *cobra.Command, path string) error {
	test := authoring.Test
	if o.coverage {
		test = authoring.Cover
	}
	report, loadErr := test(command.Context(), path)
	if o.junit != "" {
		text, err := authoring.JUnit(path, report, loadErr)
		if err == nil {
			err = os.WriteFile(o.junit, text, 0o644) //nolint:gosec // A report, for a CI system to read.
		}
		if err != nil {
			return badInput(errors.Join(fmt.Errorf("--junit: %w", err), loadErr))
		}
	}
	if loadErr != nil {
		return authorError(command, o.asJSON, loadErr)
	}
	if !o.asJSON {
		o.print(command.OutOrStdout(), report)
	} else if err := printJSON(command.OutOrStdout(), report); err != nil {
		return err
	}
	if report.Failed > 0 {
		return errDenied
	}
	return report.Err()
}

func (o *testOptions) print(out io.Writer, report *authoring.TestReport) {
	for _, result := range report.Results {
		if o.verbose || result.Status != authoring.Passed {
			fmt.Fprintf(out, "%s %s\n", strings.ToUpper(string(result.Status)), result)
		}
	}
	if c := report.Coverage; c != nil {
		for _, gap := range c.Untested {
			fmt.Fprintf(out, "%s: no test reaches this %s: %s\n", gap.Position, gap.Kind, gap.Text)
		}
		fmt.Fprintf(out, "reached: capabilities %d/%d, deny entries %d/%d, Rego lines %d/%d\n",
			c.Capabilities.Reached, c.Capabilities.Total, c.DenyEntries.Reached, c.DenyEntries.Total, c.Lines.Reached, c.Lines.Total)
	}
	fmt.Fprintf(out, "%d passed, %d failed", report.Passed, report.Failed)
	if report.Skipped > 0 {
		fmt.Fprintf(out, ", %d skipped", report.Skipped)
	}
	fmt.Fprintln(out)
}
