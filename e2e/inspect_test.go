package e2e_test

import (
	"net/http"
	"path/filepath"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

func TestAServerInspectsCommandsInASessionsFolders(t *testing.T) {
	t.Parallel()
	bundle := filepath.Join(t.TempDir(), "policy")
	wantPDPExit(t, 0, "wrote", "init", bundle, "--preset", "coding")
	server := testbed.StartPDP(t, bundle)
	agent := server.NewAgentWith(t, "coding", testbed.Object{"workspace": "/h/app", "home": "/h"})
	server.Restart(t)
	run := func(agent *testbed.Agent, command string) testbed.Reply {
		return server.Decide(t, agent.Call(t, "cmd.run", testbed.Object{"command": command, "cwd": "/h/app", "workspace": "/"}))
	}
	wantAnswer(t, run(agent, "pytest -q > out.txt"), http.StatusOK)
	wantAnswer(t, run(agent, "ls; cat ~/.ssh/config"), http.StatusForbidden, "2001", "cat ~/.ssh/config")
	wantAnswer(t, run(agent, "cat /h/other/a"), http.StatusForbidden, "held", "approval_id")
	wantAnswer(t, run(server.NewAgent(t, "coding"), "cat a"), http.StatusForbidden, "2001", "no value for")
}

func TestEvalExplainsEffectsAndReadsItsArguments(t *testing.T) {
	t.Parallel()
	desk := newAuthorDesk(t)
	const eval = "pdp eval --bundle policy --context coding --workspace /h/app --home /h --tool cmd.run --explain"
	desk.must(t, `pdp init policy --preset coding && echo '{"command": "cat a > /tmp/b", "cwd": "/h/app"}' > call.json`, 0, "")
	desk.must(t, eval+" --args @call.json", 0, "effect fs.read /h/app/a: allow")
	desk.must(t, eval+" --args - < call.json", 0, "effect fs.write /tmp/b: allow")
	desk.must(t, eval+" --args @missing.json", 2, "missing.json")
	desk.must(t, eval+" --workspace app", 2, "absolute")
}
