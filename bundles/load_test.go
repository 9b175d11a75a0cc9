package bundles

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/rego"
)

func TestEverySpellingGivesTheSameContext(t *testing.T) {
	const (
		want = `{"name":"c","deny_list":["fs.delete"],` +
			`"capabilities":[{"tool_pattern":"fs.*","path_allowlist":["/w"],"rate_limit":{"calls":10,"per_seconds":60}}]}`
		capability = `{tool_pattern: fs.*, path_allowlist: [/w], rate_limit: {calls: 10, per_seconds: 60}}`
		body       = `deny_list: [fs.delete], capabilities: [` + capability + `]`
		flow       = `{name: c, ` + body + `}`
		block      = "name: c\ndeny_list:\n  - fs.delete\ncapabilities:\n  - " + capability + "\n"
		file       = "contexts/c.yaml"
	)
	tabbed := strings.NewReplacer(",", ",\n\t", "/", `\/`).Replace(want)
	for name, files := range map[string]tree{
		"one":                 {file: block},
		"list":                {"contexts/c.yml": "- " + flow},
		"documents":           {file: "---\nname: b\ncapabilities: []\n---\n" + block + "---\n# end\n---\n"},
		"security_contexts":   {file: "security_contexts: [" + flow + "]"},
		"node configuration":  {file: "kind: NodeConfig\nspec:\n  port: 1\n  security_contexts: [" + flow + "]"},
		"subfolder, capitals": {"contexts/team/C.YAML": block},
		"JSON with tabs":      {"contexts/c.json": tabbed},
		"JSON named YAML":     {file: "\t" + tabbed},
		"Windows":             {file: "\ufeff" + strings.ReplaceAll(block, "\n", "\r\n")},
		"UTF-16":              {file: strings.Join(strings.Split(block, ""), "\x00") + "\x00"},
		"deny objects":        {file: strings.Replace(block, "- fs.delete", "- tool_pattern: fs.delete", 1)},
		"quoted numbers":      {file: strings.NewReplacer("10", `"10"`, "60", "60.0").Replace(block)},
		"leading zero":        {file: strings.Replace(block, "10", "010", 1)},
		"nulls":               {file: strings.Replace(block, "[/w]", "[/w], domain_allowlist: null", 1) + "tenant_id:\n"},
		"uncleaned path":      {file: strings.Replace(block, "/w", "//w/", 1)},
		"anchor":              {file: "x-files: &files " + capability + "\nname: c\ndeny_list: [fs.delete]\ncapabilities: [*files]"},
		"merge":               {file: "- &a {name: a, " + body + "}\n- &b {name: b, capabilities: []}\n- {name: c, <<: [*a, *b]}"},
		"OPA, top":            {"data.json": `{"seal": {"identities": [], "contexts": {"c": ` + want + `}}}`},
		"OPA, own folder":     {"seal/contexts/c/data.yaml": "{" + body + "}"},
		"clutter": {
			file: block, file + "~": "[", file + ".bak": "[", "contexts/.#c.yaml": "[", "contexts/README.md": "[", ".git/x.rego": "[",
			"contexts/later.yaml": "# name: later\n", "tests/t.yaml": block, "ci.yaml": "[", "schema.json": `{"properties": {"capabilities": {}}}`,
		},
	} {
		t.Run(name, func(t *testing.T) {
			bundle, err := files.load(t)
			must(t, err)
			if context, _ := bundle.Policy.Context("c"); asJSON(t, context) != want {
				t.Errorf("got %s", asJSON(t, context))
			}
		})
	}
}

func TestEmptyListsStayApartFromAbsentOnes(t *testing.T) {
	const want = `{"name":"c","deny_list":[],"capabilities":[` +
		`{"tool_pattern":"a","path_allowlist":[],"domain_allowlist":[],"command_allowlist":[],"subcommand_allowlist":[]},` +
		`{"tool_pattern":"b","subcommand_allowlist":{}},{"tool_pattern":"c","subcommand_allowlist":{"git":["diff"],"make":[]}}]}`
	bundle, err := tree{"contexts/c.json": want}.load(t)
	must(t, err)
	if context, _ := bundle.Policy.Context("c"); asJSON(t, context) != want {
		t.Errorf("got %s", asJSON(t, context))
	}
}

