package main

import (
	"flag"
	"fmt"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

var writeReference = flag.Bool("write-reference", false, "write docs/reference/commands.md from the commands' help")

const referenceIntroduction = `# Commands and flags

<!-- Do not edit this page. Change the help in cmd/pdp, and run 'make reference'. -->

This page lists every command and flag of 'pdp'. 'pdp COMMAND --help' prints the same text, and 'pdp serve --help-all'
lists all flags of the server.

- Every flag can also be set by an environment variable, and the command line wins. For a flag that can be repeated, the
  variable takes a list with commas. A variable that looks like a misspelling of a real one is an error.
- Secrets have no flags, because other users can read a command line. Give them in files, or in the variables
  %s.
- A duration is written as '90s', '8h', '7d' or '2w', and a size as '4096', '4MiB' or '50GiB'.
- The exit status is 0 when all is well, 1 for a denial or a failure, and 2 for wrong usage or input that does not load.
- 'pdp completion SHELL' prints a completion script for bash, zsh, fish or PowerShell.

| Command | Purpose |
| --- | --- |
`

func TestTheCommandReferenceIsCurrent(t *testing.T) {
	// A default that depends on the machine shows up as this folder.
	home := t.TempDir()
	for _, name := range []string{"HOME", "XDG_STATE_HOME", "XDG_CONFIG_HOME"} {
		t.Setenv(name, home)
	}
	want := commandReference(t)
	if strings.Contains(want, home) {
		t.Fatalf("a flag's help or default has a path of this machine, %s", home)
	}
	page := testbed.Path(t, "docs/reference/commands.md")
	if *writeReference {
		testbed.Check(t, os.WriteFile(page, []byte(want), 0o600))
	}
	got, err := os.ReadFile(page)
	testbed.Check(t, err)
	if string(got) != want {
		t.Error("docs/reference/commands.md differs from the commands' help: run `make reference`")
	}
}

func commandReference(t *testing.T) string {
	t.Helper()
	var page strings.Builder
	fmt.Fprintf(&page, strings.ReplaceAll(referenceIntroduction, "'", "`"), "`"+strings.Join(secretVariables, "`, `")+"`")
	root := newRoot()
	var commands []*cobra.Command
	for _, child := range root.Commands() {
		commands = append(commands, visibleCommands(child)...)
	}
	for _, command := range commands {
		path := command.CommandPath()
		fmt.Fprintf(&page, "| [`%s`](#%s) | %s. |\n", path, strings.ReplaceAll(path, " ", "-"), tableCell(command.Short))
	}
	for _, command := range commands {
		describeCommand(t, &page, command)
	}
	return page.String()
}

// visibleCommands lists a command and all those below it.
func visibleCommands(command *cobra.Command) []*cobra.Command {
	if command.Hidden {
		return nil
	}
	all := []*cobra.Command{command}
	for _, child := range command.Commands() {
		all = append(all, visibleCommands(child)...)
	}
	return all
}

func describeCommand(t *testing.T, page *strings.Builder, command *cobra.Command) {
	t.Helper()
	path := command.CommandPath()
	level := strings.Repeat("#", len(strings.Fields(path)))
	fmt.Fprintf(page, "\n%s %s\n\n%s.\n", level, path, markdown(command.Short))
	var help []string
	if !command.HasSubCommands() {
		help = append(help, "Usage: "+command.Parent().CommandPath()+" "+command.Use)
	}
	if command.Long != "" {
		help = append(help, command.Long)
	}
	if command.Example != "" {
		help = append(help, "Examples:\n"+command.Example)
	}
	if help != nil {
		fmt.Fprintf(page, "\n```text\n%s\n```\n", strings.Join(help, "\n\n"))
	}
	switch {
	case command.HasSubCommands(): // Its flags are listed with each command that inherits them.
	case command.Flags().Lookup("help-all") != nil:
		for _, group := range groupedFlags(t, command) {
			fmt.Fprintf(page, "\n%s# %s\n", level, group.heading)
			describeFlags(page, group.flags)
		}
	default:
		var flags []*pflag.Flag
		collect := func(flag *pflag.Flag) { flags = append(flags, flag) }
		command.LocalFlags().VisitAll(collect)
		command.InheritedFlags().VisitAll(collect)
		describeFlags(page, flags)
	}
}

type headedFlags struct {
	heading string
	flags   []*pflag.Flag
}

var flagLine = regexp.MustCompile(`^ +(?:-\w, )?--([\w-]+)`)

// groupedFlags reads the headings and the order of the flags from --help-all.
func groupedFlags(t *testing.T, command *cobra.Command) (groups []headedFlags) {
	t.Helper()
	for paragraph := range strings.SplitSeq(helpOf(t, command.Name(), "--help-all"), "\n\n") {
		heading, lines, _ := strings.Cut(paragraph, ":\n")
		group := headedFlags{heading: heading}
		for line := range strings.Lines(lines) {
			if match := flagLine.FindStringSubmatch(line); match != nil {
				group.flags = append(group.flags, command.Flags().Lookup(match[1]))
			}
		}
		if group.flags != nil {
			groups = append(groups, group)
		}
	}
	return groups
}

// defaultInWords matches the end of a flag's help where it describes a default that is no fixed value.
var defaultInWords = regexp.MustCompile(` \(default:? ([^()]+)\)$`)

func describeFlags(page *strings.Builder, flags []*pflag.Flag) {
	flags = slices.DeleteFunc(flags, func(flag *pflag.Flag) bool { return flag.Hidden })
	if len(flags) == 0 {
		return
	}
	page.WriteString("\n| Flag | Meaning | Default | Variable |\n| --- | --- | --- | --- |\n")
	for _, flag := range flags {
		argument, meaning := pflag.UnquoteUsage(flag)
		name := strings.TrimSpace("--" + flag.Name + " " + strings.ToUpper(argument))
		if flag.Shorthand != "" {
			name = "-" + flag.Shorthand + ", " + name
		}
		var value string
		if match := defaultInWords.FindStringSubmatch(meaning); match != nil {
			value = match[1]
			meaning = strings.TrimSuffix(meaning, match[0])
		} else if !slices.Contains([]string{"", "[]", "0", "0s", "false"}, flag.DefValue) {
			value = "`" + strings.Trim(flag.DefValue, "[]") + "`"
		}
		fmt.Fprintf(page, "| `%s` | %s | %s | `%s` |\n", name, tableCell(meaning), tableCell(value), variableOf(flag.Name))
	}
}

// markdown keeps help text from being read as emphasis, HTML or mathematics.
var markdown = strings.NewReplacer("*", `\*`, "<", `\<`, "$", `\$`).Replace

func tableCell(text string) string { return strings.ReplaceAll(markdown(text), "|", `\|`) }
