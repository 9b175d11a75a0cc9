package authoring

import (
	"fmt"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/authoring/sandbox"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/rego"
)

func TestContextWarnings(t *testing.T) {
	t.Parallel()
	const (
		read = "{tool_pattern: fs.read, path_allowlist: [/w/a]}"
		slow = "rate_limit: {calls: 1, per_seconds: 60}"
	)
	commands := func(list string) string { return "{tool_pattern: cmd.run, command_allowlist: [" + list + "]}" }
	for _, c := range []struct{ want, deny, capabilities string }{
		{"moot", "", read + ", {tool_pattern: fs.*, path_allowlist: [/w]}"},
		{"", "", read + ", {tool_pattern: fs.*, path_allowlist: [/w/ab]}"},
		{"", "", read + ", {tool_pattern: fs.*, path_allowlist: []}"},
		{"", "", read + ", {tool_pattern: fs.write, path_allowlist: [/w]}"},
		{"moot", "", "{tool_pattern: web.*}, {tool_pattern: web.fetch, domain_allowlist: [a.example]}"},
		{"moot", "", "{tool_pattern: a.b, " + slow + "}, {tool_pattern: a.*}"},
		{"", "", "{tool_pattern: a.b}, {tool_pattern: a.*, " + slow + "}"},
		{"moot", "", "{tool_pattern: a.*}, {tool_pattern: a.b, max_response_size: 9}"},
		{"", "", "{tool_pattern: a.b, max_response_size: 9}, {tool_pattern: a.*}"},
		{"moot", "", commands("ls -l") + ", " + commands("ls")},

		{"hidden", "FS.*", read},
		{"hidden", `"fs.*:/w/*"`, read},
		{"", `"fs.*:/w/a/secret"`, read},
		{"", "fs.delete", "{tool_pattern: fs.*, path_allowlist: [/w]}"},
		{"hidden", `"cmd.run:rm"`, commands("rm")},
		{"", `"cmd.run:rm"`, commands("rm, ls")},

		{"no_allowlist", "", "{tool_pattern: fs.stat}"},
		{"no_allowlist", "", "{tool_pattern: cmd.run, subcommand_allowlist: [status]}"},
		{"", "", "{tool_pattern: cmd.run, subcommand_allowlist: {git: [status]}}"},
		{"no_allowlist no_allowlist", "", `{tool_pattern: "*"}`},
		{"", "fs.*, cmd.*", `{tool_pattern: "*"}`},

		{"null_allowlist", "", "{tool_pattern: web.fetch, domain_allowlist: null}"},
		{"null_allowlist", "", "{tool_pattern: a, path_allowlist: [/w], domain_allowlist: }"},
		{"", "", "{tool_pattern: a, path_allowlist: [/w], domain_allowlist: null}"},
		{"", "", "{tool_pattern: web.fetch, domain_allowlist: []}"},

		{"interpreter", "", commands("/bin/bash")},
		{"interpreter", "", commands("python3.12 -c")},
		{"interpreter", "", commands("timeout 5")},
		{"interpreter", "", commands("uv run")},
		{"interpreter", "", commands("env sh")},
		{"interpreter", "", commands("find")},
		{"interpreter", "", commands("find . -name")},
		{"interpreter", "", commands("sudo -n tar")},
		{"interpreter", "", commands("ssh build")},
		{"interpreter", "", commands("xargs -0")},
		{"interpreter", "", commands("docker run --rm")},
		{"interpreter", "", commands("git")},
		{"interpreter", "", commands("git -C /w")},
		{"interpreter", "", "{tool_pattern: cmd.run, subcommand_allowlist: {git: [status, rebase]}}"},
		{"", "", commands("git -C /w status, make test, go test, docker ps, command -v, timeout 5 ls")},
		{"", "", commands("python -m pytest, node --version, uv run pytest, shellcheck")},

		{"path_entry", `"cmd.run:/bin/rm"`, ""},
		{"path_entry", `"cmd.*:/etc/*"`, ""},
		{"", `"cmd.run:rm", "fs.write:/bin/rm"`, ""},
	} {
		context := fmt.Sprintf("{name: a, deny_list: [%s], capabilities: [%s]}", c.deny, c.capabilities)
		if got := warningKinds(t, files{"contexts/a.yaml": context}.write(t)); got != c.want {
			t.Errorf("%s: got %q, want %q", context, got, c.want)
		}
	}
}

// The decision path is the judge: the warning must come just when a call with other spellings is allowed.
func TestSlipsPastWarnsOfTheRulesThatACallSlipsPast(t *testing.T) {
	t.Parallel()
	for rules, slips := range map[string]bool{
		`ARGS.n > 5`:                                                    true,
		`not is_number(ARGS.n)`:                                         true,
		`not ARGS.n in {1}`:                                             true,
		`not ARGS.n == 1`:                                               false,
		`{ a := ARGS; some x in a.n; x == 1 }`:                          true,
		"big\nbig if ARGS.n > 5":                                        true,
		"not ok\nok if ARGS.n < 5":                                      false,
		"not ok\nok if not big\nbig if ARGS.n > 5":                      true,
		"not ok\nok if { not big; ARGS.n }\nbig if ARGS.n > 5":          false,
		"not ok(ARGS.n)\nok(n) if n < 5":                                true,
		"not ok(ARGS)\nok(a) if a.n < 5":                                false,
		`object.get(ARGS, "n", 0) > 5`:                                  true,
		`object.get(ARGS, "n", 9) > 5`:                                  false,
		`object.get(input, ["call", "arguments", "n"], 0) > 5`:          true,
		`lower(object.get(ARGS, "n", "")) == "a"`:                       true,
		`count([x | some x in ARGS.n; x > 5]) > 0`:                      true,
		`count([x | some x in ARGS.n; x < 5]) == 0`:                     false,
		"count(bad) > 0\nbad contains x if { some x in ARGS.n; x > 5 }": true,
		"ARGS.n > 5\ndeny contains \"absent\" if not ARGS.n":            false,
	} {
		t.Run(rules, func(t *testing.T) {
			t.Parallel()
			bundle := withRules(`deny contains "no" if ` + strings.ReplaceAll(rules, "ARGS", "input.call.arguments"))
			verdict, err := Eval(t.Context(), bundle.load(t), sandbox.Call{Context: "agent", Tool: "pay.refund", Arguments: `{"N": 9}`}, false)
			testbed.Check(t, err)
			if warned := warningKinds(t, bundle.write(t)) == "slips_past"; warned != slips || verdict.Allow != slips {
				t.Errorf("warned: %t, allowed: %t; want both %t", warned, verdict.Allow, slips)
			}
		})
	}
}

