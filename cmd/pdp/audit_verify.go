package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/evidence"
)

type auditVerifyOptions struct {
	evidenceFlags
	heads []string
	json  bool
}

func newAuditVerifyCommand() *cobra.Command {
	o := &auditVerifyOptions{}
	command := &cobra.Command{
		Use:   "verify",
		Short: "Check that no record was changed, removed, inserted or moved",
		Long: `Check every record against the signed tree head, and name the first that was
changed, removed, inserted or moved. Exits 0 if the log is intact, 1 if it is not.

The state folder alone cannot show that the log was restored to an earlier state,
or rewritten by someone who can use or replace the keys in that folder. To detect
these, give --head and --jwks copies that were kept elsewhere.`,
		Example: "  pdp audit verify --state /var/lib/pdp --jwks keys.json --head head.json",
		Args:    cobra.NoArgs,
		RunE:    o.run,
	}
	o.register(command.Flags())
	command.Flags().StringArrayVar(&o.heads, "head", nil,
		"`file` with one or more earlier tree heads, from pdp audit head (repeatable)")
	command.Flags().BoolVar(&o.json, "json", false, "print JSON")
	return command
}

func (o *auditVerifyOptions) run(command *cobra.Command, _ []string) error {
	log, keys, err := o.open(command)
	if err != nil {
		return err
	}
	check := audit.Check{Keys: keys}
	for _, path := range o.heads {
		text, err := readText(command, path)
		if err != nil {
			return err
		}
		heads, err := openHeads(text, keys)
		if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		check.Earlier = append(check.Earlier, heads...)
	}
	var bar *progressBar
	if reader, err := audit.NewReader(log); err == nil {
		bar = newProgressBar(command.ErrOrStderr(), "verifying", reader.Size())
		check.Progress = bar.set
	}
	report, err := audit.Verify(command.Context(), log, check)
	bar.clear()
	if err != nil {
		return err
	}
	if o.json {
		err = printJSON(command.OutOrStdout(), verifiedLog(report))
	} else {
		o.print(command.OutOrStdout(), report, len(check.Earlier))
	}
	if report.Fault != nil {
		return errDenied
	}
	return err
}

// openHeads verifies a sequence of JSON documents, each a tree head, or a receipt or proof that contains one.
func openHeads(text []byte, keys evidence.Keys) (heads []*evidence.Head, err error) {
	for documents := json.NewDecoder(bytes.NewReader(text)); ; {
		var document json.RawMessage
		if err := documents.Decode(&document); errors.Is(err, io.EOF) && len(heads) > 0 {
			return heads, nil
		} else if err != nil {
			return nil, fmt.Errorf("want tree heads as `pdp audit head` prints them: %w", err)
		}
		var receipt struct {
			Head json.RawMessage `json:"treeHead"`
		}
		if json.Unmarshal(document, &receipt) == nil && receipt.Head != nil {
			document = receipt.Head
		}
		head, err := keys.OpenHead(document)
		if err != nil {
			return nil, fmt.Errorf("tree head %d: %w", len(heads)+1, err)
		}
		heads = append(heads, head)
	}
}

func verifiedLog(report *audit.Report) any {
	out := struct {
		Intact   bool            `json:"intact"`
		Fault    *audit.Fault    `json:"fault,omitempty"`
		Unsigned uint64          `json:"unsigned_records"`
		Crashes  int             `json:"crashes"`
		Damages  int             `json:"damage_notices"`
		Head     json.RawMessage `json:"tree_head,omitempty"`
	}{Intact: report.Fault == nil, Fault: report.Fault, Unsigned: report.Unsigned, Crashes: report.Crashes, Damages: report.Damages}
	if report.Head != nil {
		out.Head = report.Head.Signed
	}
	return out
}

func (o *auditVerifyOptions) print(out io.Writer, report *audit.Report, earlier int) {
	if report.Fault != nil {
		fmt.Fprintln(out, "NOT INTACT:", report.Fault.Message)
		return
	}
	head := report.Head
	fmt.Fprintf(out, "Intact: %d records of the log %s\n  root    %s\n  signed  %s by %s\n",
		head.Size-head.RetainedFrom, head.LogID, head.Root, head.IssuedAt, head.KeyID)
	note := func(when bool, format string, args ...any) {
		if when {
			fmt.Fprintf(out, format+"\n", args...)
		}
	}
	note(earlier > 0, "Earlier heads that the log still agrees with: %d.", earlier)
	note(head.RetainedFrom > 0, "Removed by retention, as the head says: the first %d records.", head.RetainedFrom)
	note(report.Unsigned > 0, "Not signed yet, since the server is running or has crashed: %d later records.", report.Unsigned)
	note(report.Crashes > 0, "Crashes, after which records were signed late: %d. See pdp audit search --event %s.",
		report.Crashes, audit.AuditRecovered)
	note(report.Damages > 0, "Starts that found the log's end changed: %d. See pdp audit search --event %s.",
		report.Damages, audit.AuditDamaged)
	note(earlier == 0, "Not checked: a return to an earlier state of the log. Give --head a head that was kept elsewhere.")
	note(len(o.jwks) == 0, "Not checked: whose the keys are. Give --jwks a key set that was kept elsewhere.")
}
