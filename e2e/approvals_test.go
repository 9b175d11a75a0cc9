package e2e_test

import (
	"bufio"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/seal-pdp/seal-pdp/client"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

const heldBundle = "testdata/held"

type heldAnswer struct {
	Allow         bool
	Reason, Error string
	ID            string `json:"approval_id"`
	body          []byte
}

func decideHeld(t *testing.T, pdp *testbed.PDP, envelope []byte) (answer heldAnswer) {
	t.Helper()
	reply := pdp.Decide(t, envelope)
	testbed.Check(t, json.Unmarshal(reply.Body, &answer))
	if header := reply.Header.Get("X-Seal-Approval-Id"); !answer.Allow && header != answer.ID {
		t.Errorf("the header names the hold %q in %v", header, reply)
	}
	answer.body = reply.Body
	return answer
}

// wantHeldAs takes no reason for an allow.
func wantHeldAs(t *testing.T, pdp *testbed.PDP, agent *testbed.Agent, tool, table, reason string) heldAnswer {
	t.Helper()
	answer := decideHeld(t, pdp, agent.Call(t, tool, object{"table": table}))
	if answer.Reason != reason || answer.Allow != (reason == "") {
		t.Fatalf("%s %s: got %s, want %q", tool, table, answer.body, reason)
	}
	return answer
}

func answerHeld(t *testing.T, pdp *testbed.PDP, id, verb string) {
	t.Helper()
	pdp.Operate(t, http.MethodPost, "/v1/approvals/"+id+"/"+verb, nil).Decode(t, &object{})
}

func TestAnApprovalIsCheckedAgainstThePolicyInForce(t *testing.T) {
	t.Parallel()
	pdp := testbed.StartPDP(t, heldBundle, "--max-holds", "2")
	agent := pdp.NewAgent(t, "held")
	wantHeldAs(t, pdp, agent, "db.read", "a", "")
	id := wantHeldAs(t, pdp, agent, "db.drop", "a", "held").ID
	answerHeld(t, pdp, id, "approve")
	pdp.Restart(t)

	const rules = "package seal.rules\n\n%s contains \"frozen\" if input.call.tool == \"db.drop\"\n"
	pdp.Publish(t, "rules.rego", fmt.Sprintf(rules, "deny"))
	wantHeldAs(t, pdp, agent, "db.drop", "a", "rule")
	pdp.Publish(t, "rules.rego", fmt.Sprintf(rules, "hold"))
	second := wantHeldAs(t, pdp, agent, "db.drop", "a", "held").ID
	wantText(t, string(pdp.Operate(t, http.MethodGet, "/v1/approvals/"+second, nil).Body), `"frozen"`, "db.drop requires approval")
	wantHeldAs(t, pdp, agent, "db.drop", "b", "too_many_holds")
	answerHeld(t, pdp, second, "reject")
	wantHeldAs(t, pdp, agent, "db.drop", "a", "approval_rejected")
	pdp.Publish(t, "rules.rego", "package seal.rules\n")
	if used := wantHeldAs(t, pdp, agent, "db.drop", "a", "").ID; used != id {
		t.Errorf("the call used %q, not %q", used, id)
	}

	answerHeld(t, pdp, wantHeldAs(t, pdp, agent, "pay", "a", "held").ID, "approve")
	wantHeldAs(t, pdp, agent, "pay", "a", "")
	answerHeld(t, pdp, wantHeldAs(t, pdp, agent, "pay", "a", "held").ID, "approve")
	wantHeldAs(t, pdp, agent, "pay", "a", "rate_limit")
	pdp.Kill()
	testbed.Check(t, os.Remove(filepath.Join(pdp.State, "limits"))) // This fills the bucket.
	pdp.Restart(t)
	wantHeldAs(t, pdp, agent, "pay", "a", "")
}

func TestAHoldThroughEnvoy(t *testing.T) {
	t.Parallel()
	pdp := testbed.StartPDP(t, heldBundle, "--action-seals")
	for _, mode := range []testbed.Mode{testbed.GRPCMode, testbed.HTTPMode, testbed.ExtProcMode} {
		t.Run(string(mode), func(t *testing.T) {
			t.Parallel()
			envoy, agent := testbed.StartEnvoy(t, pdp, mode), pdp.NewAgent(t, "held")
			drop := func(table string) testbed.Reply {
				return envoy.Post(t, agent.Call(t, "db.drop", object{"table": table}))
			}
			wantHeld := func(table string) string {
				t.Helper()
				reply := drop(table)
				wantDenied(t, envoy, reply, http.StatusForbidden, 2000)
				id := reply.Header.Get("X-Seal-Approval-Id")
				wantText(t, string(reply.Body), `"reason":"held"`, `"approval_id":"`+id+`"`, `"decision":"hold"`)
				return id
			}
			id := wantHeld("a")
			answerHeld(t, pdp, id, "approve")
			wantHeld("b")
			reply := drop("a")
			if got := envoy.Tool.Take(); reply.Status != http.StatusOK || len(got) != 1 {
				t.Fatalf("the approved call got %v, and the tool %d requests", reply, len(got))
			}
			sealed, err := base64.RawURLEncoding.DecodeString(reply.Header.Get("X-Seal-Action"))
			testbed.Check(t, err)
			if wantText(t, string(sealed), `"approvalId":"`+id+`"`); wantHeld("a") == id {
				t.Error("a used approval still stands for the call")
			}
		})
	}
}

func TestSignedApprovalsAcrossAFleetEndInTheSeal(t *testing.T) {
	t.Parallel()
	desk, events := newAuthorDesk(t), make(chan string, 16)
	receiver := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		events <- string(body)
	}))
	t.Cleanup(receiver.Close)
	desk.must(t, `for n in 1 2 3; do pdp approvals keygen approver-$n --key $n.pem --add-to approvers.json; done
		pdp approvals keygen stranger --key 4.pem; echo `+strings.Repeat("abcd", 8)+` > secret`, 0, `"approverId": "stranger"`)
	flags := append(testbed.StartRedis(t).Flags(), "--action-seals", "--approval-quorum", "2",
		"--approver-jwks", filepath.Join(desk.dir, "approvers.json"),
		"--approval-webhook", receiver.URL, "--approval-webhook-secret-file", filepath.Join(desk.dir, "secret"))
	fleet := []*testbed.PDP{testbed.StartPDP(t, heldBundle, flags...), testbed.StartPDP(t, heldBundle, flags...)}
	agent := fleet[0].NewAgent(t, "held")
	id := wantHeldAs(t, fleet[0], agent, "db.drop", "<private>\u202e", "held").ID
	testbed.Eventually(t, "the webhook", func() bool { return len(events) > 0 })
	event := <-events
	if !strings.Contains(event, id) || !strings.Contains(event, "approval.requested") || strings.Contains(event, "private") {
		t.Errorf("the webhook says %s", event)
	}

	desk.env = append(desk.env, "PDP_ADMIN="+fleet[1].Admin, "PDP_STATE="+fleet[1].State, "ID="+id)
	desk.must(t, "pdp approvals list", 0, id+"  pending with 0 of 2\ndb.drop\n"+`{"table":"<private>\u202e"}`)
	desk.must(t, "pdp approvals approve $ID", 1, "must be signed")
	desk.must(t, "pdp approvals approve $ID --key 4.pem", 1, "does not list the key")
	desk.must(t, "pdp approvals approve $ID --key 1.pem", 0, "pending with 1 of 2")
	wantHeldAs(t, fleet[0], agent, "db.drop", "<private>\u202e", "held")
	desk.must(t, "pdp approvals approve $ID --key 3.pem --reason agreed", 0, "approved, until\napprover-3 (signed): agreed")

	var allowed atomic.Int32
	var copies sync.WaitGroup
	for i := range 8 {
		envelope := agent.Call(t, "db.drop", object{"table": "<private>\u202e"})
		copies.Go(func() {
			if answer := decideHeld(t, fleet[i%2], envelope); answer.Allow {
				allowed.Add(1)
				keys := testbed.Send(t, fleet[i%2].HTTP, testbed.Request{Method: http.MethodGet, Target: "/api/v1/audit/public-key"}).Body
				testbed.Check(t, errors.Join(
					os.WriteFile(filepath.Join(desk.dir, "answer.json"), answer.body, 0o600),
					os.WriteFile(filepath.Join(desk.dir, "keys.json"), keys, 0o600)))
			}
		})
	}
	if copies.Wait(); allowed.Load() != 1 {
		t.Fatalf("one approval let %d calls through", allowed.Load())
	}
	desk.must(t, "pdp verify seal answer.json --jwks keys.json --approver-jwks approvers.json", 0,
		"verified: approver-1\nverified: approver-3")
	desk.must(t, "pdp audit search --json | grep $ID | tee records; ! grep private records", 0,
		"ApprovalGranted…approval 1 of 2\nApprovalGranted…approval 2 of 2")
}

