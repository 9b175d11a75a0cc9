package authoring

import (
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/authoring/sandbox"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/rego"
)

// wantEntriesWarned writes each entry on a line of its own after head, and wants a warning on the lines of the slips alone.
func wantEntriesWarned(t *testing.T, bundle files, file, head string, slips, honest []string) {
	t.Helper()
	entries, first := slices.Concat(slips, honest), strings.Count(head, "\n")+1
	bundle[file] = head
	for _, entry := range entries {
		bundle[file] += fmt.Sprintf("      - %q\n", entry)
	}
	report := Check(bundle.write(t))
	testbed.Check(t, report.Err())
	for i, entry := range entries {
		at := slices.IndexFunc(report.Warnings, func(w Warning) bool { return w.Position == rego.Position{File: file, Line: first + i} })
		if at < 0 && i < len(slips) {
			t.Errorf("%q has no warning", entry)
		} else if at >= 0 && i >= len(slips) {
			t.Errorf("%q is honest: %s", entry, report.Warnings[at].Message)
		}
	}
}

func TestDenyEntriesThatNeverMatch(t *testing.T) {
	t.Parallel()
	const head = `name: a
capabilities:
  - {tool_pattern: fs.*, path_allowlist: [/ws]}
  - {tool_pattern: cmd.run, command_allowlist: [ls, git status]}
  - {tool_pattern: web.fetch, domain_allowlist: [go.dev]}
  - {tool_pattern: "mcp:files:*"}
  - {tool_pattern: git.pull}
  - {tool_pattern: pay.refund}
deny_list:
`
	wantEntriesWarned(t, files{}, "contexts/a.yaml", head, []string{
		"cmd.run:rm:*", "cmd.run:git push:*", "cmd.run:rm *", "cmd.run:Bash(rm)", "cmd.run:^rm", "cmd.run:rm.*", "cmd.run:(rm|mv)",
		"cmd.run:{rm,mv}", "cmd.run:rm, mv", `cmd.run:"rm"`, "cmd.run:curl | sh", "cmd.run:./deploy.sh", "cmd.run:rm –rf", "cmd.run:r\u200bm",
		"cmd.run:*.env", "cmd.run:.env", "cmd.run:--force", "cmd.run:*secret*", "cmd.run:evil.example", "cmd.run:ср", "cmd.run:$ rm", "*:rm:*",
		"fs.*:*.{pem,key}", "fs.*:id_?sa", "fs.*:*.[pP]em", "fs.*:!*.md", "fs.*:/ws/**.pem", "fs.*:/ws/a**/b", "fs.*:a/**/b", "fs.*:*.@(a|b)",
		"fs.*:./.env", "fs.*:../secrets", "fs.*:$HOME/.ssh", "fs.*:${HOME}/.ssh", "fs.*:/home/$USER/.ssh", "fs.*:%APPDATA%/a", "fs.*:~bob/.ssh",
		"fs.*:C:/Users", "fs.*:/ws/secrets/.*", "fs.*:.*secret.*", "fs.*:.env$", "fs.*:*.pem,*.key", "fs.*:/a,/b", "fs.*:/etc/* - fs.delete",
		"fs.*:/ws/secrets\u200b/*", "fs.*:/ws/my\u00a0files", "fs.*:/ws/\u202ea", "fs.*:/ws/se\u00adcrets", "fs.*:“*.env”", "fs.*:/ws/ѕecrets",
		"fs.*:/ws/a /b", "fs.*:/ws/a  b", "fs.*:/ws／a", "fs.*:/ws/＊", "fs.*:/ws/conﬁg", "fs.*:/ws/my%20files", "fs.*:/ws/<user>/a",
		"web.fetch:.evil.example", "web.fetch:evil.example/path", "web.fetch:domain:evil.example", "web.fetch:10.0.0.0/8",
		"web.fetch:evil.example:*", "web.fetch:a.example b.example", "web.fetch:evil.{com,org}", "web.fetch:еvil.example", "*:evil.example/a",
		"mcp:files:read:/ws/{a,b}", "Bash:rm", "Read:/etc", "rm", ".env", "*.env", "/etc/passwd", "evil.example",
		"fs", "fs..*", ".*delete.*", "fs.raed:/etc", "fs_delete", "fs.delet", "pay.refnud", "mcp__pay__refund", "fs.write.*",
		"fs.*:.pem", "*:.key", "cmd.run:npm:publish", "cmd.run:git:push:origin", "web.fetch:/admin", "web.*:/api/*",
		"web.fetch:10.0.0.1-10.0.0.9", "web.fetch:10.0.0.1-9", "*:10.0.0.1-10.0.0.9", "web.fetch:10.0.0.x", "web.fetch:[fd00::]/8",
	}, []string{
		"fs.delete", "*.delete", "net.*", "git.push", "mail.send", "tools/list", "notifications/*", "mcp:files:delete", "mcp:files:admin:*",
		"fs.*:*.env", "*:*.env", "fs.*:.env.*", "fs.*:**/.env", "fs.*:.git/config", "fs.*:secrets/", "fs.*:secrets/**", "fs.*:id_rsa*",
		"fs.*:/ws/**/*.pem", "fs.*:/ws/.*", "fs.*:/home/*/.*", "fs.*:/ws/My Files (old)/*", "fs.*:/ws/app/[id]/page.tsx", "fs.*:/ws/café",
		"fs.*:/ws/документы", "fs.*:/ws/資料（新）", "fs.*:/ws/OneDrive - Team", "fs.*:/ws/Bob's", "fs.*:/ws/c++/a,b", "mcp:files:read:/etc/*",
		"cmd.run:rm", "cmd.run:mkfs.*", "cmd.run:python*", "cmd.run:*.sh", "cmd.run:git push", "cmd.run:npm run test:e2e",
		"web.fetch:evil.example", "web.*:*.evil.example", "web.fetch:169.254.*", "web.fetch:localhost:8080", "web.fetch:bücher.example",
		"web.fetch:[::1]", "web.fetch:[::1]:80", "fs.*:.env", "fs.*:.ssh", "web.*:/etc", "web.upload:/ws/a", "web.fetch:10-0-0-1.example",
	})
}

