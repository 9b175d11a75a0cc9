package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"github.com/seal-pdp/seal-pdp/internal/authoring"
	"github.com/seal-pdp/seal-pdp/internal/transport/hook/install"
)

func newInitCommand() *cobra.Command {
	var source fromMCP
	var preset string
	next := func(dir string) string {
		if preset == codingContext {
			return install.CommandLine("pdp", "hook", "install", "--bundle", dir)
		}
		return "pdp test " + dir
	}
	command := writesFolder(&cobra.Command{
		Use:   "init DIR",
		Short: "Create a starter bundle, with passing tests",
		Long: "Write a starter bundle into a new or empty folder: a context, a rule, their tests, and JSON Schemas for editors.\n" +
			"With --preset coding, write a policy for a coding agent, whose context is named coding.\n" +
			"With --from-mcp, draft a context, tools.yaml and tests from an MCP server's tools instead. No tool is called.",
		Example: "  pdp init policy && pdp test policy\n  pdp init policy --preset coding\n" +
			"  pdp init policy --from-mcp 'npx -y @modelcontextprotocol/server-filesystem /srv'",
		Args: cobra.ExactArgs(1),
	}, next, func(command *cobra.Command, args []string) ([]string, error) {
		if !command.Flags().Changed("preset") {
			return source.init(command, args)
		}
		for _, name := range []string{"from-mcp", "from-mcp-credential", "context", "allow-path", "allow-domain", "path-base"} {
			if command.Flags().Changed(name) {
				return nil, fmt.Errorf("--%s does not go with --preset; edit the preset's files once they are written", name)
			}
		}
		return authoring.InitPreset(args[0], preset)
	})
	command.Flags().StringVar(&preset, "preset", "", "write the bundle with this `name` instead: coding, for a coding agent")
	source.register(command.Flags())
	return command
}

func newExportCommand() *cobra.Command {
	return writesFolder(&cobra.Command{
		Use:   "export BUNDLE DIR",
		Short: "Write a bundle and the Rego library out for stock opa",
		Long: `Write a copy of a bundle that stock opa can test and evaluate: its Rego, the library,
its contexts as data, and the inputs that its Rego tests get from testing.request.
DIR must be new or empty.`,
		Example: "  pdp export policy for-opa && opa test -b for-opa",
		Args:    cobra.ExactArgs(2),
	}, func(dir string) string { return "opa test -b " + dir }, func(command *cobra.Command, args []string) ([]string, error) {
		return authoring.Export(command.Context(), args[0], args[1])
	})
}

// writesFolder completes a command that fills the folder which its last argument names.
// next returns the command to suggest for that folder.
func writesFolder(command *cobra.Command, next func(string) string, write func(*cobra.Command, []string) ([]string, error)) *cobra.Command {
	asJSON := command.Flags().Bool("json", false, "print the list of files as JSON")
	command.GroupID = groupAuthor
	command.RunE = func(command *cobra.Command, args []string) error {
		dir := args[len(args)-1]
		files, err := write(command, args)
		if err != nil {
			return authorError(command, *asJSON, err)
		}
		if *asJSON {
			return printJSON(command.OutOrStdout(), map[string]any{"folder": dir, "files": files})
		}
		fmt.Fprintf(command.OutOrStdout(), "wrote %s to %s; next: %s\n", counted(len(files), "file"), dir, next(dir))
		return nil
	}
	return command
}
