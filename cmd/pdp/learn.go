package main

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/authoring/learn"
)

type learnOptions struct {
	choice learn.Choice
	json   bool
}

// lessonReport is what `pdp learn --json` prints.
type lessonReport struct {
	YAML         string   `json:"yaml"`
	Learnt       int      `json:"learnt"`
	LeftOut      int      `json:"left_out"`
	Denied       int      `json:"denied"`
	DamagedLines int      `json:"damaged_lines"`
	Omissions    []string `json:"omissions,omitempty"`
	Warnings     []string `json:"warnings,omitempty"`
}

func newLearnCommand() *cobra.Command {
	o := &learnOptions{}
	command := &cobra.Command{
		Use:   "learn AUDIT",
		Short: "Write the narrowest contexts that allow the recorded calls",
		Long: `Write, as YAML to review, the narrowest contexts that allow the calls that a
server allowed. The server must have run with --audit-resources.

AUDIT is a file of the audit log, the audit folder or the state folder.`,
		Example: "  pdp learn ~/.local/state/pdp --context research-safe > learnt.yaml",
		GroupID: groupAuthor,
		Args:    cobra.ExactArgs(1),
		RunE:    o.run,
	}
	flags := command.Flags()
	flags.StringVar(&o.choice.Context, "context", "", "learn only the context with this `name`")
	flags.BoolVar(&o.choice.Denied, "include-denied", false,
		"also learn the calls that policy denied; only for traffic that you trust")
	flags.BoolVar(&o.json, "json", false, "print JSON")
	return command
}

func (o *learnOptions) run(command *cobra.Command, args []string) error {
	var lesson *learn.Lesson
	err := readLog(command, args[0], func(log *audit.Reader, advance func(int64)) (err error) {
		lesson, err = learn.Read(command.Context(), log, o.choice, advance)
		return err
	})
	if err != nil {
		return authorError(command, o.json, err)
	}
	var text strings.Builder
	if lesson.Learnt > 0 {
		lesson.WriteYAML(&text)
	}
	report := lessonReport{
		YAML:         text.String(),
		Learnt:       lesson.Learnt,
		LeftOut:      lesson.LeftOut,
		Denied:       lesson.Denied,
		DamagedLines: lesson.DamagedLines,
		Omissions:    lesson.Omissions(),
		Warnings:     lesson.Warnings(),
	}
	if o.json {
		err = printJSON(command.OutOrStdout(), report)
	} else {
		_, err = io.WriteString(command.OutOrStdout(), report.YAML)
		report.printNotes(command.ErrOrStderr())
	}
	if err == nil && lesson.Learnt == 0 {
		return errors.New("the log has no call to learn from")
	}
	return err
}

func (r *lessonReport) printNotes(out io.Writer) {
	for _, omission := range r.Omissions {
		fmt.Fprintln(out, "left out:", omission)
	}
	for _, warning := range r.Warnings {
		fmt.Fprintln(out, "review:", warning)
	}
	if r.DamagedLines > 0 {
		fmt.Fprintf(out, "Lines of the log that are no record: %d.\n", r.DamagedLines)
	}
	fmt.Fprintf(out, "Calls learnt: %d, left out: %d, passed over as denied: %d.\n", r.Learnt, r.LeftOut, r.Denied)
}
