// Package mcpdraft drafts a bundle from an MCP server's list of tools. All that the server says is
// untrusted text: none of it reaches a file unquoted.
package mcpdraft

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Options is what the user knows and a schema does not.
type Options struct {
	// Context names the drafted context and its file.
	Context string
	// Command is what starts the server, if it is a stdio server.
	Command        []string
	PathBase       string
	Paths, Domains []string
}

// Draft is a bundle's files, and what its author should look at.
type Draft struct {
	Files          map[string]string
	Tools, Granted int
	Presets, Notes []string
}

type drafter struct {
	Draft
	Options
	presets                               []preset
	capabilities, denials, entries, tests strings.Builder
}

var kinds = []struct {
	resource.Kind
	field, allowlist, outside string
	code                      seal.Code
}{
	{resource.Path, "paths", "path_allowlist", "/not/on/the/allowlist", seal.PathNotAllowed},
	{resource.Command, "commands", "command_allowlist", "not-on-the-allowlist", seal.CommandNotAllowed},
	{resource.URL, "urls", "domain_allowlist", "https://not-on-the-allowlist.invalid/", seal.DomainNotAllowed},
}

const toolsHeader = `# yaml-language-server: $schema=schemas/tools.json
# Which arguments hold paths, URLs and commands, what each tool does, and whether a stranger can write its results.
# The first entry that matches a tool applies. Check each line that is marked as a guess.
`

// Check refuses options that would make a bundle which does not load.
func (o Options) Check() error {
	var faults []error
	if !seal.ValidToolName(o.Context) || strings.ContainsAny(o.Context, "/:") || o.Context[0] == '.' {
		faults = append(faults, errors.New("--context names a file too, so use letters, digits, '-', '_' and '.'"))
	}
	check := func(flag string, read func(string) (string, error), values ...string) {
		for _, value := range values {
			if _, err := read(value); err != nil {
				faults = append(faults, fmt.Errorf("%s %s: %w", flag, seal.Quote(value), err))
			}
		}
	}
	check("--allow-path", resource.PathEntry, o.Paths...)
	check("--allow-domain", resource.DomainEntry, o.Domains...)
	if o.PathBase != "" {
		check("--path-base", resource.PathBase, o.PathBase)
	}
	return errors.Join(faults...)
}

// New grants the tools that the server calls read-only, and writes the others as comments.
func New(listed []json.RawMessage, options Options) (*Draft, error) {
	d := &drafter{Options: options}
	tools, err := d.read(listed)
	if err != nil {
		return nil, err
	}
	d.presets, err = presetsFor(tools)
	if err != nil {
		return nil, err
	}
	for _, p := range d.presets {
		d.usePreset(p)
	}
	for _, t := range tools {
		t.classify(d.presets)
		d.writeEntry(t)
		d.writeCapability(t)
	}
	d.noteGaps(tools)
	d.Tools = len(tools)
	d.Files = map[string]string{
		"contexts/" + d.Context + ".yaml": d.contextFile(),
		"tests/calls.yaml":                "# yaml-language-server: $schema=../schemas/tests.json\n" + cmp.Or(d.tests.String(), "[]\n"),
		"tools.yaml":                      toolsHeader + cmp.Or(d.entries.String(), "[]\n"),
	}
	return &d.Draft, nil
}

func (d *drafter) note(format string, args ...any) {
	d.Notes = append(d.Notes, fmt.Sprintf(format, args...))
}

func (d *drafter) read(listed []json.RawMessage) (tools []*tool, err error) {
	seen := map[string]bool{}
	for _, text := range listed {
		switch t, err := readTool(text); {
		case err != nil:
			return nil, fmt.Errorf("the server lists a tool that cannot be read: %w", err)
		case !seal.ValidToolName(t.name):
			d.note("the tool %s is left out: pdp refuses its name, which is not 1 to 256 of A-Z a-z 0-9 _ . : / -", seal.Quote(t.name))
		case !seen[t.name]:
			seen[t.name] = true
			tools = append(tools, t)
		}
	}
	if len(tools) == 0 {
		return nil, errors.New("the server lists no tool that pdp could grant")
	}
	return tools, nil
}

func (d *drafter) usePreset(p preset) {
	d.Presets = append(d.Presets, p.name)
	base := d.PathBase
	if folders := servedFolders(d.Command); p.name == filesystem && len(folders) > 0 {
		base = cmp.Or(base, folders[0])
		if d.Paths == nil {
			d.Paths = folders
			d.note("path_allowlist holds every folder that the server serves; narrow it")
		}
	}
	if base != "" {
		p.text = strings.ReplaceAll(p.text, baseLine, "  path_base: "+strconv.Quote(base)+"\n")
	}
	d.entries.WriteString("\n" + p.text)
}