func TestAgentsWaitForTheAnswer(t *testing.T) {
	t.Parallel()
	tool := testbed.StartToolServer(t)
	pdp := testbed.StartPDP(t, heldBundle, "--upstream", "http://"+tool.Address)
	url, agent, verb := "http://"+pdp.HTTP+"/v1/invoke", pdp.NewAgent(t, "held"), "approve"
	waiting, err := client.New(client.Options{
		WaitForApproval: testbed.Patience, OnHold: func(held *client.Denial) { answerHeld(t, pdp, held.ApprovalID, verb) },
	}, agent.Key, agent.Token)
	testbed.Check(t, err)
	defer waiting.Close()
	_, err = waiting.Call(t.Context(), url, "db.drop", nil)
	testbed.Check(t, err)
	verb = "reject"
	_, err = waiting.Call(t.Context(), url, "db.drop", nil)
	if denial, _ := errors.AsType[*client.Denial](err); denial == nil || denial.Reason != "approval_rejected" || len(tool.Take()) != 1 {
		t.Errorf("got %v, or the tool did not run exactly once", err)
	}

	bridge := testbed.Command(testbed.Binary(t), "mcp", "--url", url, "--context", "held",
		"--admin", pdp.Admin, "--state", pdp.State, "--wait-for-approval", "90s")
	input, err := bridge.StdinPipe()
	testbed.Check(t, err)
	output, err := bridge.StdoutPipe()
	testbed.Check(t, errors.Join(err, bridge.Start()))
	defer func() { _, _ = input.Close(), bridge.Wait() }()
	testbed.Check(t, json.NewEncoder(input).Encode(testbed.ToolCall("db.drop", object{})))
	var page struct{ Approvals []heldAnswer }
	testbed.Eventually(t, "the hold", func() bool {
		pdp.Operate(t, http.MethodGet, "/v1/approvals", nil).Decode(t, &page)
		return len(page.Approvals) > 0
	})
	answerHeld(t, pdp, page.Approvals[0].ID, "approve")
	line, _ := bufio.NewReader(output).ReadString('\n')
	wantText(t, line, `"text":"done"`)
}

func TestAuthorsSeeAHoldWithoutAServer(t *testing.T) {
	t.Parallel()
	desk := newAuthorDesk(t)
	const write = `mkdir -p p/contexts; echo "{name: c, capabilities: [{tool_pattern: x, require_approval: %s}%s]}" > p/contexts/c.yaml; pdp `
	for value, status := range map[string]int{"true": 1, "'Yes'": 1, "false": 0, "null": 0, "maybe": 2, "": 2} {
		desk.must(t, fmt.Sprintf(write, value, "")+"eval --bundle p --context c --tool x", status,
			[]string{"allow", "deny 2000 held\nby capability x", "must be true or false"}[status])
	}
	desk.must(t, fmt.Sprintf(write, "true", ", {tool_pattern: x, path_allowlist: [/tmp]}")+"check p || true", 0, "spares no call its approval")
}
