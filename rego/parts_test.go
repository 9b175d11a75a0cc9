package rego

import (
	"encoding/json"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/base/cache"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/seal"
)

func coder() Context {
	return Context{
		Name:     "test",
		DenyList: denyList("*:*.env", "cmd.run:git push --force", "cmd.run:rm -rf", "fs.write:${workspace}/vendor/lock", "*:${home}/.ssh"),
		Capabilities: []Capability{
			{ToolPattern: "fs.read", PathAllowlist: []string{"${workspace}", "/usr", "/logs/*/today"}},
			{ToolPattern: "fs.write", PathAllowlist: []string{"${workspace}", "/tmp"}},
			{ToolPattern: "fs.write", PathAllowlist: []string{"${workspace}/deploy/prod"}, RequireApproval: true},
			{ToolPattern: "web.fetch", DomainAllowlist: []string{"pypi.org"}},
			{
				ToolPattern:        "*.run",
				CommandAllowlist:   []string{"cat", "git", "curl", "rm", "grep", "mv", "python", "mytool", "${workspace}/bin/make-all"},
				InspectCommands:    true,
				RequireApprovalFor: []string{"discards"},
			},
			{ToolPattern: "cmd.run", CommandAllowlist: []string{"git tag"}, RequireApproval: true},
		},
	}
}

func commandQuestion(tb testing.TB, command string) Question {
	tb.Helper()
	arguments, err := json.Marshal(map[string]string{"command": command, "cwd": "/h/w"})
	testbed.Check(tb, err)
	q := question(tb, "cmd.run", string(arguments))
	q.Caller.Folders = seal.Folders{Workspace: "/h/w", Home: "/h"}
	return q
}

// inspectedCases have each command's outcome where a context denies what it does not grant.
var inspectedCases = map[string]string{
	"cat a > /tmp/b && curl https://pypi.org": "allow",
	"cd src && echo $PWD":                     "allow",
	"A=1":                                     "allow",
	"cat *.py /logs/*.d/today":                "allow",
	"git stash push --force":                  "2003 command_unreadable",
	"git stash push":                          "allow",
	"rm -r build":                             "allow",
	"bin/make-all":                            "allow",
	"mytool /etc/passwd":                      "allow",

	"cat .env":                   "2001 deny_list",
	"cat .en*":                   "2001 deny_list",
	"cat src/*":                  "2001 deny_list",
	"cat ~/.s?h/config":          "2001 deny_list",
	"cat /H/.SSH/config":         "2001 deny_list",
	"cat /etc/shadow $X .env":    "2001 deny_list",
	"git -C . push origin -f":    "2001 deny_list",
	"rm a --recursive --force":   "2001 deny_list",
	"rm -r vendor":               "2001 deny_list",
	"rm -r /h":                   "2001 deny_list",
	"mytool --file=.env":         "2001 deny_list",
	"mytool .e*":                 "2001 deny_list",
	"grep -r x src":              "2001 deny_list_below",
	"cat /etc/shadow":            "2002 path_not_allowed",
	"cat /h/w2/a.py":             "2002 path_not_allowed",
	"cat /h/w*w/a.py":            "2002 path_not_allowed",
	"cat /logs/**/today":         "2001 deny_list",
	"cat a > /usr/b":             "2002 path_not_allowed",
	"cat ../a":                   "2003 command_unreadable",
	"cat $X":                     "2003 command_unreadable",
	"ls":                         "2003 command_not_allowed",
	"bin/other":                  "2003 command_not_allowed",
	"curl https://x.example":     "2004 domain_not_allowed",
	"git fetch":                  "2004 url_missing",
	"git push":                   "2006 no_capability",
	"python -c 1":                "2006 no_capability",
	"git reset --hard":           "2000 held",
	"git -C . tag v1":            "2000 held",
	"rm -r deploy":               "2000 held",
	"git tag v1; cat /etc/hosts": "2002 path_not_allowed",
}

