package main

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/transport/hook"
	"github.com/seal-pdp/seal-pdp/internal/transport/hook/agent"
	"github.com/seal-pdp/seal-pdp/internal/transport/hook/install"
)

// codingContext is the context of the coding preset.
const codingContext = "coding"

// targetFlags say whose settings to change.
type targetFlags struct {
	agents []string
	scope  string
}

func (t *targetFlags) register(command *cobra.Command, byDefault string) {
	flags := command.Flags()
	flags.StringSliceVar(&t.agents, "agent", nil, "the `name` of an agent: claude, codex, gemini or copilot (repeats; default: "+byDefault+")")
	flags.StringVar(&t.scope, "scope", string(install.User), "whose `settings`: user, project (the current folder) or managed")
}

// targets returns one for each agent that is named, or else for each that byDefault returns.
func (t *targetFlags) targets(byDefault func(install.Places) []agent.Agent) (targets []install.Target, err error) {
	scope, err := install.ScopeNamed(t.scope)
	if err != nil {
		return nil, err
	}
	project, err := os.Getwd()
	if err != nil {
		return nil, err
	}
	places := install.OnThisMachine(project)
	var agents []agent.Agent
	for _, name := range t.agents {
		a, err := agent.Named(name)
		if err != nil {
			return nil, err
		}
		agents = append(agents, a)
	}
	if len(agents) == 0 {
		agents = byDefault(places)
	}
	if len(agents) == 0 {
		return nil, errors.New("no coding agent was found on this machine; name one with --agent claude, codex, gemini or copilot")
	}
	for _, a := range agents {
		targets = append(targets, install.Target{Agent: a, Scope: scope, Places: places})
	}
	return targets, nil
}

func newHookInstallCommand() *cobra.Command {
	var o hookOptions
	var whose targetFlags
	command := &cobra.Command{
		Use:   "install",
		Short: "Put the hook into coding agents' settings, and prove that it works",
		Long: `Put the hook into coding agents' settings, and keep all else there. It is safe to repeat.
It ends by asking the installed hook about a forbidden command and an honest one, neither of which is run.`,
		Example: "  pdp hook install\n  pdp hook install --agent codex --bundle ~/policy",
		Args:    cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			targets, err := whose.targets(install.Places.Agents)
			if err == nil {
				err = o.chooseBundle()
			}
			if err != nil {
				return badInput(err)
			}
			return o.installAll(command, targets)
		},
	}
	whose.register(command, "those found on this machine")
	command.Flags().StringVar(&o.bundle, "bundle", "", "the policy `folder` or archive (default: ./policy or the current folder)")
	command.Flags().StringVar(&o.context, "context", "", "the `name` of the SecurityContext (default: coding, or the bundle's only one)")
	o.registerOptional(command)
	return command
}

// chooseBundle fills in the bundle and the context, and checks both: a hook without them would block every call.
func (o *hookOptions) chooseBundle() error {
	for _, candidate := range []string{"policy", "."} {
		if info, err := os.Stat(filepath.Join(candidate, "contexts")); o.bundle == "" && err == nil && info.IsDir() {
			o.bundle = candidate
		}
	}
	if o.bundle == "" {
		return errors.New("neither this folder nor ./policy is a bundle; name one with --bundle, or make one: pdp init policy --preset coding")
	}
	bundle, err := bundles.Load(o.bundle)
	if err != nil {
		return fmt.Errorf("the bundle %s does not load:\n%w", o.bundle, err)
	}
	names := bundle.Policy.ContextNames()
	switch {
	case slices.Contains(names, o.context):
	case o.context != "":
		return fmt.Errorf("the bundle has no context %q; it has: %s", o.context, strings.Join(names, ", "))
	case slices.Contains(names, codingContext):
		o.context = codingContext
	case len(names) == 1:
		o.context = names[0]
	default:
		return fmt.Errorf("choose one of the bundle's contexts with --context: %s", strings.Join(names, ", "))
	}
	return nil
}

