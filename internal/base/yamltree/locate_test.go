package yamltree

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

var samples = []string{`# A context.
name: coder
description: Works in one folder.

deny_list:
  - fs.delete
  - "fs.*:*.env"
  - 'cmd.run:rm'

capabilities:
  - tool_pattern: fs.*
    path_allowlist: [/workspace, "/data/**/*.csv"]

  # Commands.
  - tool_pattern: cmd.run
    command_allowlist:
      - git status
      - npm test
      - ls
    rate_limit: {calls: 120, per_seconds: 60}

  - tool_pattern: "web.*"
    domain_allowlist: [go.dev, "*.wikipedia.org"]
    rate_limit:
      calls: 30
      per_seconds: 60
    max_concurrent: 2

  - {tool_pattern: pay.refund, require_approval: true}
  - tool_pattern: mail.send
    description: Sends mail.
`, `- name: reads the workspace
  context: coder
  tool: fs.read
  arguments: {path: /workspace/a}
  expect: allow

- name: "reads nothing else"
  context: coder
  tool: fs.read
  arguments:
    paths: [/etc/passwd, /etc/hosts]
    encoding: utf-8
  expect: 2002

- name: runs no shell
  context: coder
  tool: cmd.run
  arguments: {command: [sh, -c, "ls"]}
  expect: 2003
`}

func slips() map[string]func(string) string {
	all := map[string]func(string) string{}
	for _, width := range []int{1, 2, 3, 4} {
		spaces := strings.Repeat(" ", width)
		all[fmt.Sprint("indent ", width)] = func(line string) string { return spaces + line }
		all[fmt.Sprint("outdent ", width)] = func(line string) string { return strings.TrimPrefix(line, spaces) }
	}
	for _, edit := range [][2]string{
		{"]", ""}, {"[", ""}, {"}", ""}, {"{", ""}, {"]", "}"}, {"}", "]"}, {"]", "]]"}, {"[", "[["}, {"}", "}}"},
		{`"`, ""}, {"\"\n", "\n"}, {`"]`, "]"}, {"'\n", "\n"}, {": ", " "}, {": ", ":"}, {":\n", "\n"}, {"- ", "-"}, {"- ", "  "}, {"  ", "\t"},
	} {
		all[fmt.Sprintf("%q to %q", edit[0], edit[1])] = func(line string) string { return strings.Replace(line, edit[0], edit[1], 1) }
	}
	return all
}

func faultOf(text string) (line int, message string) {
	reader := Reader{Fail: func(at int, format string, args ...any) {
		if line == 0 {
			line, message = at, fmt.Sprintf(format, args...)
		}
	}}
	reader.Read("a.yaml", []byte(text))
	return line, message
}

// Where two neighbours disagree on their indentation, either may be the one that slipped.
func TestASlipIsReportedOnItsLine(t *testing.T) {
	t.Parallel()
	var total, exact int
	for _, sample := range samples {
		lines := slices.Collect(strings.Lines(sample))
		for at := range lines {
			for name, slip := range slips() {
				edited := slices.Clone(lines)
				edited[at] = slip(lines[at])
				line, message := faultOf(strings.Join(edited, ""))
				if !strings.HasPrefix(message, "invalid YAML") {
					continue
				}
				total++
				if line == at+1 {
					exact++
				} else if line < at || line > at+2 {
					t.Errorf("%s on line %d, %q: reported on line %d: %s", name, at+1, edited[at], line, message)
				}
			}
		}
	}
	if t.Logf("%d of %d are exact", exact, total); total < 300 || exact*100 < total*95 {
		t.Error("too few are exact")
	}
}

func TestASlipInALongFileIsFoundWithinTheBound(t *testing.T) {
	t.Parallel()
	const entry = "  - tool_pattern: a\n    description: b\n"
	text := "name: a\ncapabilities:\n" + strings.Repeat(entry, 2000) + "   max_concurrent: 1\n" + entry
	if line, message := faultOf(text); line != 4003 {
		t.Errorf("line %d: %s", line, message)
	}
}

func FuzzLocate(f *testing.F) {
	f.Add("a:\n  - b: [c\n   d: 'e\n")
	f.Fuzz(func(t *testing.T, text string) {
		if line, message := faultOf(text); strings.HasPrefix(message, "invalid YAML") && line > strings.Count(text, "\n")+1 {
			t.Errorf("line %d is beyond the end", line)
		}
	})
}