func TestAnInspectedCommandIsJudgedAsItsParts(t *testing.T) {
	t.Parallel()
	holding := coder()
	holding.Name = "holding"
	holding.Otherwise = OtherwiseHold
	policy := compile(t, Source{Contexts: []Context{coder(), holding}})
	for command, want := range inspectedCases {
		q := commandQuestion(t, command)
		if got := policy.Evaluate(t.Context(), q); outcome(got) != want {
			t.Errorf("%s: got %s, want %s: %v", command, outcome(got), want, got.Denial)
		}
		if want != "allow" && want != "2001 deny_list" {
			want = "2000 held"
		}
		q.Caller.Context = holding.Name
		if got := policy.Evaluate(t.Context(), q); outcome(got) != want || got.Held != (len(got.Holds) > 0) {
			t.Errorf("%s, otherwise hold: got %s %q, want %s", command, outcome(got), got.Holds, want)
		}
	}
}

func TestADenialNamesThePartAndNoEntry(t *testing.T) {
	t.Parallel()
	policy := compile(t, Source{Contexts: []Context{coder()}})
	for command, want := range map[string]string{
		"git status && cat /etc/shadow": "the part 'cat /etc/shadow' reads '/etc/shadow'",
		"rm -r vendor":                  "name files or folders that leave it out",
		"cat a; cat $X":                 "write its value out",
	} {
		message := policy.Evaluate(t.Context(), commandQuestion(t, command)).Denial.Message
		if !strings.Contains(message, want) || strings.Contains(message, "lock") {
			t.Errorf("%s: got %s", command, message)
		}
	}
}

func TestTheWorkingFolderAndWhatStandsBesideACommand(t *testing.T) {
	t.Parallel()
	policy := compile(t, Source{Contexts: []Context{coder()}, Tools: []Tool{{Pattern: "box.run", PathBase: "/h/w"}}})
	for arguments, want := range map[string]string{
		`{"command": "cat a"}`:                                    "allow",
		`{"command": "cat a", "workdir": "src"}`:                  "allow",
		`{"command": "cat a", "cwd": "/etc"}`:                     "2002 path_not_allowed",
		`{"cwd": "/etc", "steps": [{"command": "cat a"}]}`:        "2002 path_not_allowed",
		`{"command": "cat a", "cwd": "/h/w", "workdir": "/etc"}`:  "2003 command_unreadable",
		`{"command": "cat a", "directory": "/etc"}`:               "2003 command_unreadable",
		`{"command": "cat a", "env": {"A": "b"}}`:                 "2003 command_unreadable",
		`{"command": "cat", "args": ["it's", ".env"]}`:            "2001 deny_list",
		`{"command": ["cat", "*", "$X"]}`:                         "allow",
		`{"command": ["cat"], "args": ["/etc/hosts"]}`:            "2002 path_not_allowed",
		`{"command": "git push --force"}`:                         "2001 deny_list",
		`{"command": "cat a", "shell": "python"}`:                 "2006 no_capability",
		`{"a": {"command": "cat a"}, "b": {"command": "cat /b"}}`: "2002 path_not_allowed",
	} {
		q := question(t, "box.run", arguments)
		q.Caller.Folders = seal.Folders{Workspace: "/h/w", Home: "/h"}
		if got := policy.Evaluate(t.Context(), q); outcome(got) != want {
			t.Errorf("%s: got %s, want %s: %v", arguments, outcome(got), want, got.Denial)
		}
	}
}

func TestFoldersInPathEntries(t *testing.T) {
	t.Parallel()
	policy := compile(t, Source{Contexts: []Context{coder()}})
	for _, c := range []struct{ workspace, home, path, want string }{
		{workspace: "/h/w", home: "/h", path: "/h/w/a", want: "allow"},
		{workspace: "/h/w", home: "/h", path: "/h/W/a", want: "2002 path_not_allowed"},
		{workspace: "/", home: "/h", path: "/etc/a", want: "allow"},
		{workspace: "/", home: "/", path: "/.ssh/a", want: "2001 deny_list"},
		{workspace: "/*", home: "/h", path: "/etc/a", want: "2002 path_not_allowed"},
		{workspace: "/*", home: "/h", path: "/*/a", want: "allow"},
		{workspace: "/", home: "/é", path: "/E\u0301/.ssh", want: "2001 deny_list"},
		{workspace: "", home: "/h", path: "/h/w/a", want: "2002 path_not_allowed"},
		{workspace: "", home: "/h", path: "/${workspace}/a", want: "2002 path_not_allowed"},
		{workspace: "/h/w", home: "", path: "/usr/a", want: "2001 deny_list"},
		{workspace: "/h/w", home: "/h", path: "/h/w/../.ssh", want: "2002 path_unreadable"},
	} {
		q := question(t, "fs.read", `{"path": "`+c.path+`"}`)
		q.Caller.Folders = seal.Folders{Workspace: c.workspace, Home: c.home}
		if got := outcome(policy.Evaluate(t.Context(), q)); got != c.want {
			t.Errorf("%+v: got %s", c, got)
		}
	}
}

