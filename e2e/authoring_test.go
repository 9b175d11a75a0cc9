package e2e_test

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// authorDesk is an empty folder, and a shell in it that finds pdp and the named programs.
type authorDesk struct {
	dir string
	env []string
}

func newAuthorDesk(t *testing.T, parts ...string) *authorDesk {
	t.Helper()
	bin := t.TempDir()
	testbed.Check(t, os.Symlink(testbed.Binary(t), filepath.Join(bin, "pdp")))
	for _, part := range append(parts, "bash") {
		testbed.Check(t, os.Symlink(testbed.Part(t, part), filepath.Join(bin, part)))
	}
	return &authorDesk{t.TempDir(), []string{
		"PATH=" + bin + string(os.PathListSeparator) + os.Getenv("PATH"),
		"GORACE=atexit_sleep_ms=0", "REGAL_DISABLE_VERSION_CHECK=true",
	}}
}

// copyIn gives the desk its own copy of some of the repository's folders, as a reader has them in a clone.
func (d *authorDesk) copyIn(t *testing.T, folders ...string) {
	t.Helper()
	for _, folder := range folders {
		testbed.Check(t, os.CopyFS(filepath.Join(d.dir, folder), os.DirFS(testbed.Path(t, folder))))
	}
}

func (d *authorDesk) command(script string) *exec.Cmd {
	cmd := testbed.Command("bash", "-ec", script)
	cmd.Dir, cmd.Env = d.dir, append(cmd.Environ(), d.env...)
	return cmd
}

// gives reports whether the script ends with the status and prints each wanted line, in which … is any text.
func (d *authorDesk) gives(t *testing.T, script string, status int, want string) bool {
	t.Helper()
	cmd := d.command(script)
	output, _ := cmd.CombinedOutput()
	pattern := strings.NewReplacer("…", ".*", "\n", "(?s:.*)").Replace(regexp.QuoteMeta(strings.TrimSpace(want)))
	if cmd.ProcessState.ExitCode() == status && regexp.MustCompile(pattern).Match(output) {
		return true
	}
	t.Logf("%s\ngave status %d and:\n%s\nwant status %d and:\n%s", script, cmd.ProcessState.ExitCode(), output, status, want)
	return false
}

func (d *authorDesk) must(t *testing.T, script string, status int, want string) {
	t.Helper()
	if !d.gives(t, script, status, want) {
		t.FailNow()
	}
}

// follow runs a page's shell blocks, and holds each to the text block after it.
func (d *authorDesk) follow(t *testing.T, page string) {
	t.Helper()
	d.run(t, testbed.Blocks(t, page))
}

// run gives the commands their own state folder and addresses, through the environment.
func (d *authorDesk) run(t *testing.T, blocks []testbed.Block) {
	t.Helper()
	admin, decide := testbed.FreeAddress(t), testbed.FreeAddress(t)
	d.env = append(d.env, "PDP_STATE="+filepath.Join(t.TempDir(), "state"), "PDP_ADMIN="+admin,
		"PDP_HTTP="+decide, "PDP_GRPC="+testbed.FreeAddress(t), "PDP_URL=http://"+decide+"/v1/decide")
	blocks = append(blocks, testbed.Block{})
	for i, block := range blocks {
		if block.Language != "sh" {
			continue
		}
		status, want := strings.Count(block.Text, "# exits 1"), ""
		if blocks[i+1].Language == "text" {
			want = blocks[i+1].Text
		}
		switch {
		case strings.HasPrefix(block.Text, "pdp serve"):
			testbed.Start(t, d.command("exec "+block.Text)).Await(t, func() bool { return testbed.Listening(admin) })
		case strings.HasPrefix(block.Text, "pdp call"): // A new revision takes a moment to go live.
			testbed.Eventually(t, "the page's verdict", func() bool { return d.gives(t, block.Text, status, want) })
		default:
			d.must(t, block.Text, status, want)
		}
	}
}

func TestTutorialRunsAsWritten(t *testing.T) {
	t.Parallel()
	newAuthorDesk(t, "openssl").follow(t, "docs/start/tutorial.md")
}