func TestAllowlistEntriesThatNeverMatch(t *testing.T) {
	t.Parallel()
	for field, c := range map[string]struct{ slips, honest []string }{
		"path_allowlist": {
			[]string{"/ws/{a,b}", "/ws/a?", "/ws/[ab]", "/ws/!a", "/ws/**.md", "/ws ", "/ws\u200e",
				"/home/$USER", "/~/a", "/a:/b", "/a - /b", "/ws/..."},
			[]string{"/ws", "/srv/*/public", "/data/**/*.csv", "/ws/My Files", "/ws/[...slug]", "/ws/❤️", "/ws/$id"},
		},
		"command_allowlist": {
			[]string{"git push:*", "Bash(ls)", "git push*", "ls –l", "l\u200bs", "ls - wc",
				"ls, wc", "git {status,diff}", "^ls", "ls ...", "A=1 ls"},
			[]string{"ls -l", "npm run test:unit", "go test ./...", "./gradlew test", "/usr/bin/wc", "g++", "git log --format=%h"},
		},
		"subcommand_allowlist": {[]string{"{a,b}", "sta\u200btus", "a,b"}, []string{"status", "test:unit"}},
		"domain_allowlist":     {[]string{"gіthub.com", "my–site.example"}, []string{"go.dev", "*.bücher.example", "пример.рф", "[::1]:80"}},
	} {
		head := "name: a\ncapabilities:\n  - tool_pattern: a\n    require_approval: true\n    " + field + ":\n"
		wantEntriesWarned(t, files{}, "contexts/a.yaml", head, c.slips, c.honest)
	}
}

