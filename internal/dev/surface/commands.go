package surface

import (
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"
)

// Commands lists a command and those below it, with each flag's type and default.
// Required flags are part of the command's line, since a new one breaks every caller.
func Commands(command *cobra.Command) (items []string) {
	if command.Hidden {
		return nil
	}
	path := command.CommandPath()
	line := "command " + path
	command.LocalFlags().VisitAll(func(flag *pflag.Flag) {
		if flag.Hidden || flag.Name == "help" {
			return
		}
		if flag.Annotations[cobra.BashCompOneRequiredFlag] != nil {
			line += " --" + flag.Name
		}
		items = append(items, fmt.Sprintf("flag %s --%s %s = %q", path, flag.Name, flag.Value.Type(), flag.DefValue))
		if flag.Shorthand != "" {
			items = append(items, fmt.Sprintf("flag %s -%s is --%s", path, flag.Shorthand, flag.Name))
		}
	})
	for _, alias := range command.Aliases {
		items = append(items, fmt.Sprintf("command %s%s is %s", strings.TrimSuffix(path, command.Name()), alias, command.Name()))
	}
	for _, child := range command.Commands() {
		items = append(items, Commands(child)...)
	}
	return append(items, line)
}
