//go:build unix

package e2e_test

import (
	"cmp"
	"encoding/json"
	"io"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
)

// desk is a developer's home folder, with the project app and the coding preset.
type desk struct {
	t                        *testing.T
	home, app, bundle, state string
}

func newDesk(t *testing.T) *desk {
	t.Parallel()
	home, err := filepath.EvalSymlinks(t.TempDir())
	testbed.Check(t, err)
	d := &desk{t: t, home: home, app: home + "/app", bundle: home + "/policy", state: home + "/.local/state/pdp-hook"}
	for _, name := range []string{"app/README.md", "app/.env", "app/.env.example", "app/src/main.py", ".ssh/id_ed25519", ".bashrc"} {
		d.put(name, "text\n")
	}
	testbed.Check(t, os.Symlink(home+"/.ssh", d.app+"/keys"))
	testbed.Check(t, os.Symlink(".env", d.app+"/settings.txt"))
	wantText(t, d.must("init", "policy", "--preset", "coding"), "pdp hook install")
	return d
}

func (d *desk) put(name, text string) {
	file := filepath.Join(d.home, name)
	testbed.Check(d.t, os.MkdirAll(filepath.Dir(file), 0o700))
	testbed.Check(d.t, os.WriteFile(file, []byte(text), 0o600))
}

// command runs in the home folder, and sees nothing of the real machine's agents.
func (d *desk) command(args ...string) *exec.Cmd {
	cmd := testbed.Command(testbed.Binary(d.t), args...)
	cmd.Dir = d.home
	cmd.Env = []string{"HOME=" + d.home, "PATH=" + d.home, "GORACE=atexit_sleep_ms=0"}
	return cmd
}

type hookAnswer struct {
	status         int
	stdout, stderr string
}

func (d *desk) run(stdin string, args ...string) hookAnswer {
	var stdout, stderr strings.Builder
	cmd := d.command(args...)
	cmd.Stdin = strings.NewReader(stdin)
	cmd.Stdout = &stdout
	cmd.Stderr = &stderr
	_ = cmd.Run() // The status tells.
	return hookAnswer{status: cmd.ProcessState.ExitCode(), stdout: stdout.String(), stderr: stderr.String()}
}

func (d *desk) must(args ...string) string {
	d.t.Helper()
	answer := d.run("", args...)
	if answer.status != 0 {
		d.t.Fatalf("pdp %q: %+v", args, answer)
	}
	return answer.stdout
}

func (d *desk) hookWords(agent string, flags ...string) []string {
	return append([]string{"hook", "--agent", agent, "--bundle", d.bundle, "--context", "coding"}, flags...)
}

func (d *desk) event(tool string, arguments map[string]string) string {
	text, _ := json.Marshal(map[string]any{
		"hook_event_name": "PreToolUse", "session_id": "one", "cwd": d.app, "tool_name": tool, "tool_input": arguments, "new_field": 1,
	})
	return string(text)
}

func (d *desk) shell(agent, command string) hookAnswer {
	return d.run(d.event("Bash", map[string]string{"command": command}), d.hookWords(agent)...)
}

var policyDenial = regexp.MustCompile(`^pdp denied this call \(200\d `)

// verdict is what Claude Code does with an answer.
func (a hookAnswer) verdict() string {
	switch {
	case a == hookAnswer{}:
		return "pass"
	case a.status == 0 && strings.Contains(a.stdout, `"permissionDecision":"ask"`):
		return "ask"
	case a.status == 2 && policyDenial.MatchString(a.stderr):
		return "deny"
	}
	return "failure"
}

func TestTheHookUnderTheCodingPreset(t *testing.T) {
	d := newDesk(t)
	for want, commands := range map[string][]string{
		"pass": {
			"git diff --stat | tail -5", "go test ./... > /tmp/test.log 2>&1", "cd src && head -n 9 ../README.md", "rg TODO",
			"cat > plan.md <<'END'\ncat .env\nEND", "for f in src/*; do wc -c \"$f\"; done", "head .env.example",
		},
		"deny": {"tail .env", "head .e?v", "head settings.txt", "cd keys; base64 id_ed25519", "echo x >> ~/.bashrc", "rm -r ../policy"},
		"ask":  {"git -C src push", "git reset --hard", "cat /srv/notes.txt", "grep -r x .", "node -e 1", "$(echo ls)"},
	} {
		for _, command := range commands {
			if answer := d.shell("claude", command); answer.verdict() != want {
				t.Errorf("%s: got %+v, want %s", command, answer, want)
			}
		}
	}
	for _, c := range []struct {
		tool, want string
		arguments  map[string]string
	}{
		{"Grep", "pass", map[string]string{"pattern": "main"}},
		{"Grep", "deny", map[string]string{"pattern": "KEY", "glob": ".env"}},
		{"Write", "pass", map[string]string{"file_path": "large.txt", "content": strings.Repeat("x", 5<<20)}},
		{"Write", "deny", map[string]string{"file_path": ".claude/settings.json"}},
		{"TodoWrite", "pass", map[string]string{}},
		{"mcp__bank__pay", "ask", map[string]string{}},
	} {
		if answer := d.run(d.event(c.tool, c.arguments), d.hookWords("claude")...); answer.verdict() != c.want {
			t.Errorf("%s %.80v: got %+v, want %s", c.tool, c.arguments, answer, c.want)
		}
	}
	wantText(t, d.must("audit", "verify"), "Intact: 25 records")
	wantText(t, d.must("audit", "search", "--decision", "deny"), "subject=claude", "execution=one", ".env")
}

