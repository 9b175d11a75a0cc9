package e2e_test

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/node"
)

func TestARestartKeepsRateLimits(t *testing.T) {
	t.Parallel()
	bundle := t.TempDir()
	testbed.Check(t, os.Mkdir(filepath.Join(bundle, "contexts"), 0o700))
	testbed.Check(t, os.WriteFile(filepath.Join(bundle, "contexts", "scarce.yaml"),
		[]byte("{name: scarce, capabilities: [{tool_pattern: echo, rate_limit: {calls: 2, per_seconds: 36000}}]}"), 0o600))
	pdp := testbed.StartPDP(t, bundle)
	agent := pdp.NewAgent(t, "scarce")
	wantAnswer(t, pdp.Decide(t, agent.Call(t, "echo", nil)), http.StatusOK)
	auditStop(t, pdp)
	pdp.Restart(t)
	wantAnswer(t, pdp.Decide(t, agent.Call(t, "echo", nil)), http.StatusOK)
	pdp.Kill()
	pdp.Restart(t)
	wantAnswer(t, pdp.Decide(t, agent.Call(t, "echo", nil)), http.StatusTooManyRequests)
}

func TestDamagedStateIsNamedAndOpensNothing(t *testing.T) {
	t.Parallel()
	pdp := startPDP(t)
	agent := pdp.NewAgent(t, "worker")
	spent := agent.Call(t, "echo", nil)
	wantAnswer(t, pdp.Decide(t, spent), http.StatusOK)

	testbed.Check(t, os.Remove(filepath.Join(pdp.State, "lock")))
	wantNoStart(t, pdp.State, "in use by another pdp process")

	pdp.Kill()
	files, err := filepath.Glob(filepath.Join(pdp.State, "replay", "*.seen"))
	if err != nil || len(files) != 1 {
		t.Fatalf("the replay files are %v: %v", files, err)
	}
	testbed.Check(t, os.Truncate(files[0], 0))
	pdp.Restart(t)
	if denial := pdp.Decide(t, spent).Denial(); denial.Code != 1003 || !strings.Contains(pdp.Log(t), files[0]) {
		t.Errorf("the replay got %+v, and the log is:\n%s", denial, pdp.Log(t))
	}
	wantAnswer(t, pdp.Decide(t, agent.Call(t, "echo", nil)), http.StatusOK)

	sessions := filepath.Join(pdp.State, "sessions.db")
	testbed.Check(t, os.Truncate(sessions, 10_000))
	testbed.Eventually(t, "the damage to be found", func() bool { return strings.Contains(pdp.Log(t), sessions+" is damaged") })
	wantAnswer(t, pdp.Decide(t, agent.Call(t, "echo", nil)), http.StatusServiceUnavailable)
	pdp.Kill()
	wantNoStart(t, pdp.State, sessions+" is damaged")
}

func wantNoStart(t *testing.T, state, cause string) {
	t.Helper()
	parts, err := node.Open(t.Context(), node.Config{Bundle: "testdata/bundle", State: state})
	if err == nil {
		testbed.Check(t, parts.Close())
	}
	if err == nil || !strings.Contains(err.Error(), cause) {
		t.Fatalf("the start got %v, want %q", err, cause)
	}
}
