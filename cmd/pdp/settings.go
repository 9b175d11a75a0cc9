package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// prepareFlags completes a command's flags from the environment, and checks what is common to all commands.
func prepareFlags(command *cobra.Command, args []string) error {
	warnings, err := checkVariables(command, os.Environ())
	if err != nil {
		return err
	}
	if err := applyEnvironment(command.Flags()); err != nil {
		return err
	}
	for _, name := range repeatedFlags(command.Flags(), args) {
		// The values stay out, since an address can hold a password.
		warnings = append(warnings, fmt.Sprintf("--%s is given more than once but takes one value; the last one wins", name))
	}
	for _, warning := range warnings {
		warn(command, warning)
	}
	return errors.Join(checkRestrictions(command), command.ValidateRequiredFlags(), command.ValidateFlagGroups())
}

// repeatedFlags names the flags that hold one value and that args give several times.
func repeatedFlags(flags *pflag.FlagSet, args []string) (names []string) {
	again := pflag.NewFlagSet("", pflag.ContinueOnError)
	again.AddFlagSet(flags)
	counts := map[string]int{}
	// These arguments have been parsed once already, and this pass sets nothing.
	_ = again.ParseAll(args, func(flag *pflag.Flag, _ string) error {
		counts[flag.Name]++
		if _, repeats := flag.Value.(pflag.SliceValue); !repeats && counts[flag.Name] == 2 {
			names = append(names, flag.Name)
		}
		return nil
	})
	return names
}

// warn prints a warning, in the format of the command's log if it has one.
func warn(command *cobra.Command, message string) {
	if command.Name() == "hook" {
		return // Agents show what a hook prints, and a call that passes must leave no trace there.
	}
	if format := command.Flags().Lookup("log-format"); format != nil {
		settings := logFlags{level: "warn", format: format.Value.String()}
		if log, err := settings.logger(command.ErrOrStderr()); err == nil {
			log.Warn(message)
			return
		}
	}
	fmt.Fprintf(command.ErrOrStderr(), "pdp: warning: %s\n", message)
}

// visitFlags visits the flags of a command and of all those below it.
func visitFlags(command *cobra.Command, visit func(*pflag.Flag)) {
	command.Flags().VisitAll(visit)
	command.PersistentFlags().VisitAll(visit)
	for _, child := range command.Commands() {
		visitFlags(child, visit)
	}
}