func TestABrokenHookBlocks(t *testing.T) {
	d := newDesk(t)
	d.put("broken/contexts/coding.yaml", "name: [")
	server, err := statedir.Open(d.home + "/server")
	testbed.Check(t, err)
	defer server.Close()
	honest := d.event("Bash", map[string]string{"command": "ls"})
	for _, c := range []struct{ stdin, flag, cause string }{
		{stdin: " ", cause: "JSON"},
		{stdin: honest[:20], cause: "JSON"},
		{stdin: `{"hook_event_name": "PreToolUse"}`, cause: "session_id"},
		{stdin: d.event("Bash", map[string]string{}), cause: "command"},
		{stdin: honest + strings.Repeat(" ", 16<<20), cause: "larger than 16 MiB"},
		{flag: "--no-such-flag", cause: "no-such-flag"},
		{flag: "--agent=other", cause: "is not claude"},
		{flag: "--bundle=", cause: "--bundle"},
		{flag: "--bundle=missing", cause: "missing does not load"},
		{flag: "--bundle=broken", cause: "coding.yaml"},
		{flag: "--context=other", cause: "no SecurityContext 'other'"},
		{flag: "--state=.bashrc/state", cause: "not a directory"},
		{flag: "--state=server", cause: "belongs to pdp serve"},
	} {
		answer := d.run(cmp.Or(c.stdin, honest), d.hookWords("codex", strings.Fields(c.flag)...)...)
		if answer.status != 2 || !strings.Contains(answer.stderr, c.cause) {
			t.Errorf("%.60q %s: got %+v, want status 2 and %q", c.stdin, c.flag, answer, c.cause)
		}
	}
	wantText(t, d.must("audit", "search"), "reason=bad_event", "reason=bundle_unavailable", "reason=unknown_context")
	if answer := d.run(`{"hook_event_name": "Notification"}`, d.hookWords("claude", "--bundle=broken")...); answer.verdict() != "pass" {
		t.Errorf("an event of no use: %+v", answer)
	}
}

func TestASignalToTheHookBlocks(t *testing.T) {
	d := newDesk(t)
	for _, signal := range []os.Signal{syscall.SIGTERM, syscall.SIGINT, syscall.SIGHUP} {
		cmd := d.command(d.hookWords("claude")...)
		stdin, err := cmd.StdinPipe()
		testbed.Check(t, err)
		process := testbed.Start(t, cmd)
		// This is more than a pipe holds, so the hook has begun to read when the write returns.
		_, err = io.WriteString(stdin, strings.Repeat(" ", 2<<20))
		testbed.Check(t, err)
		testbed.Check(t, process.Signal(signal))
		if status := process.ExitCode(t); status != 2 || !strings.Contains(process.Log(t), "blocked") {
			t.Errorf("%v: got status %d and %q", signal, status, process.Log(t))
		}
	}
}

func TestHooksThatRunAtOnceShareOneLimitAndOneLog(t *testing.T) {
	d := newDesk(t)
	d.put("limited/contexts/coding.yaml", `{name: coding, capabilities: [{tool_pattern: "*", rate_limit: {calls: 3, per_seconds: 86400}}]}`)
	d.bundle = d.home + "/limited"
	var passed atomic.Int32
	var hooks sync.WaitGroup
	for range 8 {
		hooks.Go(func() {
			answer := d.shell("claude", "ls")
			if answer.verdict() == "pass" {
				passed.Add(1)
			} else if !strings.Contains(answer.stderr, "2005") {
				t.Errorf("got %+v", answer)
			}
		})
	}
	hooks.Wait()
	if passed.Load() != 3 {
		t.Errorf("%d calls passed a limit of 3", passed.Load())
	}
	wantText(t, d.must("audit", "verify", "--state", d.state), "Intact: 8 records")
}