func TestToolEntriesThatNeverMatch(t *testing.T) {
	t.Parallel()
	wantEntriesWarned(t, files{"contexts/a.yaml": payContext}, "tools.yaml", "- tool: pay.refund\n  paths:\n",
		[]string{"options.path", "$.into", "files[]", "*_path", "into ", "in\u200bto", "a, b"}, []string{"into", "out-dir", "file name"})
	for file, want := range map[string]string{
		"[{tool: pay.refnud, paths: [a]}]":                       "never_matches",
		"[{tool: Pay.Refund, paths: [a]}]":                       "never_matches",
		"[{tool: pay..*, paths: [a]}]":                           "never_matches",
		"[{tool: pay.*, paths: [a]}, {tool: pay.refund}]":        "never_matches",
		"[{tool: pay.*, path_base: /home/$USER}]":                "never_matches",
		"[{tool: pay.refund}, {tool: pay.*}, {tool: archive.*}]": "",
	} {
		if got := warningKinds(t, files{"contexts/a.yaml": payContext, "tools.yaml": file}.write(t)); got != want {
			t.Errorf("%s: got %q, want %q", file, got, want)
		}
	}
}

// The decision path is the judge: each warning stands for a command that is allowed.
func TestDetoursAreRealAndWarnedOf(t *testing.T) {
	t.Parallel()
	const inFolder = "{tool_pattern: fs.*, path_allowlist: [/ws]}, "
	commands := func(list string) string { return "{tool_pattern: cmd.run, command_allowlist: [" + list + "]}" }
	for _, c := range []struct{ deny, capabilities, passes, words string }{
		{"", inFolder + commands("cat"), "cat /etc/passwd", "lets cat reach any file, in spite of the path_allowlist of fs.*"},
		{"", "{tool_pattern: cmd.run, command_allowlist: [ls], path_allowlist: [/ws]}", "ls /etc", "its own path_allowlist"},
		{`"*:*.env"`, commands("head, grep -n"), "head /ws/.env", `lets head, grep reach any file, in spite of the deny entry "*:*.env"`},
		{`"web.*:evil.example"`, commands("curl"), "curl https://evil.example", "lets curl reach any host"},
		{`"cmd.run:*.env"`, commands("cat"), "cat /ws/.env", "never its later ones"},
		{`"cmd.run:git push"`, commands("git"), "git -C . push", `so "git -C . push" passes`},
		{`"cmd.run:rm -rf"`, commands("rm"), "rm -fr a", `so "rm -fr" passes`},
		{`"cmd.run:git push --force"`, commands("git push"), "git push origin --force", `another word before "--force"`},
		{`"cmd.run:git push --force"`, commands("git push origin"), "git push origin --force", `so "git push origin --force" passes`},
		{"", commands("helm") + ", {tool_pattern: cmd.run, command_allowlist: [helm install], require_approval: true}",
			"helm -n a install", "needs approval only"},
		{`"cmd.run:git push", "cmd.run:rm -rf", "fs.*:*.env"`, inFolder + commands("git status, ls"), "", ""},
		{"", commands("cat, curl"), "", ""},
		{"", inFolder + commands("git diff"), "git diff --no-index /etc/passwd /dev/null", "lets git diff reach any file"},
		{"", inFolder + commands("git --no-pager log"), "git --no-pager log --output=/etc/a", "log reach any file"},
		{`"web.*:evil.example"`, commands("git clone"), "git clone https://evil.example/a", "lets git clone reach any host"},
		{"", commands("rg"), "rg --pre sh a", "through --pre"},
		{"", commands("sort"), "sort --compress-program=sh a", "through --compress-program"},
		{"", commands("git fetch"), "git fetch --upload-pack=id .", "through --upload-pack"},
		{`"web.*:evil.example"`, inFolder + commands("git status, git push origin, git log --"), "", ""},
		{"", commands("git diff, git log"), "", ""},
		{"", inFolder + "{tool_pattern: cmd.run, command_allowlist: [cat], require_approval: true}", "", ""},
	} {
		bundle := files{"contexts/a.yaml": fmt.Sprintf("{name: a, deny_list: [%s], capabilities: [%s]}", c.deny, c.capabilities)}
		warned := fmt.Sprint(Check(bundle.write(t)).Warnings)
		if c.passes == "" {
			if warned != "[]" {
				t.Errorf("%s: %s", bundle, warned)
			}
			continue
		}
		wantText(t, warned, c.words)
		call := sandbox.Call{Context: "a", Tool: "cmd.run", Arguments: fmt.Sprintf(`{"command": %q}`, c.passes)}
		verdict, err := Eval(t.Context(), bundle.load(t), call, false)
		if testbed.Check(t, err); !verdict.Allow {
			t.Errorf("%s is not allowed, so the warning is false", c.passes)
		}
	}
}