func TestDataFilesMergeAndToolsApply(t *testing.T) {
	bundle, err := tree{
		"contexts/c.yaml":      granting("*") + "    path_allowlist: [/w]\n",
		"seal/tools/data.yaml": "- {tool: zip, paths: [into], path_base: /w}",
		"data.json":            `{"limits": {"big": 9007199254740993}}`,
		"limits/data.yaml":     "hex: 0x10\nday: 2026-01-02\non: true\nlist: [1.5, ~]",
		"rules.rego": `package seal.rules
deny contains "wrong data" if not as_written
as_written if data.limits == {"big": 9007199254740993, "hex": 16, "day": "2026-01-02", "on": true, "list": [1.5, null]}`,
	}.load(t)
	must(t, err)
	for arguments, want := range map[string]string{`{"into": "a"}`: "allow", `{"into": "/etc", "path": "/w"}`: "2002"} {
		if got := verdict(t, bundle, "c", "zip", arguments); got != want {
			t.Errorf("%s: got %s, want %s", arguments, got, want)
		}
	}
}

func TestEachMistakeIsOneProblemWithItsPlace(t *testing.T) {
	const file = "contexts/x.yaml"
	head := "name: x\ncapabilities:\n  - tool_pattern: a\n"
	bomb := "a0: &a0 [x, x]\n"
	for i := range 40 {
		bomb += fmt.Sprintf("a%d: &a%[1]d [*a%d, *a%[2]d]\n", i+1, i)
	}
	for _, c := range []struct {
		file, text string
		line       int
		says       string
	}{
		{file, head + "    path_alowlist: [/a]", 4, `did you mean "path_allowlist"`},
		{file, head + "    pathAllowlist: [/a]", 4, `did you mean "path_allowlist"`},
		{file, head + "    colour: red", 4, "the fields are"},
		{file, head + "path_allowlist: [/a]", 4, "unknown field"},
		{file, head + "    path_allowlist: /a", 4, "must be a list"},
		{file, head + "    path_allowlist:\n      -", 5, "not null"},
		{file, head + "    path_allowlist: [/a/../b]", 4, "path_allowlist entry"},
		{file, head + "    domain_allowlist: [\"https://a.example/x\"]", 4, "domain_allowlist entry"},
		{file, head + "    command_allowlist: [\"\"]", 4, "command_allowlist entry"},
		{file, head + "    command_allowlist:\n      - !rm a", 5, "YAML tag"},
		{file, head + "    subcommand_allowlist: {git: }", 4, "[] allows any"},
		{file, head + "    rate_limit: {calls: 1, per_seconds: 0}", 4, "per_seconds must be a whole number from 1"},
		{file, head + "    rate_limit: {calls: -1, per_seconds: 1}", 4, "calls must be"},
		{file, head + "    rate_limit: {calls: 1.5, per_seconds: 1}", 4, "calls must be"},
		{file, head + "    rate_limit: {calls: 1.000, per_seconds: 1}", 4, "could mean"},
		{file, head + "    rate_limit: {calls: 1}", 4, `needs "per_seconds"`},
		{file, head + "    rate_limit: 60", 4, "such as"},
		{file, head + "    max_response_size: 1MB", 4, "whole number"},
		{file, head + "    max_concurrent: 0", 4, "whole number"},
		{file, head + "    tool_pattern: b", 4, "given twice; the first is on line 3"},
		{file, head + "  - tool_pattern: fs read", 4, "can never match"},
		{file, head + "  - tool_pattern: 5", 4, "must be text"},
		{file, head + "  - tool_pattern: *", 4, "put quotes"},
		{file, head + "  - tool_pattern: *_read", 4, "put quotes"},
		{file, head + "  - tool_patern: a", 4, `did you mean "tool_pattern"`},
		{file, head + "  - fs.read", 4, `write "tool_pattern: fs.read"`},
		{file, head + "\tpath_allowlist: [/a]", 4, "use spaces"},
		{file, head + "deny_list: [a b]", 4, "deny_list entry"},
		{file, head + `tenant_id: ""`, 4, "blank"},
		{file, head + "# caf\xe9", 4, "legacy code page"},
		{file, "name: x", 1, `needs "capabilities"`},
		{file, "name: \"a\\nb\"\ncapabilities: []", 1, "invisible"},
		{file, "name: [", 1, "invalid YAML"},
		{file, "", 1, "empty"},
		{file, "\n" + granting("a"), 2, "already defined at contexts/c.yaml:1"},
		{file, "spec:\n  security_context: []", 2, `did you mean "security_contexts"`},
		{file, "security_contexts: []\ndeny_list: [a]", 2, "outside every context"},
		{file, "&a [*a]", 1, "holds it"},
		{file, bomb, 18, "aliases add more"},
		{file, strings.Repeat("[", 200) + strings.Repeat("]", 200), 1, "nested"},
		{"contexts/x.json", "{\n\"name\": \"x\",\n}", 3, "remove the comma"},
		{"contexts/x.json", "// note\n{}", 1, "no comments"},
		{file, "```yaml\n" + head + "```", 1, "Markdown fence"},
		{file, "name: x\ndescription:\u00a0a\ncapabilities: []", 2, "line 2 has a no-break space"},
		{file, "security_contexts: []\npath_allowlist: [/a]", 2, "outside every context"},
		{"contexts/x.json", "{\"name\": \"x\",\n\"capabilities\": [],\n\"name\": \"y\"}", 3, "given twice"},
		{"tools.yaml", "- tool: a\n  path: [b]", 2, `did you mean "paths"`},
		{"tools.yaml", "- tool: a\n  paths: [b]\n  urls: [B]", 3, "listed under paths"},
		{"tools.yaml", "- tool: a\n  path_base: here", 2, "path_base"},
		{"tools.yaml", "tool: a", 1, "must be a list"},
		{"tool.yaml", "[]", 0, `did you mean "tools.yaml"`},
		{"tools.yml", "[]", 0, `did you mean "tools.yaml"`},
		{"config/keys.yaml", "- {tool: a, paths: [b]}", 1, "move them to tools.yaml"},
		{"context/x.yaml", head, 1, "move the file to contexts/x.yaml"},
		{"x.yaml", head, 1, "move the file to contexts/x.yaml"},
		{"contexts/x.yaml.txt", head, 0, `did you mean "contexts/x.yaml"`},
		{"rules.reg", denying("a"), 0, `did you mean "rules.rego"`},
		{"a/Data.json", "{}", 0, `did you mean "a/data.json"`},
		{"data.json", "[]", 1, "must be a mapping"},
		{"data.yaml", "a: .inf", 1, "not a number"},
		{"data.yaml", "a: 1\n---\na: 2", 3, "already set"},
		{"data.yaml", "seal:\n  context: {}", 2, `did you mean "contexts"`},
		{"data.yaml", "seal:\n  contexts:\n    a: {name: b, capabilities: []}", 3, "stored under"},
		{".manifest", `{"revision": "a\r\nb"}`, 1, "invisible"},
	} {
		_, err := tree{"contexts/c.yaml": granting("*"), c.file: c.text}.load(t)
		var problems rego.Problems
		if !errors.As(err, &problems) || len(problems) != 1 ||
			problems[0].Position != (rego.Position{File: c.file, Line: c.line}) || !strings.Contains(problems[0].Message, c.says) {
			t.Errorf("%.120q\n got %v\nwant %s:%d and %s", c.text, err, c.file, c.line, c.says)
		}
	}
}