func TestTheFilesOfAWorkspaceShareOneAnswer(t *testing.T) {
	t.Parallel()
	policy := compile(t, Source{Contexts: []Context{coder()}})
	found := policy.contexts["test"]
	keys := map[string]bool{}
	for _, name := range []string{"a.py", "b.py", "src/c.py"} {
		q := question(t, "fs.read", `{"path": "/h/w/`+name+`"}`)
		q.Caller.Folders = seal.Folders{Workspace: "/h/w", Home: "/h"}
		facts := policy.factsOf(&q)
		shown := found.index().narrow(q.Call.Tool, &facts)
		reach := found.index().reachOf(&shown, &facts)
		reduced := reduce(&reach, &facts)
		keys[string(appendInputKey(nil, &q, &reduced, &shown))] = true
	}
	if len(keys) != 1 {
		t.Errorf("three files have %d keys", len(keys))
	}
}

func TestOtherwiseHoldLeavesPatternsAndRulesToDeny(t *testing.T) {
	t.Parallel()
	context := coder()
	context.Otherwise = OtherwiseHold
	const rules = `package seal.rules
deny contains "no sending" if { some effect in input.call.effects; effect.kind == "web.send" }`
	policy := compile(t, Source{Contexts: []Context{context}, Modules: map[string]string{"rules.rego": rules}})
	if got := policy.Evaluate(t.Context(), commandQuestion(t, "git push")); outcome(got) != "2000 rule" || len(got.Effects) == 0 {
		t.Errorf("a rule: got %s, with the effects %v", outcome(got), got.Effects)
	}
	for patterns, want := range map[string]string{"cmd.run": "allow", "fs.*": "2000 session_patterns"} {
		q := commandQuestion(t, "cat a")
		q.Caller.ToolPatterns = []string{patterns}
		if got := outcome(policy.Evaluate(t.Context(), q)); got != want {
			t.Errorf("a session of %s: got %s", patterns, got)
		}
	}
	// The deny list cannot rule this path out, and speaks before the session's patterns do.
	q := question(t, "fs.read", `{"path": "/a/../b"}`)
	q.Caller.ToolPatterns = []string{"web.*"}
	if got := policy.Evaluate(t.Context(), q); got.Denial == nil || got.Held {
		t.Errorf("outside the session's patterns: got %s", outcome(got))
	}
}

func TestEachRunIsChargedToItsOwnCapability(t *testing.T) {
	t.Parallel()
	policy := compile(t, Source{Contexts: []Context{{Name: "test", Capabilities: []Capability{
		{ToolPattern: "cmd.run", CommandAllowlist: []string{"cat", "date"}, InspectCommands: true},
		{ToolPattern: "cmd.run", CommandAllowlist: []string{"deploy", "date"}},
		{ToolPattern: "fs.read"},
	}}}})
	for command, want := range map[string][][]int{
		"cat a; cat b":       {{0}},
		"cd /a && deploy":    {{1}},
		"date; deploy; date": {{1}},
		"cat a; deploy":      {{0}, {1}},
		"echo":               {{0, 1}},
	} {
		verdict := policy.Evaluate(t.Context(), commandQuestion(t, command))
		var got [][]int
		for _, grants := range append([][]Grant{verdict.Grants}, verdict.OtherGrants...) {
			var ranks []int
			for _, grant := range grants {
				ranks = append(ranks, grant.Rank)
			}
			got = append(got, ranks)
		}
		if !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, want %v", command, got, want)
		}
	}
}

