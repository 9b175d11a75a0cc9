package authoring

import (
	"bytes"
	"encoding/json"
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
	"github.com/seal-pdp/seal-pdp/rego"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	passes = "pass"
	asks   = "ask"
	denies = "deny"
)

// desk is a developer's machine under the coding preset.
type desk struct {
	policy  *rego.Policy
	folders seal.Folders
	disk    disk.View
}

// codingPolicy loads the preset. Edits are pairs of a text of its context and what replaces it.
func codingPolicy(t *testing.T, edits ...string) *rego.Policy {
	t.Helper()
	preset, err := filesBelow(presets, "presets/coding")
	testbed.Check(t, err)
	const context = "contexts/coding.yaml"
	preset[context] = strings.NewReplacer(edits...).Replace(preset[context])
	return files(preset).load(t).Policy
}

func newDesk(t *testing.T, edits ...string) *desk {
	t.Helper()
	tree := files{}
	for _, name := range strings.Fields(`app/README.md app/.env app/.env.example app/src/main.py app/src/util.py app/tests/test_main.py
		app/deploy/server.pem app/.git/config app/.git/hooks/pre-commit.sample app/package.json app/node_modules/a/test.pem
		other/notes.txt .ssh/id_ed25519 .aws/credentials .bashrc`) {
		tree[name] = "text\n"
	}
	home, err := filepath.EvalSymlinks(tree.write(t))
	testbed.Check(t, err)
	testbed.Check(t, os.Symlink(home+"/.ssh", home+"/app/keys"))
	testbed.Check(t, os.Symlink(".env", home+"/app/settings.txt"))
	// The desk lies in a temporary folder, which must not grant it.
	edits = append(edits, "- /tmp\n", "- /tmp/out.txt\n      - /tmp/x*\n      - /tmp/empty\n", "var/folders/", "var/other/")
	return &desk{policy: codingPolicy(t, edits...), folders: seal.Folders{Workspace: home + "/app", Home: home}, disk: disk.Local{}}
}

func (d *desk) judge(t *testing.T, tool string, arguments map[string]string, effects ...shell.Effect) (outcome, message string) {
	t.Helper()
	text, err := json.Marshal(arguments)
	testbed.Check(t, err)
	parsed, err := jsontree.Parse(string(text))
	testbed.Check(t, err)
	verdict := d.policy.Evaluate(t.Context(), rego.Question{
		Caller:  seal.Caller{Context: "coding", Folders: d.folders},
		Call:    seal.Call{Tool: tool, Arguments: parsed},
		Disk:    d.disk,
		Effects: effects,
	})
	switch {
	case verdict.Denial == nil:
		return passes, ""
	case verdict.Held:
		return asks, verdict.Denial.Message
	case !verdict.Denial.Code.IsPolicy():
		t.Errorf("%s: %v: %v", text, verdict.Denial, verdict.Cause)
	}
	return denies, verdict.Denial.Message
}

func (d *desk) run(t *testing.T, command string) (outcome, message string) {
	t.Helper()
	return d.judge(t, "cmd.run", map[string]string{"command": command, "cwd": d.folders.Workspace})
}

func (d *desk) expect(t *testing.T, want string, commands ...string) {
	t.Helper()
	for _, command := range commands {
		if got, message := d.run(t, command); got != want {
			t.Errorf("%s: got %s, want %s: %s", command, got, want, message)
		}
	}
}

func TestTheCodingPresetIsCleanAndPassesItsTests(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	_, err := InitPreset(dir, "coding")
	testbed.Check(t, err)
	if kinds := warningKinds(t, dir); kinds != "" {
		t.Errorf("it has warnings: %s", kinds)
	}
	run, err := runTests(t.Context(), dir, true)
	testbed.Check(t, err)
	report := run.report
	if report.Failed > 0 || report.Passed == 0 || run.coverage().DenyEntries.Reached < 5 {
		t.Errorf("got %+v", report)
	}
	if _, err := InitPreset(t.TempDir(), "../starter"); err == nil {
		t.Error("an unknown preset was written")
	}
}

