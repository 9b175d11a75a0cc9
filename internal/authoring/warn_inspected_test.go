package authoring

import "testing"

func TestWarningsWhereCommandsAreInspected(t *testing.T) {
	t.Parallel()
	context := func(denied, programs string) string {
		return "{name: c, deny_list: ['" + denied + "'], capabilities: [{tool_pattern: fs.read, path_allowlist: ['${workspace}']},\n" +
			"{tool_pattern: cmd.run, inspect_commands: true, command_allowlist: [" + programs + "]}]}"
	}
	for name, c := range map[string]struct {
		files
		want string
	}{
		"no way round":       {files: files{"contexts/c.yaml": context("cmd.run:git push -f", "bash, cat, git, cd, '${workspace}/run'")}},
		"an unknown program": {files: files{"contexts/c.yaml": context("fs.write:*.env", "ship")}, want: "undescribed"},
		"a described one":    {files: files{"contexts/c.yaml": context("*:*.env", "ship"), "programs.yaml": "ship: {operands: read...}"}},
		"a path for a run":   {files: files{"contexts/c.yaml": context("cmd.run:/etc", "cat")}, want: "path_entry"},
	} {
		if got := warningKinds(t, c.write(t)); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}
