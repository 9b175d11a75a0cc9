package authoring

import (
	"encoding/json"
	"os"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/authoring/sandbox"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/policy/dialect"
)

const explainedContext = `name: agent
description: Explained.
tenant_id: acme
deny_list: ["fs.*:*.env"]
capabilities:
  - {tool_pattern: fs.read, path_allowlist: [/a]}
  - {tool_pattern: fs.*, path_allowlist: [/b]}
  - {tool_pattern: cmd.run, subcommand_allowlist: {git: [status]}}
  - {tool_pattern: web.fetch, domain_allowlist: [a.example]}
  - {tool_pattern: pay.refund}
`

func TestExplain(t *testing.T) {
	t.Parallel()
	source := withRules(`deny contains "too much" if 100 / input.call.arguments.n < 1
hold contains "ask" if input.call.arguments.n > 50`)
	source["contexts/a.yaml"] = explainedContext
	bundle := source.load(t)
	for _, c := range []struct{ tool, arguments, want string }{
		{"fs.read", `{"path": "/b//x"}`, `allow
by capability fs.* (contexts/a.yaml:7)
found: path /b/x
contexts/a.yaml:6: capability fs.read does not grant: "/b/x" is outside path_allowlist [/a]
contexts/a.yaml:7: capability fs.* grants`},
		{"fs.list", `{"path": "/b/.env"}`, "would grant, but the deny list comes first"},
		{"fs.list", `{"path": "/b/../c"}`, "found: unreadable path"},
		{"fs.list", `{}`, "the call names no path, and path_allowlist [/b] needs one"},
		{"fs.list", `{"path": "/c\n\u001b[2J"}`, `found: path /c\n\x1b[2J`},
		{"cmd.run", `{"command": "git push"}`, `is outside subcommand_allowlist {"git":["status"]}`},
		{"web.fetch", `{"url": "https://B.example"}`, "found: host b.example"},
		{"web.fetch", `{"url": "file:///a"}`, "a file: URL has no host"},
		{"web.fech", `{}`, `did you mean "web.fetch"?`},
		{"pay.refund", `{"n": 900}`, "rule deny says \"too much\"\nrule hold says \"ask\""},
		{"pay.refund", `{"n": 0}`, "divide by zero"},
		{"a b", `{}`, "deny 1000"},
	} {
		verdict, err := Eval(t.Context(), bundle, sandbox.Call{Context: "agent", Tool: c.tool, Arguments: c.arguments}, true)
		testbed.Check(t, err)
		wantText(t, strings.Join(verdict.Lines(), "\n"), c.want)
	}
	for want, call := range map[string]sandbox.Call{
		`did you mean "agent"?`:    {Context: "agnet", Tool: "a"},
		`belongs to tenant "acme"`: {Context: "agent", Tool: "a", Tenant: "other"},
	} {
		verdict, err := Eval(t.Context(), bundle, call, true)
		testbed.Check(t, err)
		wantText(t, verdict.Cause, want)
	}
}

func TestExplainNamesAPackageAndAHoldOnAPartOfTheCall(t *testing.T) {
	t.Parallel()
	bundle := files{
		"contexts/a.yaml": "{name: agent, capabilities: [{tool_pattern: sh}, " +
			"{tool_pattern: SH, command_allowlist: [rm], require_approval: true}]}",
		"a.rego": "package seal.rules.team.a\nhold contains \"ask\"",
	}.load(t)
	verdict, err := Eval(t.Context(), bundle, sandbox.Call{Context: "agent", Tool: "sh", Arguments: `{"command": "ls; rm a"}`}, true)
	testbed.Check(t, err)
	wantText(t, strings.Join(verdict.Lines(), "\n"),
		"by seal.rules.team.a.hold (a.rego:2)", "capability SH requires approval for a part of this call", `rule team.a.hold says "ask"`)
}

func TestTheListOfAHoldIsNotMootBesideABroaderGrant(t *testing.T) {
	t.Parallel()
	const context = `{name: agent, capabilities: [{tool_pattern: fs.write, path_allowlist: [/ws]},
  {tool_pattern: fs.write, path_allowlist: [/ws/prod], require_approval: true}]}`
	if kinds := warningKinds(t, files{"contexts/a.yaml": context}.write(t)); kinds != "" {
		t.Errorf("got the warnings %s", kinds)
	}
}

// A field that the schema lacks could not be used, and one that only the schema has would switch rules off.
func TestInputSchemaAndReferenceNameTheFieldsOfTheTrueInput(t *testing.T) {
	t.Parallel()
	context := "otherwise: hold\nflow: {known_targets: [a]}\nmask_secrets: true\n" +
		strings.Replace(explainedContext, "fs.*:*.env", "fs.*:${home}/.ssh", 1)
	bundle := files{"contexts/a.yaml": context}.load(t)
	text, err := Input(t.Context(), bundle, sandbox.Call{Context: "agent", Tool: "a", Arguments: `{"path": "/é"}`})
	testbed.Check(t, err)
	page, err := os.ReadFile(testbed.Path(t, "docs/policy/rules.md"))
	testbed.Check(t, err)
	type schema struct{ Properties map[string]schema }
	var compare func(name string, value json.RawMessage, shape schema)
	compare = func(name string, value json.RawMessage, shape schema) {
		if shape.Properties == nil {
			if !strings.Contains(string(page), "| `"+name+"` |") {
				t.Errorf("the reference lacks %s", name)
			}
			return
		}
		var fields map[string]json.RawMessage
		if err := json.Unmarshal(value, &fields); err != nil || len(fields) != len(shape.Properties) {
			t.Errorf("%s is %s, and its schema has %v", name, value, shape.Properties)
		}
		for field, inner := range fields {
			compare(name+"."+field, inner, shape.Properties[field])
			if _, known := shape.Properties[field]; !known {
				t.Errorf("the schema lacks %s.%s", name, field)
			}
		}
	}
	var root schema
	testbed.Check(t, json.Unmarshal(dialect.InputSchema, &root))
	compare("input", text, root)
}