func TestNumbersThatAreNotWhatTheyLookLike(t *testing.T) {
	t.Parallel()
	for value, warned := range map[string]bool{
		"010": true, "08": true, "1_000": true, "1e3": true, "0x10": true, "0o17": true, "0b11": true, "+15551234567": true, "1:30": true,
		"1.10": true, "1.000": true, "1,000": true, "1,5": true, "1 000": true, "1.000.000": true, "12345678901234567890": true,
		"{max: 1,500}": true, "[1,000]": true, "{min_version: 3.10}": true,
		"0": false, "500": false, "-3": false, "0.5": false, "1.0": false, "3.141": false, `"010"`: false, "!!str 1e3": false, "1.2.3": false,
		"09:00": false, "2030-01-02": false, "[80,443]": false, "{price: 9.90}": false,
		"500.00": false, "192.168.100.200": false, "{010: a}": false,
	} {
		bundle := files{
			"contexts/a.yaml": payContext, "limits/data.yaml": "a: 1\nb: " + value,
			"tests/a.yaml": "- context: agent\n  tool: pay.refund\n  expect: allow\n  arguments:\n    b: " + value,
		}
		report := Check(bundle.write(t))
		testbed.Check(t, report.Err())
		if got := fmt.Sprint(report.Warnings); warned {
			wantText(t, got, "limits/data.yaml:2:", "tests/a.yaml:5:")
		} else if len(report.Warnings) > 0 {
			t.Errorf("%s: %s", value, got)
		}
	}
	for limit, want := range map[string]string{"010": "number", "1_000": "", "1e3": "", "10": ""} {
		context := "{name: a, tenant_id: 007, capabilities: [{tool_pattern: a, rate_limit: {calls: " + limit + ", per_seconds: 60}}]}"
		if got := warningKinds(t, files{"contexts/a.yaml": context}.write(t)); got != want {
			t.Errorf("calls: %s: got %q, want %q", limit, got, want)
		}
	}
}

func TestAHelperInTwoFiles(t *testing.T) {
	t.Parallel()
	const user = "package seal.rules\ndeny contains \"no\" if not _ok\n"
	for second, want := range map[string]string{
		"_ok if input.now > 2":     "shared_helper",
		"default _ok := false":     "shared_helper",
		"_fine(x) if x > 2":        "shared_helper",
		"_ok if input.now > 1":     "",
		"_other if input.now > 2":  "",
		`deny contains "a" if _ok`: "",
	} {
		bundle := files{"contexts/a.yaml": payContext, "a.rego": user + "_ok if input.now > 1\n_fine(x) if x > 1\n", "b.rego": user + second}
		if got := warningKinds(t, bundle.write(t)); got != want {
			t.Errorf("%s: got %q, want %q", second, got, want)
		}
	}
}