// installAll goes on after a failure, so that one agent's broken settings do not leave the others unguarded.
func (o *hookOptions) installAll(command *cobra.Command, targets []install.Target) error {
	out := command.OutOrStdout()
	var faults []error
	var state string
	for _, target := range targets {
		settings, err := o.settings(target.Agent)
		if err == nil {
			err = o.install(command, target, settings)
		}
		if err != nil {
			faults = append(faults, fmt.Errorf("%s: %w", target.Agent, err))
		}
		state = settings.State
	}
	if len(faults) < len(targets) {
		fmt.Fprintln(out, "See the decisions with:", install.CommandLine("pdp", "audit", "search", "--state", state))
	}
	return errors.Join(faults...)
}

func (o *hookOptions) install(command *cobra.Command, target install.Target, settings hook.Settings) error {
	if len(settings.Programs) == 0 {
		return errors.New("the path of this program is unknown")
	}
	// With a state folder that does not open, the hook would block every call.
	turn := hook.NewTurn(command.Context(), settings.State)
	_, err := turn.Log()
	if err := errors.Join(err, turn.Close()); err != nil {
		return err
	}
	result, err := install.Install(target, o.commandFor(target, settings))
	if err != nil {
		return err
	}
	out := command.OutOrStdout()
	state := "is in"
	if !result.Changed {
		state = "was already in"
	}
	fmt.Fprintf(out, "%s: the hook %s %s, with the context %s of %s.\n", target.Agent, state, result.File, settings.Context, settings.Bundle)
	proof, err := hook.Prove(command.Context(), target.Agent, result.Line, target.Places.Project)
	if err != nil {
		return fmt.Errorf("%w\nMend that, or remove the hook: pdp hook uninstall --agent %s --scope %s", err, target.Agent, target.Scope)
	}
	printProof(out, proof)
	for _, step := range result.Steps {
		fmt.Fprintln(out, "  Left for you:", step)
	}
	if len(result.Obstacles) > 0 {
		return fmt.Errorf("the agent will not run the hook yet. %s", strings.Join(result.Obstacles, " "))
	}
	return nil
}

// commandFor returns the command that the agent is to run.
func (o *hookOptions) commandFor(target install.Target, settings hook.Settings) []string {
	words := []string{
		settings.Programs[0], "hook", "--agent", string(target.Agent), "--bundle", settings.Bundle, "--context", settings.Context,
	}
	// Under the other scopes each user has a default folder of their own.
	if o.state != "" || target.Scope == install.User {
		words = append(words, "--state", settings.State)
	}
	if settings.Workspace != "" {
		words = append(words, "--workspace", settings.Workspace)
	}
	if settings.AuditResources {
		words = append(words, "--audit-resources")
	}
	return words
}

func printProof(out io.Writer, proof hook.Proof) {
	if proof.Forbidden == "" {
		fmt.Fprintln(out, "  Warning: the hook works, but this context does not deny reading an SSH key or .env. Is it the one that you meant?")
	} else {
		fmt.Fprintf(out, "  Tried `%s`: blocked by policy %s\n", proof.Forbidden, proof.Denial)
	}
	if proof.Honest == "" {
		fmt.Fprintln(out, "  Warning: the hook works, but this context does not let `ls` or `git status` pass. Is it the one that you meant?")
	} else {
		fmt.Fprintf(out, "  Tried `%s`: it passes.\n", proof.Honest)
	}
}

func newHookUninstallCommand() *cobra.Command {
	var whose targetFlags
	command := &cobra.Command{
		Use:   "uninstall",
		Short: "Take the hook out of coding agents' settings",
		Long:  "Take the hook out of coding agents' settings, and keep all else there. The bundle and the state folder stay.",
		Args:  cobra.NoArgs,
		RunE: func(command *cobra.Command, _ []string) error {
			targets, err := whose.targets(func(install.Places) []agent.Agent { return agent.All })
			if err != nil {
				return badInput(err)
			}
			var faults []error
			for _, target := range targets {
				result, err := install.Uninstall(target)
				switch {
				case err != nil:
					faults = append(faults, fmt.Errorf("%s: %w", target.Agent, err))
				case result.Changed:
					fmt.Fprintf(command.OutOrStdout(), "%s: the hook is removed from %s.\n", target.Agent, result.File)
				default:
					fmt.Fprintf(command.OutOrStdout(), "%s: there is no hook in %s.\n", target.Agent, result.File)
				}
			}
			return errors.Join(faults...)
		},
	}
	whose.register(command, "all")
	return command
}
