package main

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"slices"
	"syscall"

	"github.com/spf13/cobra"

	_ "github.com/seal-pdp/seal-pdp/internal/base/quickstart" // It acts before main does.
	"github.com/seal-pdp/seal-pdp/internal/transport/hook"
	"github.com/seal-pdp/seal-pdp/internal/transport/hook/agent"
	"github.com/seal-pdp/seal-pdp/internal/transport/hook/install"
)

// hookOptions are the flags of the hook, which install also takes and passes on.
type hookOptions struct {
	bundle, context, workspace string
	state                      hookStateFlag
	auditResources             bool
}

func (o *hookOptions) registerOptional(command *cobra.Command) {
	flags := command.Flags()
	o.state.register(flags)
	flags.StringVar(&o.workspace, "workspace", "", "the `folder` that ${workspace} stands for (default: that of each session's first event)")
	flags.BoolVar(&o.auditResources, "audit-resources", false, "put each call's paths, hosts and commands on record")
}

// settings makes every path absolute, since policy compares paths and an agent changes its folder.
func (o *hookOptions) settings(a agent.Agent) (hook.Settings, error) {
	state, err := o.state.path()
	if err != nil {
		return hook.Settings{}, err
	}
	settings := hook.Settings{
		Agent:          a,
		Bundle:         o.bundle,
		Context:        o.context,
		State:          state,
		Workspace:      o.workspace,
		AuditResources: o.auditResources,
		Places:         install.OnThisMachine(""),
		Programs:       ownPaths(),
	}
	for _, path := range []*string{&settings.Bundle, &settings.State, &settings.Workspace, &settings.Places.Home} {
		if *path == "" {
			continue
		}
		*path, err = filepath.Abs(*path)
		if err != nil {
			return hook.Settings{}, err
		}
	}
	return settings, nil
}

// ownPaths returns the paths of this program. The first is the one that it was started by,
// which outlasts an upgrade where it is a package manager's link.
func ownPaths() (paths []string) {
	executable, err := os.Executable()
	if err != nil {
		return nil
	}
	if started, err := exec.LookPath(os.Args[0]); err == nil && sameFile(started, executable) {
		if started, err := filepath.Abs(started); err == nil {
			paths = append(paths, started)
		}
	}
	return slices.Compact(append(paths, executable))
}

func sameFile(a, b string) bool {
	first, errFirst := os.Stat(a) //nolint:gosec // The user names these files, and none is opened.
	second, errSecond := os.Stat(b)
	return errFirst == nil && errSecond == nil && os.SameFile(first, second)
}

func newHookCommand() *cobra.Command {
	var o hookOptions
	var agentName string
	command := &cobra.Command{
		Use:   "hook --agent NAME --bundle DIR --context NAME",
		Short: "Put a coding agent's tool calls under policy, with no server",
		Long: `Judge one event of a coding agent, which runs this command before each tool call.
Start with "pdp hook install", which puts the command into the agent's settings.

It prints nothing for a call that may run. A denial, or any failure, is exit
status 2 with the cause on standard error.`,
		Example: "  pdp init policy --preset coding\n  pdp hook install",
		GroupID: groupOperate,
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			// Most agents run the call after any other status.
			if err := o.answer(command, agentName); err != nil {
				fmt.Fprintln(command.ErrOrStderr(), err)
				return exitError{status: agent.BlockStatus}
			}
			return nil
		},
	}
	flags := command.Flags()
	flags.StringVar(&agentName, "agent", "", "the `name` of the agent: claude, codex, gemini or copilot")
	flags.StringVar(&o.bundle, "bundle", "", "the policy `folder` or archive")
	flags.StringVar(&o.context, "context", "", "the `name` of the SecurityContext that judges the calls")
	o.registerOptional(command)
	command.AddCommand(newHookInstallCommand(), newHookUninstallCommand(), newHookConsoleCommand())
	return command
}

// answer returns an error, for standard error, unless the call may run or the agent has been told to ask its user.
func (o *hookOptions) answer(command *cobra.Command, agentName string) error {
	// These would end the process with a status that does not block.
	ctx, _ := signal.NotifyContext(command.Context(), syscall.SIGHUP) // The process ends after one event.
	signal.Ignore(syscall.SIGPIPE)
	if agentName == "" || o.bundle == "" || o.context == "" {
		return errors.New("pdp: the hook needs --agent, --bundle and --context; to set it up, run `pdp hook install`")
	}
	a, err := agent.Named(agentName)
	if err != nil {
		return fmt.Errorf("pdp: %w", err)
	}
	settings, err := o.settings(a)
	if err != nil {
		return fmt.Errorf("pdp: %w", err)
	}
	answer := hook.Run(ctx, settings, command.InOrStdin())
	if len(answer.Stdout) > 0 {
		_, err = command.OutOrStdout().Write(answer.Stdout)
	}
	if answer.Refusal != "" {
		return errors.New(answer.Refusal)
	}
	return err
}
