package e2e_test

import (
	"fmt"
	"testing"
)

const stockPolicy = `mkdir -p policy/contexts policy/old
cat > policy/contexts/a.yaml <<'END'
name: a
tenant_id: acme
deny_list: ["fs.*:/café", "fs.write:${home}/.ssh"]
capabilities:
  - {tool_pattern: "*"}
  - {tool_pattern: cmd.run, command_allowlist: [git push], require_approval: true}
  - {tool_pattern: box.run, inspect_commands: true}
END
echo '{"file_rego_versions": {"/old/*": 0}}' > policy/.manifest
cat > 'policy/old/a[1].rego' <<'END'
package seal.rules
deny[{"code": 2100, "message": "old"}] { re_match("^resources/", input.call.method) }
END
printf '%s\n' 'package seal.rules.team.pay' 'hold contains "ask" if input.call.tool == "pay"' > policy/pay.rego
pdp export policy exported && pdp bundle build policy -o built.tar.gz --allow-untested`

func TestStockOPAGivesOurVerdict(t *testing.T) {
	t.Parallel()
	desk := newAuthorDesk(t, "opa")
	desk.must(t, stockPolicy, 0, "")
	for call, want := range map[string]string{
		`--tool cmd.run --args '{"command": "git status"}'`:             "allow",
		`--tool CMD.run --args '{"command": "git status; git push"}'`:   "deny 2000 held",
		`--tool fs.read --args '{"path": "/cafe\u0301/a"}'`:             "deny 2001 deny_list",
		`--tool box.run --home /h --args '{"command": "cat /a > /b"}'`:  "allow",
		`--tool box.run --home /h --args '{"command": "rm -r /h; $X"}'`: "deny 2001 deny_list",
		`--tool box.run --args '{"command": "cat /cafe\u0301/a"}'`:      "deny 2001 deny_list",
		`--tool box.run --args '{"command": "$X"}'`:                     "deny 2003 command_unreadable",
		`--tool pay`:              "deny 2000 held",
		`--tool a --tenant other`: "deny 3001 unknown_context",
		`--method resources/read`: "deny 2100 rule",
	} {
		const words = `v := data.seal.authz.verdict; x := [w | v.allow; w := "allow"]; y := [w | w := $"deny {v.code} {v.reason}"; not v.allow]`
		desk.must(t, fmt.Sprintf(`pdp eval --bundle policy --context a %s || true`, call), 0, want)
		desk.must(t, fmt.Sprintf(`pdp eval --bundle policy --context a %s --print-input > input.json`, call), 0, "")
		for _, bundle := range []string{"exported", "built.tar.gz"} {
			query := fmt.Sprintf(`[said | %s; said := array.concat(x, y)[0]]`, words)
			desk.must(t, fmt.Sprintf(`opa eval -b %s -i input.json --strict-builtin-errors -f raw '%s'`, bundle, query), 0, `["`+want+`"]`)
		}
	}
}