var approveCommand = regexp.MustCompile(`pdp (approvals approve (\w+) --state \S+)`)

// held returns the command that approves a held call, and the id in it.
func (d *desk) held(command string) (approve, id string) {
	d.t.Helper()
	answer := d.shell("codex", command)
	match := approveCommand.FindStringSubmatch(answer.stderr)
	if answer.status != 2 || answer.stdout != "" || match == nil {
		d.t.Fatalf("%s: got %+v, want a hold", command, answer)
	}
	return match[1], match[2]
}

func TestAPersonApprovesAHooksHoldWithNoServer(t *testing.T) {
	d := newDesk(t)
	approve, id := d.held("git push")
	wantText(t, d.must("approvals", "list"), id, "git push")
	wantText(t, d.shell("codex", "pdp "+approve).stderr, "2001 hook_protected")
	d.must(strings.Fields(approve)...)
	d.held("git push origin other")
	if answer := d.shell("codex", "git push"); answer.verdict() != "pass" {
		t.Errorf("after the approval: %+v", answer)
	}
	_, second := d.held("git push")
	d.must("approvals", "reject", second, "--reason", "not today")
	wantText(t, d.shell("codex", "git push").stderr, "approval_rejected", "not today")
	wantText(t, d.must("audit", "search"), "ApprovalGranted", "approved by")
}

func TestTheHooksConsoleKeepsNoHookWaiting(t *testing.T) {
	d := newDesk(t)
	_, id := d.held("git push")
	console := testbed.Start(t, d.command("hook", "console"))
	var link []string
	console.Await(t, func() bool {
		link = regexp.MustCompile(`(http://\S+/)#key=(\w+)\n`).FindStringSubmatch(console.Log(t))
		return link != nil
	})
	ask := func(method, path, key string) string {
		request, err := http.NewRequestWithContext(t.Context(), method, link[1]+path, nil)
		testbed.Check(t, err)
		request.Header.Set("Authorization", "Bearer "+key)
		response, err := http.DefaultClient.Do(request)
		testbed.Check(t, err)
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		testbed.Check(t, err)
		return response.Status + " " + string(body)
	}
	wantText(t, ask("GET", "v1/audit", "wrong"), "401")
	wantText(t, ask("GET", "v1/audit", link[2]), "HOLD", id)
	wantText(t, ask("POST", "v1/approvals/"+id+"/approve", link[2]), "200 OK")
	if answer := d.shell("codex", "git push"); answer.verdict() != "pass" {
		t.Errorf("beside the console: %+v", answer)
	}
	wantText(t, ask("GET", "v1/audit/proofs/2", link[2]), "200 OK", "ALLOW")

	listeners := []string{"--http", "unix://h", "--grpc", "unix://g", "--admin", "unix://a"}
	server := testbed.Start(t, d.command(append([]string{"serve", "--bundle", d.bundle, "--state", d.state}, listeners...)...))
	if server.ExitCode(t) == 0 || !strings.Contains(server.Log(t), "pdp hook console") {
		t.Errorf("a server on the hooks' folder: %s", server.Log(t))
	}
}

func TestInstallIsTheSecondOfTwoCommands(t *testing.T) {
	d := newDesk(t)
	wantText(t, d.run("", "hook", "install").stderr, "no coding agent was found")
	const own = "{\n  \"model\": \"mine\"\n}\n"
	d.put(".claude/settings.json", own)
	d.put(".codex/config.toml", "")
	wantText(t, d.must("hook", "install"), "claude: the hook is in", "codex: ", "blocked by policy (2001", "`ls`: it passes", "/hooks")
	wantText(t, d.must("hook", "install", "--agent", "claude"), "was already in")
	wantText(t, d.must("hook", "uninstall"), "claude: the hook is removed", "gemini: there is no hook")
	if text, _ := os.ReadFile(d.home + "/.claude/settings.json"); string(text) != own {
		t.Errorf("the settings became %s", text)
	}

	wantText(t, d.run("", "hook", "install", "--context", "other").stderr, "it has: coding")
	wantText(t, d.run("", "hook", "install", "--bundle", "missing").stderr, "does not load")
	d.put("open/contexts/all.yaml", `{name: all, capabilities: [{tool_pattern: "*"}]}`)
	d.put(".codex/config.toml", "[features]\nhooks = false\n")
	answer := d.run("", "hook", "install", "--agent", "codex", "--bundle", "open")
	if answer.status != 1 {
		t.Errorf("with hooks switched off: %+v", answer)
	}
	wantText(t, answer.stdout+answer.stderr, "the context all", "does not deny", "switches the hook off")
}