func TestAHelperInTwoFilesOfALibrary(t *testing.T) {
	t.Parallel()
	for second, want := range map[string]string{"ok if input.now > 2": "shared_helper", `names contains "b"`: ""} {
		bundle := withRules(`deny contains "no" if not data.lib.ok`)
		bundle["a.rego"] = "package lib\nok if input.now > 1\nnames contains \"a\""
		bundle["b.rego"] = "package lib\n" + second
		if got := warningKinds(t, bundle.write(t)); got != want {
			t.Errorf("%s: got %q, want %q", second, got, want)
		}
	}
}

func TestEveryLabelDescribesOneCall(t *testing.T) {
	t.Parallel()
	const fetches = ` if input.call.tool == "web.fetch"`
	for _, c := range []struct{ labels, condition, want string }{
		{`taint_tags contains "web" if match.tool("web.*", input.call.tool)`, `"web" in taint_tags`, "earlier_taint"},
		{`taint_tags contains "web" if glob.match("web.*", [], input.call.tool)`, `"web" in taint_tags`, "earlier_taint"},
		{`taint_tags contains "web" if glob.match("{web,mail}.*", [], input.call.tool)`, `"web" in taint_tags`, ""},
		{`taint_tags contains "web" if match.tool("*.send", input.call.tool)`, `"web" in taint_tags`, ""},
		{`signal_categories contains "web"` + fetches, `"web" in signal_categories`, "earlier_taint"},
		{`risk_score contains 90` + fetches, `max(risk_score) > 70`, "earlier_taint"},
		{"risk_score contains 80 if input.now > 1\nrisk_score contains count(input.format)" + fetches, `max(risk_score) > 70`, ""},
	} {
		hold := `hold contains "why" if { match.tool("mail.*", input.call.tool); ` + c.condition + " }"
		bundle := withRules("import data.seal.authz.match\n" + c.labels + "\n" + hold)
		if got := warningKinds(t, bundle.write(t)); got != c.want {
			t.Errorf("%s: got %q, want %q", c.labels, got, c.want)
		}
	}
}

func TestAnyTextAsACeiling(t *testing.T) {
	t.Parallel()
	const within = "input.call.arguments.n <= data.limits.max"
	for _, c := range []struct {
		max, condition string
		warned         bool
	}{
		{"none", within, true},
		{"500.-", within, true},
		{"５００", within, true},
		{`""`, within, true},
		{"2030-01-02", "is_number(input.call.arguments.n); " + within, true},
		{"2030-01-02", "count(input.call.arguments.n) <= data.limits.max", true},
		{"2030-01-02", within, false},
		{`"17:30"`, within, false},
		{"m", "is_string(input.call.arguments.n); " + within, false},
		{"m", "lower(input.call.arguments.n) <= data.limits.max", false},
		{"500", within, false},
	} {
		bundle := withRules("deny contains \"no\" if not _ok\n_ok if { " + c.condition + " }")
		bundle["limits/data.yaml"] = "max: " + c.max
		if got := warningKinds(t, bundle.write(t)); strings.Contains(got, "quoted_number") != c.warned {
			t.Errorf("%s with %s: got %q", c.condition, c.max, got)
		}
	}
}

func TestARegoVersionThatDoesNotExist(t *testing.T) {
	t.Parallel()
	for manifest, want := range map[string]string{
		`{"rego_version": 2}`:                                    "rego_version",
		`{"rego_version": "v1"}`:                                 "rego_version",
		`{"file_rego_versions": {"/a/*": "v0"}}`:                 "rego_version",
		`{"rego_version": 1, "file_rego_versions": {"/a/*": 0}}`: "",
		`{"rego_version": null}`:                                 "",
	} {
		if got := warningKinds(t, files{"contexts/a.yaml": payContext, ".manifest": manifest}.write(t)); got != want {
			t.Errorf("%s: got %q, want %q", manifest, got, want)
		}
	}
}

