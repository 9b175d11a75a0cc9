package authoring

import (
	"path"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/programs"
	"github.com/seal-pdp/seal-pdp/rego"
)

// checkPrograms names the allowed programs whose commands are inspected, and that nothing describes.
func (w *warnings) checkPrograms(source rego.Source) {
	for _, context := range source.Contexts {
		if !slices.ContainsFunc(context.Capabilities, func(c rego.Capability) bool { return c.InspectCommands }) {
			continue
		}
		for i := range context.Capabilities {
			c := &context.Capabilities[i]
			if names := undescribed(allowedCommands(c), source.Programs); names != nil && context.Inspects(c.ToolPattern) {
				w.add(c.Position, "undescribed", "capability %s allows %s, which nothing describes: the words meet the deny list, "+
					"and are otherwise trusted; say in programs.yaml what is read, written and sent", c.ToolPattern, brief(names))
			}
		}
	}
}

// undescribed passes over files and folders, since what a script does is beyond any description.
func undescribed(commands []string, catalog *programs.Catalog) (names []string) {
	for _, command := range commands {
		program, _, _ := strings.Cut(command, " ")
		if path.Base(program) == program && !pathVariable.MatchString(program) && catalog.Program(program) == nil && !isBuiltin(program) {
			names = append(names, program)
		}
	}
	slices.Sort(names)
	return slices.Compact(names)
}

func isBuiltin(name string) bool {
	return slices.ContainsFunc(shell.Read(name, shell.Setting{}).Effects, func(e shell.Effect) bool { return e.Builtin })
}
