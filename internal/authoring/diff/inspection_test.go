package diff

import "testing"

func TestChangesToInspection(t *testing.T) {
	t.Parallel()
	runs := func(fields string) string {
		return "capabilities: [{tool_pattern: fs.read, path_allowlist: ['${workspace}']}, {tool_pattern: cmd.run, " + fields + "}]"
	}
	const (
		plain     = "command_allowlist: [cat, git]"
		inspected = plain + ", inspect_commands: true"
		careful   = inspected + ", require_approval_for: [reveals]"
		home      = "capabilities: [{tool_pattern: fs.read, path_allowlist: ['${home}']}]"
	)
	for name, c := range map[string]struct {
		before, after string
		safe          bool
		words         string
	}{
		"inspection ends":   {before: runs(inspected), after: runs(plain), words: "is now allowed"},
		"inspection starts": {before: runs(plain), after: runs(inspected), words: "admits forms that were unreadable"},
		"a program goes": {
			before: runs(careful),
			after:  runs("command_allowlist: [cat], inspect_commands: true, require_approval_for: [reveals]"),
			safe:   true,
			words:  "narrows",
		},
		"a risk is held":   {before: runs(inspected), after: runs(careful), safe: true, words: "may need approval"},
		"a risk is lifted": {before: runs(careful), after: runs(inspected), words: "risk reveals may need no approval"},
		"otherwise holds":  {before: reader, after: reader + ", otherwise: hold", words: "widens"},
		"otherwise denies": {before: reader + ", otherwise: hold", after: reader, safe: true, words: "narrows"},
		"a denial becomes a hold": {
			before: reader + ", otherwise: hold, deny_list: [pay]",
			after:  reader + ", otherwise: hold",
			words:  "no longer covers",
		},
		"words meet no entry": {before: runs(inspected) + ", deny_list: ['fs.write:/a']", after: runs(inspected), words: "no longer covers"},
		"another folder":      {before: reader, after: home, words: `{"path":"/example/home"}`},
		"a name is no path":   {before: "capabilities: [{tool_pattern: fs.read, path_allowlist: ['/*']}]", after: home, words: "${home}"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			wantReport(t, compare(t, bundleOf(t, c.before), bundleOf(t, c.after), nil), c.safe, c.words)
		})
	}
	described := bundleOf(t, runs(inspected), "programs.yaml", "cat: {operands: text...}")
	wantReport(t, compare(t, bundleOf(t, runs(inspected)), described, nil), false, "programs.yaml")
}
