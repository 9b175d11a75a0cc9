package e2e_test

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/actionseal"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

var sealedArguments = object{"note": "café <&>", "amount": 12.5}

func startSealing(t *testing.T, flags ...string) *testbed.PDP {
	t.Helper()
	return testbed.StartPDP(t, "testdata/sealed", append(flags, "--action-seals")...)
}

func fetchEvidence(t *testing.T, pdp *testbed.PDP, path string) (body json.RawMessage) {
	t.Helper()
	testbed.Send(t, pdp.HTTP, testbed.Request{Method: http.MethodGet, Target: path}).Decode(t, &body)
	return body
}

func evidenceKeys(t *testing.T, pdp *testbed.PDP) []byte {
	t.Helper()
	return fetchEvidence(t, pdp, "/api/v1/audit/public-key")
}

// wantSeal verifies the one seal in a header under the keys that pdp serves.
func wantSeal(t *testing.T, pdp *testbed.PDP, header http.Header, decision string) *actionseal.Seal {
	t.Helper()
	keys, err := actionseal.ParseKeys(evidenceKeys(t, pdp))
	testbed.Check(t, err)
	seal, err := actionseal.Verify([]byte(strings.Join(header.Values(actionseal.Header), ",")), actionseal.Trust{Servers: keys})
	if err != nil || seal.Decision != decision {
		t.Fatalf("want a seal of %s, got %v in %v", decision, err, header)
	}
	return seal
}

func wantReceipt(t *testing.T, pdp *testbed.PDP, seal *actionseal.Seal) []byte {
	t.Helper()
	receipt := fetchEvidence(t, pdp, "/v1/receipts/"+seal.AuditLogID)
	_, err := seal.VerifyReceipt(receipt)
	testbed.Check(t, err)
	return receipt
}

func decideSealed(t *testing.T, pdp *testbed.PDP, agent *testbed.Agent, tool string) testbed.Reply {
	t.Helper()
	return pdp.Decide(t, agent.Call(t, tool, sealedArguments))
}

