package e2e_test

import (
	"net/http"
	"strconv"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// While pdp is up, no caller can tell the four set-ups apart.
func TestShippedConfigurations(t *testing.T) {
	pdp := startPDP(t)
	inBothModes(t, func(t *testing.T, mode testbed.Mode) {
		for name, edits := range map[string][]testbed.Edit{"fail closed": nil, "fail open": {testbed.FailOpen}} {
			t.Run(name, func(t *testing.T) {
				envoy := testbed.StartEnvoy(t, pdp, mode, edits...)
				t.Run("allowed", func(t *testing.T) { testAllowedCalls(t, pdp, envoy) })
				t.Run("denied", func(t *testing.T) { testDeniedCalls(t, pdp, envoy) })
				t.Run("replayed", func(t *testing.T) { testReplay(t, pdp, envoy) })
				t.Run("rate limited", func(t *testing.T) { testRateLimit(t, pdp, envoy) })
				t.Run("rule fails", func(t *testing.T) { testEvaluationError(t, pdp, envoy, mode) })
				t.Run("garbage", func(t *testing.T) { testGarbageBodies(t, pdp, envoy) })
				t.Run("size", func(t *testing.T) { testSizeLimit(t, pdp, envoy) })
				t.Run("odd requests", func(t *testing.T) { testOddRequests(t, envoy) })
			})
		}
	})
}

func testAllowedCalls(t *testing.T, pdp *testbed.PDP, envoy *testbed.Envoy) {
	agent := pdp.NewAgent(t, "worker")
	for name, request := range map[string]testbed.Request{
		"plain":              {},
		"forged headers":     {Header: forgedHeaders()},
		"underscores":        {Header: http.Header{"x_seal_subject": {forged}, "X-Seal_Tool": {forged}}},
		"dots":               {Header: http.Header{"x.seal.subject": {forged}}},
		"hop-by-hop":         {Header: http.Header{"Connection": {"x-seal-subject"}, "x-seal-subject": {forged}}},
		"asks for a removal": {Header: http.Header{"x-envoy-auth-headers-to-remove": {"x-seal-subject"}}},
		"claims partial":     {Header: http.Header{"x-envoy-auth-partial-body": {"true"}}},
		"root":               {Target: "/"},
		"deep path":          {Target: "/a/b%2Fc/?tool=fs.delete&seal_tool=fs.delete"},
		"PUT":                {Method: http.MethodPut},
		"DELETE":             {Method: http.MethodDelete},
		"WebDAV method":      {Method: "MKCOL"},
	} {
		t.Run(name, func(t *testing.T) {
			request.Body = agent.Call(t, "fs.read", object{"path": "/workspace/naïve <draft>.txt"})
			wantAllowed(t, envoy, request, agent, "fs.read")
		})
	}
}

func testDeniedCalls(t *testing.T, pdp *testbed.PDP, envoy *testbed.Envoy) {
	agent := pdp.NewAgent(t, "worker")
	revoked := pdp.NewAgent(t, "worker")
	pdp.Operate(t, http.MethodDelete, "/v1/seal/sessions/"+revoked.Execution, nil)
	thief := &testbed.Agent{Key: revoked.Key, Token: agent.Token}
	forger := &testbed.Agent{Key: agent.Key, Token: "not.a.token"}
	tampered := replaced(agent.Call(t, "fs.read", object{"path": "/workspace/a"}), "/workspace/a", "/workspace/b")

	for name, c := range map[string]struct {
		body         []byte
		status, code int
	}{
		"deny list":       {agent.Call(t, "fs.delete", object{"path": "/workspace/a"}), 403, 2001},
		"path":            {agent.Call(t, "fs.read", object{"path": "/etc/passwd"}), 403, 2002},
		"command":         {agent.Call(t, "cmd.run", object{"command": "git status; rm -r ."}), 403, 2003},
		"domain":          {agent.Call(t, "web.fetch", object{"url": "https://evil.example/"}), 403, 2004},
		"no capability":   {agent.Call(t, "db.query", nil), 403, 2006},
		"author's rule":   {agent.Call(t, "calc.share", object{"total": 900, "people": 2}), 403, 2000},
		"header in path":  {agent.Call(t, "fs.read", object{"path": "/x\r\nx-seal-code: 0\r\n\r\n"}), 403, 2002},
		"header in tool":  {agent.Call(t, "echo\r\nx-seal-subject: root", nil), 400, 1000},
		"tampered":        {tampered, 401, 1002},
		"stolen token":    {thief.Call(t, "echo", nil), 401, 1002},
		"made-up token":   {forger.Call(t, "echo", nil), 401, 1004},
		"stale":           {agent.Sign(t, testbed.ToolCall("echo", nil), time.Now().Add(-time.Minute)), 401, 1003},
		"revoked":         {revoked.Call(t, "echo", nil), 401, 1006},
		"unsigned member": {replaced(agent.Call(t, "echo", nil), "{", `{"method":"tools/call",`), 400, 1000},
	} {
		t.Run(name, func(t *testing.T) {
			reply := testbed.Send(t, envoy.Address, testbed.Request{Body: c.body, Header: forgedHeaders()})
			wantDenied(t, envoy, reply, c.status, c.code)
		})
	}
}

func testReplay(t *testing.T, pdp *testbed.PDP, envoy *testbed.Envoy) {
	agent := pdp.NewAgent(t, "worker")
	call := agent.Call(t, "echo", nil)
	wantAllowed(t, envoy, testbed.Request{Body: call}, agent, "echo")
	for _, again := range [][]byte{call, padded(call, len(call)+1)} {
		if denial := wantDenied(t, envoy, envoy.Post(t, again), 401, 1003); denial.Reason != "replay" {
			t.Errorf("the reason is %q, want replay", denial.Reason)
		}
	}
}

func testRateLimit(t *testing.T, pdp *testbed.PDP, envoy *testbed.Envoy) {
	agent := pdp.NewAgent(t, "worker")
	wantAllowed(t, envoy, testbed.Request{Body: agent.Call(t, "mail.send", nil)}, agent, "mail.send")
	reply := envoy.Post(t, agent.Call(t, "mail.send", nil))
	wantDenied(t, envoy, reply, 429, 2005)
	if wait, _ := strconv.Atoi(reply.Header.Get("Retry-After")); wait < 3000 || wait > 3600 {
		t.Errorf("Retry-After is %q, want nearly an hour", reply.Header.Get("Retry-After"))
	}
}

// Envoy takes a 5xx from an HTTP service for an outage, so that mode denies with 403.
func testEvaluationError(t *testing.T, pdp *testbed.PDP, envoy *testbed.Envoy, mode testbed.Mode) {
	status := map[testbed.Mode]int{testbed.GRPCMode: 503, testbed.HTTPMode: 403}[mode]
	call := pdp.NewAgent(t, "worker").Call(t, "calc.share", object{"total": 1, "people": 0})
	wantDenied(t, envoy, envoy.Post(t, call), status, 3002)
}

func TestAnEditedPolicyChangesTheVerdict(t *testing.T) {
	pdp := startPDP(t)
	envoy := testbed.StartEnvoy(t, pdp, testbed.GRPCMode)
	agent := pdp.NewAgent(t, "worker")
	wantDenied(t, envoy, envoy.Post(t, agent.Call(t, "db.query", nil)), 403, 2006)

	pdp.Publish(t, "contexts/worker.yaml", "name: worker\ncapabilities:\n  - tool_pattern: db.query\n")
	wantAllowed(t, envoy, testbed.Request{Body: agent.Call(t, "db.query", nil)}, agent, "db.query")
	wantDenied(t, envoy, envoy.Post(t, agent.Call(t, "echo", nil)), 403, 2006)
}
