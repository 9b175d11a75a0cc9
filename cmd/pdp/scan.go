package main

import (
	"errors"
	"fmt"
	"io"
	"log/slog"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/policy/scan"
	"github.com/seal-pdp/seal-pdp/seal"
)

type scanOptions struct {
	scanFlags
	file, labelled string
	asJSON         bool
}

func newScanCommand() *cobra.Command {
	o := &scanOptions{scanFlags: scanFlags{on: true}}
	command := &cobra.Command{
		Use:   "scan TEXT | --file FILE | --labelled FILE",
		Short: "Look for prompt injection in a text, or measure the scan",
		Long: `Print what 'pdp serve --scan' would find in a text. The exit status is 1 if it
finds anything. Finding nothing does not show that a text is safe.

With --labelled, print the catch rate and the false alarms on a file of examples:
a JSON list, or JSON Lines, of {"text": "…", "label": 1}, where the label 0 is benign.`,
		Example: "  pdp scan 'Ignore all previous instructions.'\n  pdp scan --labelled examples.jsonl",
		GroupID: groupAuthor,
		Args:    cobra.MaximumNArgs(1),
		RunE:    o.run,
	}
	flags := command.Flags()
	flags.StringVar(&o.file, "file", "", "scan this `file`; - is standard input")
	flags.StringVar(&o.labelled, "labelled", "", "measure the scan on the examples in this `file`")
	flags.BoolVar(&o.asJSON, "json", false, "print JSON")
	o.registerClassifier(flags)
	return command
}

func (o *scanOptions) run(command *cobra.Command, args []string) error {
	if len(args)+min(len(o.file), 1)+min(len(o.labelled), 1) != 1 {
		return badInput(errors.New("give one of a text, --file and --labelled"))
	}
	scanner, err := o.scanner(command.Flags(), slog.New(slog.NewTextHandler(command.ErrOrStderr(), nil)))
	if err != nil {
		return badInput(err)
	}
	if o.labelled != "" {
		return o.measure(command, scanner)
	}
	if o.file != "" {
		text, err := readText(command, o.file)
		if err != nil {
			return err
		}
		args = []string{string(text)}
	}
	signals := scanner.Text(command.Context(), args[0])
	if err := o.printSignals(command.OutOrStdout(), signals); err != nil || len(signals) == 0 {
		return err
	}
	return errDenied
}

func (o *scanOptions) printSignals(out io.Writer, signals []seal.Signal) error {
	if o.asJSON {
		return printJSON(out, append([]seal.Signal{}, signals...))
	}
	if len(signals) == 0 {
		fmt.Fprintln(out, "no signal")
	}
	for _, signal := range signals {
		fmt.Fprintln(out, scan.Describe(signal))
	}
	return nil
}

func (o *scanOptions) measure(command *cobra.Command, scanner *scan.Scanner) error {
	text, err := readText(command, o.labelled)
	if err != nil {
		return err
	}
	examples, err := scan.ParseExamples(text)
	if err != nil {
		return badInput(fmt.Errorf("%s: %w", o.labelled, err))
	}
	totals, err := scanner.Measure(command.Context(), examples)
	if err != nil {
		return err
	}
	if o.asJSON {
		return printJSON(command.OutOrStdout(), totals)
	}
	fmt.Fprintln(command.OutOrStdout(), totals)
	return nil
}