func TestSeals(t *testing.T) {
	t.Parallel()
	tool := testbed.StartToolServer(t)
	pdp := startSealing(t, "--upstream", "http://"+tool.Address)
	agent := pdp.NewAgent(t, "sealed")

	reachesBoth := func(t *testing.T, address, target string) {
		send := func(body []byte) testbed.Reply {
			return testbed.Send(t, address, testbed.Request{Target: target, Body: body, Header: http.Header{actionseal.Header: {forged}}})
		}
		seal := wantSeal(t, pdp, send(agent.Call(t, "pay.charge", sealedArguments)).Header, "allow")
		if got := tool.Take(); len(got) != 1 || wantSeal(t, pdp, got[0].Header, "allow").AuditLogID != seal.AuditLogID {
			t.Errorf("the tool got %v, want the agent's seal", got)
		}
		for name, decision := range map[string]string{"other": "deny", "pay.refund": "hold"} {
			reply := send(agent.Call(t, name, sealedArguments))
			wantText(t, string(reply.Body), `"seal":{`, wantSeal(t, pdp, reply.Header, decision).AuditLogID)
		}
		if reply := send([]byte(`{}`)); reply.Header.Get(actionseal.Header) != "" || strings.Contains(string(reply.Body), `"seal":`) {
			t.Errorf("an unverified caller got a seal: %v", reply)
		}
	}
	for _, route := range []string{"/v1/invoke", "/v1/seal/invoke"} {
		t.Run(route, func(t *testing.T) { reachesBoth(t, pdp.HTTP, route) })
	}
	for _, mode := range []testbed.Mode{testbed.GRPCMode, testbed.HTTPMode, testbed.ExtProcMode} {
		t.Run(string(mode), func(t *testing.T) { reachesBoth(t, testbed.StartEnvoyBefore(t, tool.Address, pdp, mode).Address, "") })
	}

	child := *agent
	child.Execution += "-child"
	var grant struct {
		Token string `json:"security_token"`
	}
	pdp.Operate(t, http.MethodPost, "/v1/seal/sessions", object{
		"execution_id": child.Execution, "parent_execution_id": agent.Execution, "sub": child.Subject, "public_key_b64": []byte(child.Key[32:]),
	}).Decode(t, &grant)
	child.Token = grant.Token
	reply := decideSealed(t, pdp, &child, "pay.charge")
	seal := wantSeal(t, pdp, reply.Header, "allow")
	p := seal.Provenance
	wantText(t, fmt.Sprintln(seal.RiskScore, seal.SignalCategories, p.TaintTags, p.PolicyID, p.BundleRevision, p.Delegation, p.Rule),
		fmt.Sprintf("40 [payment] [customer-text] sealed %s [{execution %s } {execution %s } {agent %s }]",
			pdp.Revision(t), agent.Execution, child.Execution, agent.Subject),
		"sealed.yaml:3")
	pdp.Restart(t)

	dir := t.TempDir()
	save := func(name string, data []byte) string {
		testbed.Check(t, os.WriteFile(filepath.Join(dir, name), data, 0o600))
		return filepath.Join(dir, name)
	}
	text, err := base64.RawURLEncoding.DecodeString(reply.Header.Get(actionseal.Header))
	testbed.Check(t, err)
	proof := wantReceipt(t, pdp, seal)
	keys, genuine, receipt := save("keys", evidenceKeys(t, pdp)), save("seal", text), save("receipt", proof)
	changed := save("changed", replaced(text, `"riskScore":40`, `"riskScore":4`))
	moved := save("moved", replaced(proof, `"leafIndex":`, `"leafIndex":1`))

	t.Run("pdp verify seal", func(t *testing.T) {
		verify := func(status int, text string, args ...string) {
			wantExit(t, status, text, testbed.Binary(t), append([]string{"verify", "seal", "--jwks", keys}, args...)...)
		}
		verify(0, "in the log", save("answer", reply.Body), "--receipt", receipt,
			"--args-file", save("args", []byte(`{"amount":12.50,"note":"café <&>"}`)))
		savedHeader := save("header", []byte("\ufeffHTTP/1.1 200 OK\r\nX-Seal-Action: "+reply.Header.Get(actionseal.Header)+"\r\n"))
		verify(0, "stale", savedHeader, "--at", "2999-01-01T00:00:00Z")
		verify(1, `"reason": "bad_signature"`, changed, "--json")
		verify(1, "bad_inclusion", genuine, "--receipt", moved)
		verify(2, "--receipt", genuine, "--receipt", "")
	})
	t.Run("independent verifier", func(t *testing.T) {
		python, script := examplePython(t), testbed.Path(t, "examples/verify_seal.py")
		wantExit(t, 0, "VALID allow", python, script, keys, genuine, receipt)
		wantExit(t, 1, "bad_signature", python, script, keys, changed)
		wantExit(t, 1, "bad_inclusion", python, script, keys, genuine, moved)
	})
}

func TestSealsAcrossAFleetWithOneKeyInTransit(t *testing.T) {
	t.Parallel()
	redis, bao := testbed.StartRedis(t), testbed.StartOpenBao(t)
	key := bao.NewKey(t, "ed25519")
	local, transit := startSealing(t, redis.Flags()...), startSealing(t, append(redis.Flags(), bao.Flags("--evidence-transit-key", key)...)...)
	agents := map[*testbed.PDP]*testbed.Agent{local: local.NewAgent(t, "sealed"), transit: transit.NewAgent(t, "sealed")}
	for minter, other := range map[*testbed.PDP]*testbed.PDP{local: transit, transit: local} {
		wantReceipt(t, other, wantSeal(t, other, decideSealed(t, minter, agents[minter], "pay.charge").Header, "allow"))
	}

	bao.Write(t, "transit/keys/"+key+"/config", object{"deletion_allowed": true})
	bao.Send(t, http.MethodDelete, "transit/keys/"+key, nil)
	for tool, reason := range map[string]string{"pay.charge": "seal_unavailable", "other": "no_capability"} {
		if reply := decideSealed(t, transit, agents[transit], tool); reply.Denial().Reason != reason ||
			reply.Header.Get(actionseal.Header) != "" {
			t.Errorf("%s with no key: got %v, want %s and no seal", tool, reply, reason)
		}
	}
}
