package main

import (
	"bufio"
	"errors"
	"sync"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/authoring/diff"
	"github.com/seal-pdp/seal-pdp/rego"
)

type diffOptions struct {
	calls             string
	failOnWiden, json bool
}

func newDiffCommand() *cobra.Command {
	o := &diffOptions{}
	command := &cobra.Command{
		Use:   "diff OLD NEW",
		Short: "Say what each context gains and loses between two bundles",
		Long: `Say what each context gains and loses between two bundles, each a folder or
a .tar.gz.

A change that widens access is shown with an example call, which both bundles have
decided. A change is reported as unproven if it cannot be proved safe and no example
was found; a change to Rego is always unproven. --fail-on-widen fails on both kinds.`,
		Example: `  pdp diff live/ candidate/ --fail-on-widen
  pdp diff live/ candidate/ --calls ~/.local/state/pdp`,
		GroupID: groupAuthor,
		Args:    cobra.ExactArgs(2),
		RunE:    o.run,
	}
	flags := command.Flags()
	flags.StringVar(&o.calls, "calls", "",
		"decide the calls in this audit `log` under both bundles: a file, the audit folder or the state folder")
	flags.BoolVar(&o.failOnWiden, "fail-on-widen", false, "exit 1 unless every change is proved not to widen access")
	flags.BoolVar(&o.json, "json", false, "print JSON")
	return command
}

func (o *diffOptions) run(command *cobra.Command, args []string) error {
	loaded, err := loadPair(args)
	if err != nil {
		return authorError(command, o.json, err)
	}
	report, err := o.compare(command, loaded[0], loaded[1])
	if err != nil {
		return authorError(command, o.json, err)
	}
	out := bufio.NewWriter(command.OutOrStdout())
	if o.json {
		err = printJSON(out, report)
	} else {
		report.Print(out)
	}
	err = errors.Join(err, out.Flush())
	if err == nil && o.failOnWiden && !report.Safe {
		return errors.New("the new bundle widens access, or is not proved not to")
	}
	return err
}

// loadPair loads both bundles at once, and labels each problem with the bundle that has it.
func loadPair(paths []string) (loaded [2]*bundles.Bundle, err error) {
	var faults [2]error
	var loading sync.WaitGroup
	for i, path := range paths {
		loading.Go(func() { loaded[i], faults[i] = bundles.Load(path) })
	}
	loading.Wait()
	var all rego.Problems
	for i, role := range []string{"OLD", "NEW"} {
		problems, _ := errors.AsType[rego.Problems](faults[i])
		for _, problem := range problems {
			problem.Message += " (in " + role + ")"
			all = append(all, problem)
		}
	}
	if len(all) > 0 {
		return loaded, all
	}
	return loaded, errors.Join(faults[:]...)
}

func (o *diffOptions) compare(command *cobra.Command, before, after *bundles.Bundle) (report *diff.Report, err error) {
	pair, err := diff.NewPair(before, after)
	if err != nil {
		return nil, err
	}
	defer func() { _ = pair.Close() }()
	report, err = pair.Compare(command.Context())
	if err != nil || o.calls == "" {
		return report, err
	}
	return report, readLog(command, o.calls, func(log *audit.Reader, advance func(int64)) error {
		return pair.Replay(command.Context(), report, log, advance)
	})
}

// readLog gives read the audit log at path, and a progress bar to advance.
func readLog(command *cobra.Command, path string, read func(log *audit.Reader, advance func(int64)) error) error {
	log, err := audit.NewReader(path)
	if err != nil {
		return err
	}
	bar := newProgressBar(command.ErrOrStderr(), "reading calls", log.Size())
	defer bar.clear()
	return read(log, bar.set)
}