func (d *drafter) writeEntry(t *tool) {
	if t.inPreset {
		return
	}
	fmt.Fprintf(&d.entries, "\n- tool: %q\n%s", t.name, t.guessedLabels())
	for _, kind := range kinds {
		guessed := slices.DeleteFunc(slices.Clone(t.keys[kind.Kind]), func(key string) bool { return !slices.Contains(t.guessed, key) })
		if len(guessed) == 0 {
			continue
		}
		fmt.Fprintf(&d.entries, "  %s: %s # a guess: %s\n", kind.field, list(t.keys[kind.Kind]), list(guessed))
		for _, key := range guessed {
			d.note("%s: the argument %s looks like a %s that pdp would not find by its name; tools.yaml now lists it, so check that",
				t.name, seal.Quote(key), kind.Kind)
		}
	}
	if d.PathBase != "" && len(t.keys[resource.Path]) > 0 {
		fmt.Fprintf(&d.entries, "  path_base: %q\n", d.PathBase)
	}
}

func (d *drafter) allowlist(kind resource.Kind) []string {
	return map[resource.Kind][]string{resource.Path: d.Paths, resource.URL: d.Domains}[kind]
}

// onlyOptionalPaths is true of a tool that an allowlist would refuse whenever it is called without a path.
func (d *drafter) onlyOptionalPaths(t *tool) bool {
	return !t.required && len(t.keys) == 1 && len(t.keys[resource.Path]) > 0 && len(d.Paths) == 0
}

// draftedTest is the row of tests/calls.yaml for one tool. It is left out if expect is empty.
type draftedTest struct{ name, arguments, expect string }

func isOpenEnded(entry string) bool {
	return entry == "/" || strings.HasPrefix(strings.TrimPrefix(entry, "/"), "*")
}

func (d *drafter) writeCapability(t *tool) {
	lines := []string{fmt.Sprintf("- tool_pattern: %q", t.name)}
	test := draftedTest{name: "is granted", arguments: "{}", expect: "allow"}
	for _, kind := range slices.Backward(kinds) {
		keys, allowed := t.keys[kind.Kind], d.allowlist(kind.Kind)
		switch {
		case len(keys) == 0:
			continue
		case d.onlyOptionalPaths(t):
			fmt.Fprintf(&d.denials, "  - %q\n", t.name+":/*")
			kind.code = seal.ToolDenied
		case t.required:
			lines = append(lines, fmt.Sprintf("  %s: %s", kind.allowlist, list(allowed)))
		default:
			lines = append(lines, fmt.Sprintf("  %s: %s # %s is optional, but a call with no resource is denied",
				kind.allowlist, list(allowed), list(keys)))
		}
		test = draftedTest{
			name:      "is held to its " + kind.field,
			arguments: fmt.Sprintf("{%q: %q}", keys[0], kind.outside),
			expect:    strconv.Itoa(int(kind.code)),
		}
		// An entry that allows nearly everything leaves no value that a test could expect to be refused.
		if slices.ContainsFunc(allowed, isOpenEnded) {
			test.expect = ""
		}
	}
	indent := "  "
	if t.readOnly {
		d.Granted++
	} else {
		indent = "  # "
		test = draftedTest{name: "is not granted", arguments: "{}", expect: strconv.Itoa(int(seal.NoMatchingCapability))}
	}
	for _, line := range lines {
		d.capabilities.WriteString(indent + line + "\n")
	}
	if test.expect != "" {
		fmt.Fprintf(&d.tests, "- name: %q\n  context: %q\n  tool: %q\n  arguments: %s\n  expect: %s\n\n",
			t.name+" "+test.name, d.Context, t.name, test.arguments, test.expect)
	}
}

func (d *drafter) noteGaps(tools []*tool) {
	for _, kind := range kinds {
		needsList := func(t *tool) bool { return t.readOnly && len(t.keys[kind.Kind]) > 0 && !d.onlyOptionalPaths(t) }
		if len(d.allowlist(kind.Kind)) == 0 && slices.ContainsFunc(tools, needsList) {
			d.note("%s is empty, which allows nothing; fill it in", kind.allowlist)
		}
	}
	hasPaths := slices.ContainsFunc(tools, func(t *tool) bool { return len(t.keys[resource.Path]) > 0 })
	if hasPaths && !strings.Contains(d.entries.String(), "\n  path_base:") {
		d.note("relative paths will be denied; if you know the folder against which the server resolves them, set path_base in tools.yaml")
	}
}

func (d *drafter) contextFile() string {
	text := fmt.Sprintf("# yaml-language-server: $schema=../schemas/context.json\nname: %q\n", d.Context)
	if d.denials.Len() > 0 {
		text += "\n# These tools can do without a path, and are denied when they are given one.\ndeny_list:\n" + d.denials.String()
	}
	text += "\n# Once you have checked the labels in tools.yaml, this line holds what untrusted text may have asked for.\n" +
		"# flow: {after_untrusted: hold}\n"
	text += "\n# The tools that the server calls read-only are granted. That is its own word, so check them.\n" +
		"# To grant another, remove the '# ' before its lines.\ncapabilities:\n" + d.capabilities.String()
	if d.Granted == 0 {
		text += "  [] # Remove this line when you grant a tool.\n"
	}
	return text
}

// list quotes as Go does, which YAML reads alike.
func list(items []string) string {
	quoted := make([]string, len(items))
	for i, item := range items {
		quoted[i] = strconv.Quote(item)
	}
	return "[" + strings.Join(quoted, ", ") + "]"
}