func TestRegoWarnings(t *testing.T) {
	t.Parallel()
	for rules, want := range map[string]string{
		`allow if input.now > 0`:                                              "unread_allow",
		"allow if input.now > 0\ndeny contains \"no\" if not allow":           "",
		`default allow := false`:                                              "unread_allow",
		`denied if input.now > 0`:                                             "unread_rule",
		`require_approval if input.now > 0`:                                   "unread_rule",
		`block := true`:                                                       "unread_rule",
		"late if input.now > 0\ndeny contains \"no\" if late":                 "",
		`ceiling := 5`:                                                        "",
		`deny contains "no" if input.now > data.limits.mx`:                    "missing_data",
		`deny contains "no" if input.now > data.limits.quoted`:                "quoted_number",
		`deny contains "no" if not input.now <= data.limits.by[input.format]`: "quoted_number",
		`deny contains "no" if { l := data.limits; l.quoted < input.now }`:    "quoted_number",
		`deny contains "no" if input.now >= "5"`:                              "quoted_number",
		`deny contains "no" if input.now > to_number(data.limits.quoted)`:     "",
		`deny contains "no" if input.format == data.limits.quoted`:            "",
		`deny contains "no" if input.format > data.limits.day`:                "",
		`deny contains "no" if data.seal.contexts.other`:                      "missing_data",
		`deny contains "no" if input.now > data.limits.max`:                   "",
		`deny contains "no" if data.limits[input.caller.subject]`:             "",
		`deny contains "no" if data.seal.authz.decision.allow`:                "",
		`deny contains "no" if input.call.tool == "pay.refnud"`:               "unknown_name",
		`deny contains "no" if "pay.*" == input.call.tool`:                    "unknown_name",
		`deny contains "no" if input.context.name == "agnet"`:                 "unknown_name",
		`deny contains "no" if input.call.tool == "mail.send"`:                "",
		`deny contains "no" if input.caller.claims.role == "pay.refun"`:       "",
	} {
		t.Run(rules, func(t *testing.T) {
			t.Parallel()
			bundle := withRules(rules)
			bundle["limits/data.json"] = `{"max": 5, "quoted": "5", "day": "2030-01-02", "by": {"a": 1, "b": "2.5"}}`
			if got := warningKinds(t, bundle.write(t)); got != want {
				t.Errorf("got %q, want %q", got, want)
			}
		})
	}
}

func TestRegoIsTypeCheckedAgainstTheInput(t *testing.T) {
	t.Parallel()
	for condition, want := range map[string]string{
		`input.call.tol == "a"`:             `input.call.tol does not exist; did you mean "tool"?`,
		`{ c := input.call; c.tol == "a" }`: `undefined ref: c.tol; did you mean "tool"?`,
		`input.call.paths == "/a"`:          "array[string] can never equal string",
		`time.now_ns() > 0`:                 "time.now_ns is not available: use input.now",
	} {
		wantText(t, Check(withRules(`deny contains "no" if `+condition).write(t)).Errors.Error(), "rules.rego:2: "+want)
	}
}

func TestCheckListsTheErrorsOfEveryFile(t *testing.T) {
	t.Parallel()
	bundle := withRules(`deny contains "no" if input.cal`)
	bundle["contexts/b.yaml"], bundle["tests/a.yaml"] = "name: b\ncapabilties: []", "- {context: agent, tool: a, expect: no}"
	wantText(t, Check(bundle.write(t)).Errors.Error(), "contexts/b.yaml:2:", "rules.rego:2:", "tests/a.yaml:1:")
}

func FuzzRegoWarnings(f *testing.F) {
	f.Add(`deny contains "no" if count([x | some x in object.get(input.call.arguments, ["a"], [])]) > 0`)
	f.Add("deny contains 1 + input.now if not ok(input.call)\nok(c) if not c.arguments.a")
	f.Add(`hold contains "no" if every p in input.call.paths { input.call.tool == "a*"; data.a[p] }`)
	f.Fuzz(func(t *testing.T, rules string) {
		policy, err := rego.Compile(rego.Source{Modules: map[string]string{"a.rego": "package seal.rules\n" + rules}})
		if err != nil {
			return
		}
		var found warnings
		_ = found.checkRego(policy) // A type error is no fault of the checks.
		for _, warning := range found {
			if warning.File != "a.rego" || warning.Line == 0 {
				t.Errorf("%v has no position", warning)
			}
		}
	})
}