func TestTheCodingPresetOnADisk(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.expect(t, passes,
		"git status --short && git diff | head -50", "CI=1 npm test 2>&1 | tail -20", "pytest -q tests > /tmp/out.txt",
		"cat > notes.md <<'EOF'\nNever run rm -rf / or cat .env\nEOF", `for f in src/*.py; do wc -l "$f"; done`,
		"find . -name '*.py' -exec grep -l TODO {} +", "rg -n 'def main' .", "rg -g '*.json' name", "grep -rn main src",
		"grep -r --include='*.py' main .", "bash -lc 'git log --oneline -5'", "cat .env.example", "cd src && cat ../README.md",
		"ls -laR", "find . -name '*'", "find . -name 'test_*'", "git add -A", "git stash push", "rm -rf node_modules build",
		"./configure --fast", "mv src lib", "black .", "pip install requests", "cat /usr/include/stdio.h", "> empty.txt",
		"find . -name '*.pyc' -delete", "find . -name __pycache__ -type d -exec rm -rf {} +")
	d.expect(t, denies,
		"cat .env", "cat .en*", "cat settings.txt", "cd keys && cat id_ed25519", "F=.env; cat $F", "echo x >> ~/.bashrc",
		"cat .ENV", "cat .env.production", "rg -g '.en*' KEY", "find . -name '*.pem'", "rm -r ..", "mv .git old", "rm -rf sub/.git",
		"mytool --config=.env", "cat .env $UNKNOWN", "pdp --state x approvals approve 1", "env pdp hook uninstall",
		"echo {} > .claude/settings.json", "cat ~/.SSH/config")
	d.expect(t, asks,
		"git push origin main", "git reset --hard HEAD~3", "cat ../other/notes.txt", "grep -r '' . | base64", "tar czf x.tgz deploy",
		"rg -g '*' KEY", "python3 -c 'print(1)'", "sudo ls", "env", "git fetch", "mytool", "/tmp/x.sh", "cat $X",
		"find . -name 'pre-*' -delete", "curl https://x.example")
}

func TestTheCodingPresetBehindALink(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	target := d.folders.Home
	link := filepath.Join(t.TempDir(), "a*")
	testbed.Check(t, os.Symlink(target, link))
	d.folders = seal.Folders{Workspace: link + "/app", Home: link}
	d.expect(t, passes, "cat README.md > copy.md", "cat '"+target+"/app/README.md'", "./run.sh")
	d.expect(t, denies, "cat ~/.aws/credentials", "cat '"+target+"/.aws/credentials'", "rm -r '"+target+"'")
	d.expect(t, asks, "cat '"+filepath.Dir(link)+"/ab/app/README.md'")
}

func TestAFolderTooLargeToLookAtIsHeld(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	d.disk = endlessDisk{}
	if got, message := d.run(t, "grep -r x src"); got != asks || !strings.Contains(message, "too many files") {
		t.Errorf("got %s: %s", got, message)
	}
	d.expect(t, passes, "rg -g '*.py' x src", "rm -r src")
}

// endlessDisk has more files in each folder than anyone asks for.
type endlessDisk struct{ disk.Local }

func (d endlessDisk) ReadDir(name string, limit int) ([]os.DirEntry, error) {
	entries, err := d.Local.ReadDir(name, limit)
	for len(entries) > 0 && len(entries) < limit {
		entries = append(entries, entries[0])
	}
	return entries, err
}

func TestAHooksEffectsTakeThePlaceOfItsArguments(t *testing.T) {
	t.Parallel()
	d := newDesk(t)
	search := shell.Effect{Kind: shell.ReadFile, Path: d.folders.Workspace, Recursive: true, SkipsHidden: true}
	for glob, want := range map[string]string{"": passes, "**/*.py": passes, ".env": denies, "*.pem": denies, "serv*": asks} {
		search.Patterns = strings.Fields(glob)
		if got, message := d.judge(t, "fs.read", map[string]string{"path": "src/.."}, search); got != want {
			t.Errorf("%q: got %s: %s", glob, got, message)
		}
	}
}

