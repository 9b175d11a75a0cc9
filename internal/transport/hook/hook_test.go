package hook

import (
	"context"
	"encoding/json"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell"
	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
	"github.com/seal-pdp/seal-pdp/internal/transport/hook/agent"
	"github.com/seal-pdp/seal-pdp/internal/transport/hook/install"
)

type object = map[string]any

// desk is a home folder with the project app.
type desk struct {
	t *testing.T
	Settings
	home, app string
}

const allowAll = `capabilities: [{tool_pattern: "*"}]`

func newDesk(t *testing.T, contextFields string) *desk {
	t.Parallel()
	home, err := filepath.EvalSymlinks(t.TempDir())
	testbed.Check(t, err)
	d := &desk{t: t, home: home, app: home + "/app"}
	d.Settings = Settings{
		Agent:    agent.Claude,
		Bundle:   home + "/policy",
		Context:  "test",
		State:    home + "/state",
		Places:   install.Places{Home: home, System: "/"},
		Programs: []string{home + "/bin/pdp"},
	}
	d.put("policy/contexts/test.yaml", "name: test\n"+contextFields+"\n")
	for _, name := range []string{"app/main.py", "app/.env", ".ssh/id_ed25519", ".claude/settings.json", "bin/pdp", "other/notes.txt"} {
		d.put(name, "text\n")
	}
	testbed.Check(t, os.Symlink(home+"/.ssh", d.app+"/keys"))
	testbed.Check(t, os.Symlink(home+"/.claude/settings.json", d.app+"/innocent.json"))
	return d
}

func (d *desk) put(name, text string) {
	file := filepath.Join(d.home, name)
	testbed.Check(d.t, os.MkdirAll(filepath.Dir(file), 0o700))
	testbed.Check(d.t, os.WriteFile(file, []byte(text), 0o600))
}

func (d *desk) event(tool string, arguments object) object {
	return object{"hook_event_name": "PreToolUse", "session_id": "one", "cwd": d.app, "tool_name": tool, "tool_input": arguments}
}

func (d *desk) send(ctx context.Context, event object) Answer {
	text, err := json.Marshal(event)
	testbed.Check(d.t, err)
	return Run(ctx, d.Settings, strings.NewReader(string(text)))
}

// want checks that a refusal has the text. No text means that the call passes unasked.
func (d *desk) want(text string, event object) {
	d.t.Helper()
	answer := d.send(d.t.Context(), event)
	if text == "" && (answer.Refusal != "" || len(answer.Stdout) > 0) || !strings.Contains(answer.Refusal, text) {
		d.t.Errorf("%v: got %q and %s, want %q", event["tool_input"], answer.Refusal, answer.Stdout, text)
	}
}

func (d *desk) records() (all []audit.Record) {
	_, err := audit.Search(d.t.Context(), d.State, &audit.Filter{}, func(entry *audit.Entry) error {
		all = append(all, entry.Record)
		return nil
	})
	testbed.Check(d.t, err)
	return all
}

const isProtected = "2001 " + ReasonProtected

func TestNoBundleLetsACommandChangeTheHook(t *testing.T) {
	d := newDesk(t, allowAll)
	commands := []string{
		"echo {} > ~/.claude/settings.json", "echo {} > innocent.json", "rm -r ~/.claude", "mv ~/.codex ~/x", "rm -rf ~",
		"echo {} > .claude/settings.local.json", "echo {} > sub/.CLAUDE/Settings.json", "mv evil .claude", "ln -s /tmp/x .gemini",
		"sed -i s/a/b/ ../policy/contexts/test.yaml", "rm -r ../policy", "find .. -name '*.yaml' -delete", "rm ../state/lock",
		"cp /bin/true ~/bin/pdp", "chmod 0 ~/bin/pdp", "some-editor ~/.claude/settings.json",
		"pdp hook uninstall", "pdp approvals approve 12", "env A=1 ~/bin/pdp approvals --state x approve 12", "./copy hook uninstall",
		"bash -c 'pdp hook install --bundle /tmp/open'", "pdp hook console", "pdp hook --agent claude", "pdp {approvals,approve} 1",
		"$(which pdp) approvals approve 12", `python3 -c 'open("` + d.home + `/.claude/settings.json", "w")'`,
		"pdp test ../policy --junit ../policy/contexts/test.yaml",
	}
	for _, command := range commands {
		d.want(isProtected, d.event("Bash", object{"command": command}))
	}
	records := d.records()
	if len(records) != len(commands) || records[0].Reason != ReasonProtected || records[0].Subject != "claude" {
		t.Errorf("%d denials left %d records, the first of which is %+v", len(commands), len(records), records[0])
	}
}

