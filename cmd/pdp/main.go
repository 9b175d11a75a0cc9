// Command pdp is a policy decision point for AI agents' signed tool calls.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/base/setting"
)

// Every command exits 0 when all is well, and otherwise with one of these.
const (
	exitFailure = 1 // a denial, or work that failed
	exitUsage   = 2 // a wrong command line, or input that does not load
)

// exitError ends the program with a status. Its err is nil when the command has already printed the reason.
type exitError struct {
	status int
	err    error
}

func (e exitError) Error() string { return fmt.Sprint(e.err) }

// errDenied is for a command that has printed a denial or a failed check.
var errDenied = exitError{status: exitFailure}

// badInput gives an error the exit status for wrong usage or input. It returns nil for nil.
func badInput(err error) error {
	if err == nil {
		return nil
	}
	return exitError{exitUsage, err}
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	// A second signal ends the process at once.
	context.AfterFunc(ctx, stop)
	os.Exit(run(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

// catchHangups keeps SIGHUP from ending the process, and reports it instead. Commands that belong to a terminal
// do not call it, so that they end when the terminal closes.
func catchHangups() <-chan os.Signal {
	hangups := make(chan os.Signal, 1)
	signal.Notify(hangups, syscall.SIGHUP)
	return hangups
}

// The groups of `pdp --help`.
const (
	groupAuthor  = "author"
	groupOperate = "operate"
	groupAgent   = "agent"
)

func newRoot() *cobra.Command {
	root := &cobra.Command{
		Use:   "pdp",
		Short: "A policy decision point for AI agents' signed tool calls",
		Long: `pdp verifies each tool call's SEAL envelope, judges it by hot-reloaded Rego,
and tells a proxy such as Envoy whether to let it through.

Every flag is also an environment variable: --max-body is PDP_MAX_BODY.
Exit status: 0 when all is well, 1 for a denial or failure, 2 for wrong usage or input.`,
		Example: `  pdp serve --bundle testdata/policies/research-safe
  pdp session create --context research-safe
  pdp call --tool fs.read --args '{"path": "/workspace/notes.txt"}'`,
		SilenceErrors: true,
		SilenceUsage:  true,
	}
	root.AddGroup(
		&cobra.Group{ID: groupAuthor, Title: "Write policy:"},
		&cobra.Group{ID: groupOperate, Title: "Run and operate:"},
		&cobra.Group{ID: groupAgent, Title: "Act as an agent:"},
	)
	root.AddCommand(
		newInitCommand(),
		newCheckCommand(),
		newEvalCommand(),
		newPlayCommand(),
		newPlayWorkerCommand(),
		newTestCommand(),
		newScanCommand(),
		newDiffCommand(),
		newLearnCommand(),
		newExportCommand(),
		newServeCommand(),
		newHookCommand(),
		newSessionCommand(),
		newGrantCommand(),
		newApprovalsCommand(),
		newBundleCommand(),
		newKeysCommand(),
		newAuditCommand(),
		newVerifyCommand(),
		newCallCommand(),
		newMCPCommand(),
		newVersionCommand(),
		newVPECommand(), newSigilumCommand(), newBasilCommand(),
	)
	return root
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	setting.UseFlags()
	root := newRoot()
	started := false
	visitFlags(root, acceptDays)
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	root.PersistentPreRunE = func(command *cobra.Command, _ []string) error {
		err := prepareFlags(command, args)
		started = err == nil
		return err
	}
	command, err := root.ExecuteContextC(ctx)
	if err == nil {
		return 0
	}
	if !started {
		fmt.Fprintf(stderr, "pdp: %v\n", err)
		if !command.HasSubCommands() {
			fmt.Fprintf(stderr, "Usage: %s\n", command.UseLine())
		}
		fmt.Fprintf(stderr, "See '%s --help'.\n", command.CommandPath())
		return exitUsage
	}
	exit, hasStatus := errors.AsType[exitError](err)
	if !hasStatus {
		exit = exitError{status: exitFailure, err: err}
	}
	if exit.err != nil {
		fmt.Fprintf(stderr, "pdp: %v\n", exit.err)
	}
	return exit.status
}

// newGroupCommand returns a command that only holds others, and fails on a name that is none of them.
func newGroupCommand(use, short, group string, children ...*cobra.Command) *cobra.Command {
	command := &cobra.Command{
		Use: use, Short: short, GroupID: group, Args: cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error { return command.Help() },
	}
	command.AddCommand(children...)
	return command
}
