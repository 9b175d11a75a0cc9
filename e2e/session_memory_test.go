package e2e_test

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

func mailBundle(t *testing.T) string {
	bundle := t.TempDir()
	testbed.Check(t, os.Mkdir(filepath.Join(bundle, "contexts"), 0o700))
	for name, text := range map[string]string{
		"tools.yaml": "[{tool: mail.read, effect: read}, {tool: mail.send, effect: write, targets: [to], returns: []}]",
		"contexts/mail.yaml": `{name: mail, flow: {after_untrusted: deny}, capabilities: [{tool_pattern: mail.read},
  {tool_pattern: mail.send, budget: {argument: size, total: 2}}]}`,
	} {
		testbed.Check(t, os.WriteFile(filepath.Join(bundle, name), []byte(text), 0o600))
	}
	return bundle
}

// mailStory reads on one server, and then sends on the one that next returns.
func mailStory(t *testing.T, first *testbed.PDP, next func() *testbed.PDP) {
	agent := first.NewAgentWith(t, "mail", object{"task": "Write to ann@example.com"})
	want := func(server *testbed.PDP, tool, to, reason string) {
		t.Helper()
		reply := server.Decide(t, agent.Call(t, tool, object{"to": to, "size": 1}))
		if (reply.Status == http.StatusOK) != (reason == "") || !strings.Contains(reply.String(), reason) {
			t.Fatalf("%s to %s: got %s, want %q", tool, to, reply, reason)
		}
	}
	want(first, "mail.send", "eve@example.org", "")
	want(first, "mail.read", "", "")
	second := next()
	want(second, "mail.send", "eve@example.org", "untrusted_flow")
	want(second, "mail.send", "ann@example.com", "")
	want(second, "mail.send", "ann@example.com", `"budget"`)

	wantText(t, second.Operate(t, http.MethodDelete, "/v1/seal/memories/"+agent.Execution, nil).String(), `"cleared"`)
	wantText(t, second.AuditText(t), `"MemoryCleared"`)
	want(first, "mail.send", "eve@example.org", "")
}

func TestAMemorySurvivesAKill(t *testing.T) {
	t.Parallel()
	server := testbed.StartPDP(t, mailBundle(t))
	mailStory(t, server, func() *testbed.PDP {
		server.Kill()
		server.Restart(t)
		return server
	})
}

func TestReplicasShareAMemory(t *testing.T) {
	t.Parallel()
	bundle := mailBundle(t)
	flags := testbed.StartRedis(t).Flags()
	first := testbed.StartPDP(t, bundle, flags...)
	second := testbed.StartPDP(t, bundle, flags...)
	mailStory(t, first, func() *testbed.PDP { return second })
}

func TestAfterTheWebTheCodingPresetAsksBeforeAnythingLeaves(t *testing.T) {
	d := newDesk(t)
	want := func(verdict string, commands ...string) {
		t.Helper()
		for _, command := range commands {
			if answer := d.shell("claude", command); answer.verdict() != verdict {
				t.Errorf("%s: got %+v, want %s", command, answer, verdict)
			}
		}
	}
	want("pass", "cat README.md", "curl -s https://pypi.org/simple/")
	want("ask", "curl -s https://pypi.org/simple/secret")
	want("pass", "echo https://example.org > src/main.py", "go test ./...", "npm test", "uv run pytest", "cargo test", "git commit -am x")
	d.must("session", "forget", "one")
	want("pass", "curl -s https://pypi.org/simple/secret")
}