func TestRulePackagesAreCheckedEachByItself(t *testing.T) {
	t.Parallel()
	const rule = "\ndeny contains \"no\" if not _ok\n_ok if input.now > "
	const tags = "package seal.rules.web\ntaint_tags contains \"web\" if input.call.tool == \"web.fetch\""
	for second, want := range map[string]string{
		"package seal.rules.mail" + rule + "2": "",
		"package seal.rules.pay" + rule + "2":  "shared_helper",
		`package seal.rules.mail
hold contains "why" if { input.call.tool == "mail.send"; "web" in data.seal.rules.web.taint_tags }`: "earlier_taint",
	} {
		bundle := files{"contexts/a.yaml": payContext, "a.rego": "package seal.rules.pay" + rule + "1", "b.rego": second, "c.rego": tags}
		if got := warningKinds(t, bundle.write(t)); got != want {
			t.Errorf("%s: got %q, want %q", second, got, want)
		}
	}
}

func TestAHoldThatWaitsForAnEarlierCallsTag(t *testing.T) {
	t.Parallel()
	const tags = `taint_tags contains "web" if input.call.tool == "web.fetch"
taint_tags contains "note" if input.call.arguments.note
_web if "web" in taint_tags
_senders := {"mail.send", "chat.post"}
_sends if startswith(input.call.tool, "mail.")
`
	for condition, want := range map[string]string{
		`input.call.tool == "mail.send"; "web" in taint_tags`:  "earlier_taint",
		`input.call.tool in _senders; taint_tags["web"]`:       "earlier_taint",
		`input.call.tool != "web.fetch"; _web`:                 "earlier_taint",
		`_sends; _web`:                                         "earlier_taint",
		`_web`:                                                 "",
		`startswith(input.call.tool, "web."); _web`:            "",
		`input.call.tool == "mail.send"; "note" in taint_tags`: "",
		`_sends; count(taint_tags) > 0`:                        "",
	} {
		got := warningKinds(t, withRules(tags+`hold contains "why" if {`+condition+"}").write(t))
		if got = strings.TrimSpace(strings.ReplaceAll(got, "slips_past", "")); got != want {
			t.Errorf("%s: got %q, want %q", condition, got, want)
		}
	}
}

func TestThePoliciesThatWeShipHaveNoWarning(t *testing.T) {
	t.Parallel()
	checked := 0
	for _, root := range []string{"testdata/policies", "examples", "deploy"} {
		testbed.Check(t, filepath.WalkDir(testbed.Path(t, root), func(path string, entry fs.DirEntry, err error) error {
			if err == nil && entry.IsDir() && entry.Name() == "contexts" {
				if checked++; warningKinds(t, filepath.Dir(path)) != "" {
					t.Errorf("%s has warnings", filepath.Dir(path))
				}
			}
			return err
		}))
	}
	if checked == 0 {
		t.Error("no policy was found")
	}
}

func FuzzEntryWarnings(f *testing.F) {
	f.Add("cmd.run:rm -rf *", "git -C")
	f.Add("a:b:/ws/{a,b}\u200b", "sudo")
	f.Fuzz(func(t *testing.T, denied, allowed string) {
		denied, err := resource.DenyEntry(denied)
		command, commandErr := resource.CommandEntry(allowed)
		if err != nil || commandErr != nil {
			return
		}
		context := rego.Context{
			DenyList:     []rego.DenyEntry{{Pattern: denied}},
			Capabilities: []rego.Capability{{ToolPattern: "*", CommandAllowlist: []string{command}, PathAllowlist: []string{allowed}}},
		}
		var found warnings
		found.checkEntries(rego.Source{Contexts: []rego.Context{context}}, nil)
		found.checkContexts([]rego.Context{context}, nil, maxEffort)
		for _, warning := range found {
			if strings.Contains(warning.Message, "\n") {
				t.Errorf("%q is not one line", warning.Message)
			}
		}
	})
}