func (g generator) inspectingContext() Context {
	c := Context{Name: "test", Otherwise: g.one("", OtherwiseHold)}
	for range g.IntN(4) {
		c.DenyList = append(c.DenyList, denyList(g.one("*", "fs.*", "fs.write", "cmd.run")+":"+g.one(
			"*.env", "a/b", "${home}/.ssh", "${workspace}/a/*", "${state}", "/h/**/key", "git push -f", "rm -rf", "rm é", "b.test"))...)
	}
	for range 2 + g.IntN(4) {
		capability := Capability{ToolPattern: g.one("*", "fs.*", "fs.*", "fs.read", "web.*"), RequireApproval: g.IntN(6) == 0}
		capability.PathAllowlist = g.allowlist("/", "/h/*", "${workspace}", "${workspace}/a", "${home}/*/a", "${home}/**/b", "${bundle}")
		c.Capabilities = append(c.Capabilities, capability)
	}
	for i := range 1 + g.IntN(2) {
		c.Capabilities = append(c.Capabilities, Capability{
			ToolPattern:        g.one("cmd.run", "*.run"),
			CommandAllowlist:   g.allowlist("cat", "git", "git push", "rm", "grep", "curl", "${workspace}", "./x", "mytool"),
			InspectCommands:    i == 0,
			RequireApproval:    g.IntN(5) == 0,
			RequireApprovalFor: g.allowlist("discards", "reveals"),
		})
	}
	return c
}

func (g generator) inspectedQuestion(t *testing.T) Question {
	t.Helper()
	var commands []string
	for range 1 + g.IntN(2) {
		file := g.one("a", "a/b", "c/b", ".env", "*", "a/*.py", "~/.ssh/k", "/h", "/H/w/a", "/etc", "é", "$X")
		commands = append(commands, g.one("cat ", "rm -r ", "rm -f -r ", "grep -r x ", "mytool ", "./x ", "echo > ")+file,
			g.one("", "", "git push origin --force", "git push", "git reset --hard", "git reset", "export", "curl https://b.test"))
	}
	q := commandQuestion(t, strings.Join(commands, "\n"))
	if g.IntN(4) == 0 {
		q = question(t, "fs.read", `{"paths": [`+g.one(`"/h/w/a"`, `"/h/w/c/b"`, `"/h/.ssh"`, `"/h/w/a", "/h/x/a"`, `"/h/w/.."`)+`]}`)
	} else {
		q.Call.Tool = g.one("cmd.run", "cmd.run", "box.run")
	}
	q.Caller.Folders = seal.Folders{Workspace: g.one("/h/w", "/h/w", "/h", ""), Home: g.one("/h", "/h", "/h/w", "")}
	if g.IntN(8) == 0 {
		q.Caller.ToolPatterns = []string{g.one("cmd.*", "fs.*")}
	}
	return q
}

// FuzzPartsAgreeWithTheLibrary holds narrowed and remembered answers, joined in Go, to what stock opa says of the whole input.
func FuzzPartsAgreeWithTheLibrary(f *testing.F) {
	for seed := range uint64(40) {
		f.Add(seed)
	}
	policy := compile(f, Source{})
	f.Fuzz(func(t *testing.T, seed uint64) {
		g := generator{rand.New(rand.NewPCG(seed, 2))}
		context := g.inspectingContext()
		found := prepareContext(context)
		policy.contexts["test"] = found
		policy.answers = cache.New[*answer](answerCacheBytes)
		for range 25 {
			q := g.inspectedQuestion(t)
			facts := policy.factsOf(&q)
			result, err := policy.library.eval(t.Context(), wholeInput(&q, &facts, found), q.RuleTimeout)
			testbed.Check(t, err)
			want := Verdict{}
			if plain := readAnswer(result); !allows(result) {
				want.Denial = &seal.Error{Code: plain.code, Reason: plain.reason}
			}
			if got := policy.Evaluate(t.Context(), q); outcome(got) != outcome(want) {
				text, _ := json.Marshal(context)
				t.Fatalf("pdp says %s, and the library %v\n%s %s by %+v\n%s", outcome(got), result, q.Call.Tool, q.Call.Arguments.Raw(), q.Caller, text)
			}
		}
	})
}