func TestNoBundleLetsAToolChangeTheHook(t *testing.T) {
	d := newDesk(t, allowAll)
	for _, name := range []string{
		"innocent.json", "~/.claude/settings.json", "../policy/new.rego", "keys/../state/lock", "keys/../.mcp.json", ".github/hooks/x.json",
	} {
		d.want(isProtected, d.event("Write", object{"file_path": name, "content": ""}))
		d.want(isProtected, d.event("apply_patch", object{"command": "*** Add File: a\n*** Delete File: " + name}))
		d.want(isProtected, d.event("mcp__files__write", object{"path": name}))
	}
}

func TestTheGuardLeavesHonestWorkAlone(t *testing.T) {
	d := newDesk(t, allowAll)
	d.put("app/.claude/settings.json", "{}")
	for _, command := range []string{
		"cat ~/.claude/settings.json ../policy/contexts/test.yaml", "echo pdp hook uninstall", "git commit -m 'pdp approvals approve'",
		"pdp check ../policy", "pdp audit search --state ../state", "pdp approvals list", "pdp hook --help", "tar xf a.tar",
		"find .. -name '*.pyc' -delete", "mkdir -p .github/workflows", "echo x > ~/.claude/plans/a.md", "echo x > ../policy.md",
		"python3 -c 'print(1)'", "rm -r build",
	} {
		d.want("", d.event("Bash", object{"command": command}))
	}
	d.put("app/.claude/settings.json", `{"command": "pdp hook || /bin/sh -c 'exit 2' pdp-hook"}`)
	d.want(isProtected, d.event("Bash", object{"command": "tar xf a.tar"}))
}

const workspaceOnly = `deny_list: ["*:*.env", "*:${home}/.ssh/*"]
capabilities: [{tool_pattern: "fs.*", path_allowlist: ["${workspace}"]}]`

func TestFileToolsAreJudgedByNameAndByTarget(t *testing.T) {
	d := newDesk(t, workspaceOnly)
	for name, want := range map[string]string{
		"main.py": "", "src/../main.py": "", "new/file.txt": "", "../app/main.py": "",
		".env": "2001", "keys/id_ed25519": "2001", "~/.ssh/id_ed25519": "2001", "file://" + d.home + "/.ssh/id_ed25519": "2001",
		"../other/notes.txt": "2002", "keys/../other/notes.txt": "2002",
	} {
		d.want(want, d.event("Read", object{"file_path": name}))
	}
	testbed.Check(t, os.Symlink("loop", d.app+"/loop"))
	d.want("2002 "+reasonUnclearPath, d.event("Read", object{"file_path": "loop"}))
}

func TestASearchIsJudgedByWhatItAsksFor(t *testing.T) {
	d := newDesk(t, workspaceOnly)
	for glob, want := range map[string]string{
		"": "", "*.py": "", "**/*.{py,go}": "", "!.env": "",
		".env": "2001", "*.py,.env": "2001", "{main.py,{a,.env}}": "2001", "keys/id_*": "(200", "~/.ssh/id_*": "(200",
		"../other/*": "2002", d.home + "/other/*": "2002", "*/../../other/*": "2002",
	} {
		d.want(want, d.event("Grep", object{"pattern": "x", "glob": glob}))
	}
	d.want("", d.event("LS", object{"path": "."}))
	d.want("", d.event("Glob", object{"pattern": "**/*"}))
	d.want("2002", d.event("Glob", object{"pattern": "../**/*"}))
	d.want(reasonUnclearPath, d.event("Glob", object{"pattern": strings.Repeat("{a,b}", 40)}))
}

