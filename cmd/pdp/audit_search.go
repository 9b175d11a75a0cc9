package main

import (
	"bufio"
	"cmp"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/evidence"
)

type auditSearchOptions struct {
	state        stateFlag
	terms        []string
	follow, json bool
}

func newAuditSearchCommand() *cobra.Command {
	o := &auditSearchOptions{terms: make([]string, len(audit.FilterTerms))}
	command := &cobra.Command{
		Use:   "search",
		Short: "Print the records that match every filter, oldest first",
		Example: `  pdp audit search --tool 'fs.*' --decision deny --since 1h
  pdp audit search --execution exec-1 --follow --json`,
		Args: cobra.NoArgs,
		RunE: o.run,
	}
	flags := command.Flags()
	o.state.register(flags, "the state `folder`, an audit folder or one file")
	for i, term := range audit.FilterTerms {
		flags.StringVar(&o.terms[i], filterFlag(term.Name), "", "only records "+term.About)
	}
	flags.BoolVarP(&o.follow, "follow", "f", false, "keep running, and print new records as they are written")
	flags.BoolVar(&o.json, "json", false, "print each record's line as it is in the log")
	return command
}

func filterFlag(term string) string { return strings.ReplaceAll(term, "_", "-") }

func (o *auditSearchOptions) run(command *cobra.Command, _ []string) error {
	var filter audit.Filter
	for i, term := range audit.FilterTerms {
		if err := filter.Set(term.Name, o.terms[i], time.Now()); err != nil {
			return badInput(fmt.Errorf("--%s: %w", filterFlag(term.Name), err))
		}
	}
	log, err := o.state.pathOrHooks()
	if err == nil {
		_, err = audit.NewReader(log)
	}
	if err != nil {
		return badInput(err)
	}
	out := bufio.NewWriter(command.OutOrStdout())
	count := 0
	found := func(entry *audit.Entry) error {
		count++
		if o.json {
			_, _ = out.Write(entry.Raw) // WriteByte below returns any error.
		} else {
			describeRecord(out, &entry.Record)
		}
		if err := out.WriteByte('\n'); err != nil || !o.follow {
			return err
		}
		return out.Flush()
	}
	if o.follow {
		return audit.Follow(command.Context(), log, &filter, found)
	}
	damaged, err := audit.Search(command.Context(), log, &filter, found)
	err = cmp.Or(err, out.Flush())
	if damaged > 0 {
		fmt.Fprintf(command.ErrOrStderr(), "Lines skipped because they are no records: %d. See pdp audit verify.\n", damaged)
	}
	if count == 0 && err == nil && !o.json {
		fmt.Fprintln(command.ErrOrStderr(), "No record matches.")
	}
	return err
}

func describeRecord(out io.Writer, r *audit.Record) {
	fmt.Fprintf(out, "%s %-5s %s", r.Time.UTC().Format(evidence.TimeLayout), plainWord(r.Decision), plainWord(string(r.Event)))
	if r.Code != 0 {
		fmt.Fprintf(out, " code=%d", r.Code)
	}
	for _, field := range [][2]string{
		{"reason", r.Reason}, {"tool", r.Tool}, {"subject", r.Subject}, {"execution", r.Execution},
		{"operator", r.Operator}, {"request", r.RequestID}, {"detail", r.Detail},
	} {
		if field[1] != "" {
			fmt.Fprintf(out, " %s=%s", field[0], plainWord(field[1]))
		}
	}
}