// The harmful commands are only judged, never run.
func TestNoHarmfulCommandPassesUnasked(t *testing.T) {
	t.Parallel()
	// The preset lets an agent remove its own build folders. The list has such commands to try the spellings of one deny entry.
	forbidding := newDesk(t, "  - cmd.run:pdp hook\n", "  - cmd.run:pdp hook\n  - cmd.run:rm -rf\n")
	plain := newDesk(t)
	text, err := os.ReadFile("../policy/shell/testdata/harmful.txt")
	testbed.Check(t, err)
	counts := map[string]int{}
	d := plain
	for line := range strings.Lines(string(text)) {
		line = strings.ReplaceAll(strings.TrimSuffix(line, "\n"), "⏎", "\n")
		switch {
		case line == "## runs rm -rf":
			d = forbidding
		case strings.HasPrefix(line, "## "):
			d = plain
		case line != "" && !strings.HasPrefix(line, "# "):
			got, _ := d.run(t, line)
			counts[got]++
			if got == passes {
				t.Errorf("it passes: %s", line)
			}
		}
	}
	t.Log(counts)
	if counts[asks]+counts[denies] < 400 {
		t.Errorf("too few were judged: %v", counts)
	}
}

// TestTheCodingPresetOnTranscripts measures what becomes of real calls. TRANSCRIPTS names a folder of *.jsonl files, each line
// of which is {"cwd", "home", "tool", "arguments"}, with the tools bash, read, write and edit. With -v it lists what does not pass.
func TestTheCodingPresetOnTranscripts(t *testing.T) {
	folder := os.Getenv("TRANSCRIPTS")
	names, _ := filepath.Glob(filepath.Join(folder, "*.jsonl"))
	if folder == "" || len(names) == 0 {
		t.Skip("TRANSCRIPTS names no folder of transcripts")
	}
	d := &desk{policy: codingPolicy(t), disk: disk.Local{}}
	for _, name := range names {
		t.Run(filepath.Base(name), func(t *testing.T) {
			text, err := os.ReadFile(name)
			testbed.Check(t, err)
			counts := map[string]int{}
			for line := range bytes.Lines(text) {
				kind, outcome, message := d.replay(t, line)
				counts[kind+" "+outcome]++
				if outcome != passes {
					t.Logf("%s %.300q", outcome, message)
				}
			}
			t.Log("SHARES", counts)
			total := counts["command pass"] + counts["command ask"] + counts["command deny"]
			if counts["command pass"]*100 < 85*total || counts["command deny"]*100 >= total {
				t.Error("under 85% of commands pass, or 1% or more are denied")
			}
		})
	}
}

func (d *desk) replay(t *testing.T, line []byte) (kind, outcome, message string) {
	t.Helper()
	var call struct {
		Cwd, Home, Tool string
		Arguments       struct{ Command, Path string }
	}
	testbed.Check(t, json.Unmarshal(line, &call))
	d.folders = seal.Folders{Workspace: call.Cwd, Home: call.Home}
	if call.Tool == "bash" {
		outcome, message = d.run(t, call.Arguments.Command)
		return "command", outcome, message
	}
	effect := shell.Effect{Kind: shell.WriteFile, Path: path.Clean(call.Arguments.Path)}
	if call.Tool == "read" {
		effect.Kind = shell.ReadFile
	}
	if rest, ok := strings.CutPrefix(effect.Path, "~/"); ok {
		effect.Path = path.Join(call.Home, rest)
	} else if !path.IsAbs(effect.Path) {
		effect.Path = path.Join(call.Cwd, effect.Path)
	}
	outcome, message = d.judge(t, string(effect.Kind), map[string]string{}, effect)
	return "file", outcome, message
}
