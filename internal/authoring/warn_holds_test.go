package authoring

import (
	"fmt"
	"strings"
	"testing"
)

func TestHoldsThatNeverMatch(t *testing.T) {
	t.Parallel()
	const context = `name: a
capabilities:
  - {tool_pattern: fs.*, path_allowlist: [/ws]}
  - {tool_pattern: cmd.run, command_allowlist: [ls]}
  - {tool_pattern: db.*}
  - {tool_pattern: pay.refund}
  - {tool_pattern: get_file}
  - {tool_pattern: "mcp:files:*"}
  - {require_approval: true, tool_pattern: %s}`
	for hold, want := range map[string]bool{
		"fs.wirte": true, "fs_write": true, "fs.write.*": true, "pay.refund.*": true, "pay.refnud": true, "db_drop": true, "db": true,
		`"db.drop:users"`: true, `"pay.refund:*"`: true, "Bash": true,
		"db.drop, path_allowlist: []": true, "cmd.run, command_allowlist: []": true, "web.fetch, domain_allowlist: []": true,

		"fs.write": false, "FS.Write": false, "db.drop": false, "db.admin.*": false, "pay.*": false, "pay": false, "mail.send": false,
		"get_files": false, `"mcp:files:delete"`: false, "shell": false, "web.search, domain_allowlist: []": false,
		"fs.upload, path_allowlist: [], domain_allowlist: [b.example]": false,
	} {
		got := warningKinds(t, files{"contexts/a.yaml": fmt.Sprintf(context, hold)}.write(t))
		if strings.Contains(got, "never_matches") != want {
			t.Errorf("%s: got %q", hold, got)
		}
	}
}