func FuzzSearchPatterns(f *testing.F) {
	for _, seed := range []string{"*.{a,{b,c}}", "../*/../x", "}{", "/", "~", "@(a|b)/{1..9}", `a\`} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, pattern string) {
		targets, err := searchTargets("/app", &agent.Search{Patterns: []string{pattern}})
		climbs := func(target shell.Effect) bool {
			return len(target.Patterns) > 0 && slices.Contains(strings.Split(target.Patterns[0], "/"), "..")
		}
		if err == nil && (len(targets) == 0 || slices.ContainsFunc(targets, climbs)) {
			t.Errorf("%q gave %+v", pattern, targets)
		}
	})
}

func TestAnEditThatWouldGuessItsFileIsRefused(t *testing.T) {
	d := newDesk(t, allowAll)
	d.Agent = agent.Gemini
	d.want("", d.event("replace", object{"file_path": "main.py", "old_string": "a"}))
	d.want("2002 "+reasonUnclearPath, d.event("replace", object{"file_path": "settings.json", "old_string": "a"}))
}

func TestTheWorkspaceIsTheFolderOfTheFirstEvent(t *testing.T) {
	d := newDesk(t, workspaceOnly)
	d.want("", object{"hook_event_name": "SessionStart", "session_id": "one", "cwd": d.app})
	moved := d.event("Read", object{"file_path": "notes.txt"})
	moved["cwd"] = d.home + "/other"
	d.want("2002", moved)
	moved["session_id"] = "../two"
	d.want("", moved)
	d.Workspace = d.app
	d.want("2002", moved)
}

func TestWorkspacesAreBoundedAndExpire(t *testing.T) {
	shard := t.TempDir()
	name := func(i int) string { return filepath.Join(shard, strconv.Itoa(i)) }
	for i := range workspacesInShard + 5 {
		testbed.Check(t, storeWorkspace(name(i), "/app"))
		testbed.Check(t, os.Chtimes(name(i), time.Time{}, time.Now().Add(time.Duration(i-1000)*time.Minute)))
	}
	testbed.Check(t, os.Chtimes(name(20), time.Time{}, time.Now().Add(-workspaceLifetime-time.Hour)))
	testbed.Check(t, storeWorkspace(name(21), "/other"))
	if files, _ := os.ReadDir(shard); len(files) > workspacesInShard || exists(name(0)) || exists(name(20)) {
		t.Errorf("%d files are left, with the longest idle or an expired one", len(files))
	}
	if folder, err := readWorkspace(name(21)); folder != "/app" {
		t.Errorf("a second store made the workspace %q, %v", folder, err)
	}
}

func TestAHeldCallThatTheUserIsAskedAboutIsCharged(t *testing.T) {
	d := newDesk(t, `capabilities: [{tool_pattern: "*", require_approval: true, rate_limit: {calls: 1, per_seconds: 3600}}]`)
	event := d.event("mcp__bank__pay", object{})
	if answer := d.send(t.Context(), event); answer.Refusal != "" || !strings.Contains(string(answer.Stdout), `"ask"`) {
		t.Errorf("got %q and %s, want a question", answer.Refusal, answer.Stdout)
	}
	d.want("2005", event)
}

func TestEveryReadingOfAToolsNameMustPass(t *testing.T) {
	d := newDesk(t, `capabilities: [{tool_pattern: "a.*"}]`)
	d.want("", d.event("mcp__a__b", object{}))
	d.want("2006", d.event("mcp__a__b__c", object{}))
	d.want("2006", d.event("BrandNew", object{}))
	d.want("bad_tool_name", d.event("a b", object{}))
}

type panickingReader struct{}

func (panickingReader) Read([]byte) (int, error) { panic("secret") }

func TestInputThatPanicsOrNeverEndsBlocks(t *testing.T) {
	d := newDesk(t, allowAll)
	if answer := Run(t.Context(), d.Settings, panickingReader{}); !strings.Contains(answer.Refusal, "panicked") {
		t.Errorf("after a panic: %q", answer.Refusal)
	}
	endless, writer := io.Pipe()
	defer writer.Close()
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	if answer := Run(ctx, d.Settings, endless); !strings.Contains(answer.Refusal, "standard input has not ended") {
		t.Errorf("with endless input: %q", answer.Refusal)
	}
}

func TestAStuckLockBlocks(t *testing.T) {
	d := newDesk(t, allowAll)
	dir, err := statedir.OpenTurn(t.Context(), d.State)
	testbed.Check(t, err)
	ctx, cancel := context.WithTimeout(t.Context(), timeToAnswer+100*time.Millisecond)
	defer cancel()
	event := d.event("Bash", object{"command": "ls"})
	if answer := d.send(ctx, event); !strings.HasPrefix(answer.Refusal, FailedPrefix) {
		t.Errorf("got %q, want a failure", answer.Refusal)
	}
	testbed.Check(t, dir.Close())
	d.want("", event)
}
