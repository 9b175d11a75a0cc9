package e2e_test

import (
	"crypto/ed25519"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

const (
	changeLive = `name: worker
capabilities:
  - {tool_pattern: fs.read, path_allowlist: [/workspace]}
  - {tool_pattern: echo, rate_limit: {calls: 2, per_seconds: 3600}}
`
	changeCandidate = `name: worker
capabilities:
  - {tool_pattern: fs.read, path_allowlist: [/workspace/docs, /srv]}
  - {tool_pattern: echo, rate_limit: {calls: 2, per_seconds: 3600}}
`
)

// changeBundle returns a bundle folder with one file of contexts.
func changeBundle(t *testing.T, contexts string) string {
	t.Helper()
	dir := t.TempDir()
	testbed.Check(t, os.Mkdir(filepath.Join(dir, "contexts"), 0o700))
	testbed.Check(t, os.WriteFile(filepath.Join(dir, "contexts", "worker.yaml"), []byte(contexts), 0o600))
	return dir
}

func changeArchive(t *testing.T, folder string) string {
	t.Helper()
	archive := filepath.Join(t.TempDir(), "bundle.tar.gz")
	changeCommand(t, 0, "bundle", "build", folder, "-o", archive, "--allow-untested")
	return archive
}

func changeCall(t *testing.T, pdp *testbed.PDP, agent *testbed.Agent, status int, tool string, arguments object) {
	t.Helper()
	if reply := pdp.Decide(t, agent.Call(t, tool, arguments)); reply.Status != status {
		t.Fatalf("%s %v: got %v, want %d", tool, arguments, reply, status)
	}
}

func TestAChangeIsTriedBeforeItGoesLive(t *testing.T) {
	t.Parallel()
	candidate := changeArchive(t, changeBundle(t, changeCandidate))
	pdp := testbed.StartPDP(t, changeBundle(t, changeLive), "--shadow", candidate, "--audit-resources")
	agent := pdp.NewAgent(t, "worker")
	changeCall(t, pdp, agent, http.StatusOK, "fs.read", object{"path": "/workspace//src/a.go", "note": "unrecorded"})
	changeCall(t, pdp, agent, http.StatusForbidden, "fs.read", object{"path": "/srv/a"})
	// Both calls fit the limit only if the shadow takes nothing from it.
	for _, status := range []int{http.StatusOK, http.StatusOK, http.StatusTooManyRequests} {
		changeCall(t, pdp, agent, status, "echo", object{})
	}

	t.Run("shadow", func(t *testing.T) {
		var report testbed.Reply
		testbed.Eventually(t, "the shadow to judge every call", func() bool {
			report = pdp.Operate(t, http.MethodGet, "/v1/shadow", nil)
			return strings.Contains(string(report.Body), `"agreed":3,"would_allow":1,"would_deny":1,"dropped":0`)
		})
		wantText(t, string(report.Body), agent.Subject, `"shadow":{"decision":"DENY","code":2002`)
		metrics := testbed.Send(t, pdp.Admin, testbed.Request{Method: http.MethodGet, Target: "/metrics"})
		wantText(t, string(metrics.Body), `pdp_shadow_calls_total{result="would_deny"} 1`)
		anonymous := testbed.Request{Method: http.MethodGet, Target: "/v1/shadow"}
		if reply := testbed.Send(t, pdp.Admin, anonymous); reply.Status != http.StatusUnauthorized {
			t.Errorf("without the operator's token: got %v", reply)
		}
		if log := pdp.AuditText(t); strings.Count(log, "ShadowDisagreed") != 2 || strings.Contains(log, "unrecorded") {
			t.Errorf("want two disagreements and no other argument in the log:\n%s", log)
		}
	})
	t.Run("diff", func(t *testing.T) {
		out, _ := changeCommand(t, 1, "diff", pdp.Bundle, candidate, "--fail-on-widen", "--calls", pdp.State)
		wantText(t, out, `fs.read {"path":"/srv"}`, "The same: 3, newly allowed: 1, newly denied: 1, not judged: 0")
		out, _ = changeCommand(t, 0, "diff", pdp.Bundle, candidate, "--json")
		wantText(t, out, `"safe": false`, `"effect": "widens"`)
	})
	t.Run("learn", func(t *testing.T) {
		out, _ := changeCommand(t, 0, "learn", pdp.State, "--json")
		var lesson struct{ YAML string }
		testbed.Check(t, json.Unmarshal([]byte(out), &lesson))
		out, _ = changeCommand(t, 0, "diff", pdp.Bundle, changeBundle(t, lesson.YAML), "--calls", pdp.State)
		wantText(t, out, "gains /workspace/src/a.go", "The same: 5, newly allowed: 0, newly denied: 0, not judged: 0")
	})
	t.Run("a broken candidate changes nothing", func(t *testing.T) {
		testbed.Check(t, os.WriteFile(candidate, []byte("half"), 0o600))
		testbed.Eventually(t, "the shadow to report the failed load", func() bool {
			return strings.Contains(string(pdp.Operate(t, http.MethodGet, "/v1/shadow", nil).Body), `"error":`)
		})
		changeCall(t, pdp, agent, http.StatusOK, "fs.read", object{"path": "/workspace/a"})
	})
}

func TestResourcesAreRecordedOnlyWhenAskedFor(t *testing.T) {
	t.Parallel()
	pdp := testbed.StartPDP(t, changeBundle(t, changeLive))
	changeCall(t, pdp, pdp.NewAgent(t, "worker"), http.StatusOK, "fs.read", object{"path": "/workspace/private"})
	if log := pdp.AuditText(t); strings.Contains(log, "/workspace/private") {
		t.Errorf("the log holds the path:\n%s", log)
	}
	out, notes := changeCommand(t, 1, "learn", pdp.State)
	if wantText(t, notes, "--audit-resources"); out != "" {
		t.Errorf("learnt %q from nothing", out)
	}
	out, _ = changeCommand(t, 0, "diff", pdp.Bundle, changeBundle(t, changeCandidate), "--calls", pdp.State)
	wantText(t, out, "not judged: 1", "--audit-resources")
	wantText(t, pdp.Operate(t, http.MethodGet, "/v1/shadow", nil).String(), "404", "--shadow")
}

func TestAFolderDoesNotDifferFromItsArchive(t *testing.T) {
	t.Parallel()
	folder := filepath.Join(t.TempDir(), "starter")
	changeCommand(t, 0, "init", folder)
	out, _ := changeCommand(t, 0, "diff", folder, changeArchive(t, folder), "--fail-on-widen")
	wantText(t, out, "No change")
}

func TestAChangeWithBadInputIsRefused(t *testing.T) {
	t.Parallel()
	good, broken := changeBundle(t, changeLive), changeBundle(t, "name: worker\ngrants: []\n")
	_, notes := changeCommand(t, 2, "diff", good, broken)
	wantText(t, notes, "contexts/worker.yaml:2", "(in NEW)")
	_, notes = changeCommand(t, 2, "diff", good, good, "--calls", filepath.Join(good, "contexts", "worker.yaml"))
	wantText(t, notes, "no audit record")

	public, private, err := ed25519.GenerateKey(nil)
	testbed.Check(t, err)
	dir := t.TempDir()
	saveKey := func(kind string, der []byte, err error) string {
		testbed.Check(t, err)
		path := filepath.Join(dir, kind+".pem")
		testbed.Check(t, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind + " KEY", Bytes: der}), 0o600))
		return path
	}
	signed := filepath.Join(dir, "signed.tar.gz")
	der, err := x509.MarshalPKCS8PrivateKey(private)
	changeCommand(t, 0, "bundle", "build", good, "-o", signed, "--allow-untested", "--sign", saveKey("PRIVATE", der, err))
	der, err = x509.MarshalPKIXPublicKey(public)
	server := testbed.Start(t, testbed.Command(testbed.Binary(t), "serve", "--bundle", signed, "--bundle-key", saveKey("PUBLIC", der, err),
		"--shadow", good, "--state", filepath.Join(dir, "state"),
		"--grpc", testbed.FreeAddress(t), "--http", testbed.FreeAddress(t), "--admin", testbed.FreeAddress(t)))
	if status := server.ExitCode(t); status != 2 {
		t.Errorf("with an unsigned candidate the server ended with status %d, want 2", status)
	}
	wantText(t, server.Log(t), "the shadow bundle does not load", "not signed")
}