func wantProblems(t *testing.T, dir string, wanted ...string) {
	t.Helper()
	bundle, err := Load(dir)
	for _, want := range wanted {
		if bundle != nil || err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestAllProblemsComeAtOnce(t *testing.T) {
	wantProblems(t, tree{
		"contexts/a.yaml": "nme: a\ncapabilities: 1",
		"contexts/b.json": "{",
		"tools.yaml":      "- 1",
		"r.rego":          "package seal.rules\n\ndeny contains if {",
	}.writeTo(t, t.TempDir()), "a.yaml:1:", "a.yaml:2:", "b.json:1:", "tools.yaml:1:", "r.rego:3:")
}

func TestWhatIsNoBundleIsRefused(t *testing.T) {
	dir := tree{"file": "x"}.writeTo(t, t.TempDir())
	wantProblems(t, dir, "no SecurityContext")
	wantProblems(t, filepath.Join(dir, "missing"), "missing: cannot open the bundle")
	wantProblems(t, filepath.Join(dir, "file"), "this is a file")
	wantProblems(t, "", "no bundle is named")
	must(t, os.Rename(filepath.Join(dir, "file"), filepath.Join(dir, "data.json")))
	must(t, os.Truncate(filepath.Join(dir, "data.json"), maxFileSize+1))
	wantProblems(t, dir, "data.json: the file is larger than 32 MiB")
}

func TestRevisionFollowsPolicyContentAlone(t *testing.T) {
	revision := func(extra tree) string {
		bundle, err := Load(extra.writeTo(t, tree{"contexts/c.yaml": granting("a")}.writeTo(t, t.TempDir())))
		must(t, err)
		return bundle.Revision
	}
	plain := revision(nil)
	if got := revision(tree{"README.md": "x", "ci.yaml": "a: 1", "tests/t.yaml": "[]"}); got != plain {
		t.Errorf("other files changed the revision from %s to %s", plain, got)
	}
	if revision(tree{"r.rego": denying("a")}) == plain || revision(tree{".manifest": `{"revision": ""}`}) == "" {
		t.Error("the revision does not follow the content")
	}
	if got := revision(tree{".manifest": `{"revision": "v7", "roots": [""]}`}); got != "v7" {
		t.Errorf("got %s, want the manifest's", got)
	}
}

func FuzzParse(f *testing.F) {
	names := []string{"contexts/c.yaml", "contexts/c.json", toolsName, "data.yaml", "seal/contexts/data.json", manifestName, "stray.yaml"}
	for i := range names {
		for _, seed := range []string{
			granting("a") + "    rate_limit: {calls: 1, per_seconds: 1}\n    subcommand_allowlist: {a: [b]}",
			"- &a {tool: a, paths: [b]}\n- {<<: *a}",
			`{"c": {"capabilities": [{"tool_pattern": "a", "path_allowlist": ["/a"]}], "deny_list": ["a:b"]}}`,
		} {
			f.Add(uint8(i), []byte(seed))
		}
	}
	f.Fuzz(func(t *testing.T, which uint8, raw []byte) {
		files := newFileSet()
		files.content[names[int(which)%len(names)]] = raw
		l := parse(files)
		for _, problem := range l.problems {
			if problem.File == "" || problem.Message == "" {
				t.Errorf("a problem lacks its file or cause: %#v", problem)
			}
		}
		if len(l.problems) > 0 || len(l.source.Contexts) == 0 {
			return
		}
		normal := asJSON(t, l.source.Contexts)
		files.content = map[string][]byte{"contexts/c.json": []byte(normal)}
		if again := parse(files); len(again.problems) > 0 || asJSON(t, again.source.Contexts) != normal {
			t.Errorf("the normal form %s reads back as %s, %v", normal, asJSON(t, again.source.Contexts), again.problems)
		}
	})
}

func BenchmarkLoad1000Contexts(b *testing.B) {
	files := tree{}
	for i := range 1000 {
		var text strings.Builder
		fmt.Fprintf(&text, "name: c%d\ndeny_list: [fs.delete]\ncapabilities:\n", i)
		for j := range 25 {
			fmt.Fprintf(&text, "  - tool_pattern: fs.t%d\n    path_allowlist: [/srv/%d/%[1]d]\n", j, i)
			fmt.Fprintf(&text, "  - tool_pattern: web.t%d.*\n    domain_allowlist: [h%[1]d.c%d.example]\n", j, i)
		}
		files[fmt.Sprintf("contexts/c%d.yaml", i)] = text.String()
	}
	dir := files.writeTo(b, b.TempDir())
	b.ReportAllocs()
	for b.Loop() {
		_, err := Load(dir)
		must(b, err)
	}
}