func TestStockToolsRunAsDocumented(t *testing.T) {
	t.Parallel()
	desk := newAuthorDesk(t, "opa", "regal")
	desk.must(t, "pdp init policy", 0, "")
	desk.follow(t, "docs/policy/testing.md")
	desk.must(t, "opa test -b '"+testbed.Path(t, "testdata/policies/payments")+"'", 0, "PASS")

	// A call with no record must not pass for one that no rule objects to.
	desk.must(t, `echo 'test_new if not testing.request("assistant", "new", {})' >> for-opa/seal/rules/refunds/refunds_test.rego
		opa test -b for-opa`, 2, "no input is recorded")
}

func TestAuthorsCommandsExitByOutcome(t *testing.T) {
	t.Parallel()
	desk := newAuthorDesk(t)
	desk.must(t, `pdp init good; for copy in warns fails broken; do cp -r good $copy; done
		echo '{name: b, capabilities: [{tool_pattern: fs.read}]}' > warns/contexts/b.yaml
		echo '[{context: assistant, tool: fs.delete, expect: allow}]' > fails/tests/b.yaml
		echo 'deny contains "no" if input.call.tol' >> broken/seal/rules/refunds/refunds.rego
		mkdir untested; cp -r good/contexts untested`, 0, "")
	const eval = "eval --context assistant --tool fs.read --bundle "
	for _, c := range []struct {
		args       string
		status     int
		text, json string
	}{
		{"init new-$$", 0, "wrote 9 files", `"contexts/assistant.yaml"`},
		{"init good", 2, "is not empty", "is not empty"},
		{"export good good/out", 2, "inside the bundle", "inside the bundle"},
		{"check good --strict", 0, "0 errors, 0 warnings", `"warnings": []`},
		{"check warns", 0, "warning: contexts/b.yaml:1:", `"kind": "no_allowlist"`},
		{"check warns --strict", 1, "1 warning", `"kind": "no_allowlist"`},
		{"check broken", 2, "seal/rules/refunds/refunds.rego:18: input.call.tol", `"line": 18`},
		{eval + `good --args '{"path": "/workspace/a"}'`, 0, "allow", `"allow": true`},
		{eval + "good --explain", 1, "the call names no path", `"reason": "path_missing"`},
		{eval + "good --args '{'", 2, "not JSON", "not JSON"},
		{eval + "good --now noon", 2, "--now must be", "--now must be"},
		{eval + "absent", 2, "cannot open", `"file": "absent"`},
		{"test good", 0, "12 passed, 0 failed", `"passed": 12`},
		{"test fails", 1, "FAIL tests/b.yaml:1…\nexpected allow, got deny 2001", `"failed": 1`},
		{"test untested", 1, "has no tests", `"tests": []`},
		{"test broken", 2, "input.call.tol", `"line": 18`},
	} {
		t.Run(c.args, func(t *testing.T) {
			t.Parallel()
			desk.must(t, "pdp "+c.args, c.status, c.text)
			cmd := desk.command("pdp " + c.args + " --json")
			if out, _ := cmd.Output(); cmd.ProcessState.ExitCode() != c.status || !json.Valid(out) || !strings.Contains(string(out), c.json) {
				t.Errorf("--json gave status %d and %s; want %d and JSON with %s", cmd.ProcessState.ExitCode(), out, c.status, c.json)
			}
		})
	}
}

func TestWatchRunsAgainAndSurvivesABrokenSave(t *testing.T) {
	t.Parallel()
	desk := newAuthorDesk(t)
	desk.must(t, "pdp init policy", 0, "")
	watcher := testbed.Start(t, desk.command("exec pdp test policy --watch --junit policy/report.xml"))
	for _, step := range []struct{ edit, want string }{
		{"true", "12 passed, 0 failed"},
		{"echo '[{' > policy/tests/b.yaml", "invalid YAML"},
		{"echo '[{context: assistant, tool: other, expect: allow}]' > policy/tests/b.yaml", "12 passed, 1 failed"},
	} {
		desk.must(t, step.edit, 0, "")
		watcher.Await(t, func() bool { return strings.Contains(watcher.Log(t), step.want) })
	}
	testbed.Eventually(t, "the report", func() bool { return desk.gives(t, "cat policy/report.xml", 0, `tests="13" failures="1"`) })
	testbed.Check(t, watcher.Signal(os.Interrupt))
	if status := watcher.ExitCode(t); status != 0 {
		t.Errorf("an interrupt gave status %d", status)
	}
}
