//go:build unix

package e2e_test

import (
	"bytes"
	"encoding/json"
	"math/rand/v2"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// auditCommand runs pdp audit, and wants a status and some words in what it prints.
func auditCommand(t *testing.T, state string, status int, words string, args ...string) string {
	t.Helper()
	stdout, stderr := changeCommand(t, status, append([]string{"audit", args[0], "--state", state}, args[1:]...)...)
	if !strings.Contains(stdout+stderr, words) {
		t.Fatalf("pdp audit %v printed no %q:\n%s%s", args, words, stdout, stderr)
	}
	return stdout
}

func auditDecide(t *testing.T, pdp *testbed.PDP, body []byte) testbed.Denial {
	t.Helper()
	return pdp.Decide(t, body).Denial()
}

func auditStop(t *testing.T, pdp *testbed.PDP) {
	t.Helper()
	testbed.Check(t, pdp.Signal(syscall.SIGTERM))
	if status := pdp.ExitCode(t); status != 0 {
		t.Fatalf("the server exited with %d", status)
	}
}

func TestAnAuditorGetsProof(t *testing.T) {
	t.Parallel()
	pdp := startPDP(t, "--audit-unverified-rate", "8")
	agent, stranger := pdp.NewAgent(t, "worker"), pdp.NewAgent(t, "worker")
	call := agent.Call(t, "echo", object{"text": "hello"})
	allowed := auditDecide(t, pdp, call)
	auditDecide(t, pdp, call)
	stranger.Token = agent.Token
	forged := stranger.Call(t, "echo", nil)
	auditDecide(t, pdp, forged)
	for range 50 {
		auditDecide(t, pdp, []byte("garbage"))
	}
	denied := auditDecide(t, pdp, agent.Call(t, "fs.delete", nil))
	head := tempFile(t, string(pdp.Operate(t, http.MethodGet, "/v1/audit/head", nil).Body))
	firstKeys := tempFile(t, auditCommand(t, pdp.State, 0, "Ed25519", "keys"))
	auditCommand(t, pdp.State, 0, "is now", "rotate-key", "--admin", pdp.Admin)

	var page struct {
		Records []struct{ Record testbed.Denial }
	}
	pdp.Operate(t, http.MethodGet, "/v1/audit?code=2001&since=1h&subject="+agent.Subject, nil).Decode(t, &page)
	if len(page.Records) != 1 || page.Records[0].Record.RequestID != denied.RequestID {
		t.Errorf("the page is %+v", page)
	}
	for _, query := range []string{"sub=x", "limit=0", "after=x", "since=soon", "tool=a&tool=b", "%zz"} {
		if reply := pdp.Operate(t, http.MethodGet, "/v1/audit?"+query, nil); reply.Status != http.StatusBadRequest {
			t.Errorf("%s: %v", query, reply)
		}
	}
	auditStop(t, pdp)

	auditCommand(t, pdp.State, 0, denied.RequestID, "search", "--tool", "fs.*", "--decision", "deny")
	auditCommand(t, pdp.State, 0, "invalid_json=", "search", "--event", "RequestsOmitted", "--json")
	auditCommand(t, pdp.State, 1, "not in the key set", "verify", "--jwks", firstKeys)
	keys, envelope := tempFile(t, auditCommand(t, pdp.State, 0, "", "keys")), tempFile(t, string(call))
	auditCommand(t, pdp.State, 0, "Intact", "verify", "--jwks", keys, "--head", head)
	proof := tempFile(t, auditCommand(t, pdp.State, 0, allowed.RequestID, "prove", envelope, "--json"))
	auditCommand(t, "nowhere", 0, "Proven: the key of the execution "+agent.Execution, "prove", envelope, "--proof", proof, "--jwks", keys)
	altered := tempFile(t, strings.Replace(string(call), "hello", "jello", 1))
	auditCommand(t, pdp.State, 1, "another envelope", "prove", altered, "--proof", proof)
	auditCommand(t, pdp.State, 1, "did not sign", "prove", tempFile(t, string(forged)))

	files, err := filepath.Glob(filepath.Join(pdp.State, "audit", "*.jsonl"))
	testbed.Check(t, err)
	testbed.Check(t, os.WriteFile(files[0], []byte(strings.Replace(pdp.AuditText(t), `"code":2001`, `"code":2002`, 1)), 0o600))
	auditCommand(t, pdp.State, 1, denied.RequestID, "verify")
}

func TestACrashLoopLosesNoAnsweredCall(t *testing.T) {
	t.Parallel()
	for _, mode := range []string{"--audit-sync=false", "--audit-sync"} {
		t.Run(mode, func(t *testing.T) {
			t.Parallel()
			pdp := startPDP(t, mode, "--audit-file-size", "16KiB", "--audit-head-every", "30ms")
			agent, random := pdp.NewAgent(t, "worker"), rand.New(rand.NewPCG(6, 4))
			var answered []string
			var heads strings.Builder
			for range 4 {
				answered = append(answered, auditKillUnderLoad(t, pdp, agent, 20+random.IntN(100))...)
				heads.WriteString(auditCommand(t, pdp.State, 0, "", "head"))
				auditCommand(t, pdp.State, 0, "Intact", "verify")
				pdp.Restart(t)
			}
			auditStop(t, pdp)
			auditCommand(t, pdp.State, 0, "signed late: 4", "verify", "--head", tempFile(t, heads.String()))
			log := auditCommand(t, pdp.State, 0, "", "search", "--json")
			for _, id := range answered {
				if strings.Count(log, `"request_id":"`+id+`"`) != 1 {
					t.Fatalf("the answered call %q is not in the log once", id)
				}
			}
		})
	}
}

// auditKillUnderLoad kills the server after so many answers, with more calls in flight, and returns the ids of all that came.
func auditKillUnderLoad(t *testing.T, pdp *testbed.PDP, agent *testbed.Agent, after int) (answered []string) {
	t.Helper()
	client := &http.Client{Timeout: testbed.Patience, Transport: &http.Transport{MaxIdleConnsPerHost: 8}}
	var mu sync.Mutex
	var callers sync.WaitGroup
	for range 8 {
		callers.Go(func() {
			for {
				call := agent.Sign(t, testbed.ToolCall("echo", nil), time.Now().Add(20*time.Second))
				//nolint:noctx // The client has a time-out.
				response, err := client.Post("http://"+pdp.HTTP+"/v1/decide", "application/json", bytes.NewReader(call))
				if err != nil {
					return
				}
				var answer testbed.Denial
				err = json.NewDecoder(response.Body).Decode(&answer)
				if response.Body.Close(); err != nil {
					return
				}
				mu.Lock()
				if answered = append(answered, answer.RequestID); len(answered) == after {
					_ = pdp.Signal(syscall.SIGKILL)
				}
				mu.Unlock()
			}
		})
	}
	callers.Wait()
	if pdp.Kill(); len(answered) < after {
		t.Fatalf("only %d calls were answered", len(answered))
	}
	return answered
}

func TestTreeHeadsAreSignedInTransit(t *testing.T) {
	t.Parallel()
	bao := testbed.StartOpenBao(t)
	pdp := startPDP(t, bao.Flags("--evidence-transit-key", bao.NewKey(t, "ed25519"))...)
	head := tempFile(t, string(pdp.Operate(t, http.MethodGet, "/v1/audit/head", nil).Body))
	var rotated struct {
		KeyID string `json:"key_id"`
	}
	pdp.Operate(t, http.MethodPost, "/v1/audit/rotate-key", nil).Decode(t, &rotated)
	pdp.Operate(t, http.MethodGet, "/v1/audit/head", nil)
	auditCommand(t, pdp.State, 0, " by "+rotated.KeyID, "verify", "--head", head)
	if _, err := os.Stat(filepath.Join(pdp.State, "evidence.key")); err == nil {
		t.Error("a private key lies in the state folder")
	}

	bao.Kill()
	pdp.Restart(t)
	if answer := auditDecide(t, pdp, pdp.NewAgent(t, "worker").Call(t, "echo", nil)); answer.Code != 0 {
		t.Errorf("during an outage: %+v", answer)
	}
	auditCommand(t, pdp.State, 0, "Not signed yet", "verify")
}
