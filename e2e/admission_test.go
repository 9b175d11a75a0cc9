package e2e_test

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/bearertest"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// admission is a server with an identity provider, which also issues workloads' and SEAL tokens.
type admission struct {
	*testbed.PDP
	provider *bearertest.Provider
}

type admitted struct {
	Token            string    `json:"security_token"`
	Execution        string    `json:"execution_id"`
	SessionID        string    `json:"session_id"`
	Subject          string    `json:"sub"`
	Tenant           string    `json:"tenant_id"`
	ExpiresAt        time.Time `json:"expires_at"`
	SessionExpiresAt time.Time `json:"session_expires_at"`
}

func startAdmission(t *testing.T, flags ...string) admission {
	t.Helper()
	site := httptest.NewUnstartedServer(nil)
	provider := bearertest.NewRSA(t, "http://"+site.Listener.Addr().String())
	site.Config.Handler = http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path == "/keys" {
			_, _ = w.Write(provider.JWKS)
			return
		}
		_ = json.NewEncoder(w).Encode(object{"issuer": provider.Name, "jwks_uri": provider.Name + "/keys"})
	})
	site.Start()
	t.Cleanup(site.Close)
	keys := filepath.Join(t.TempDir(), "keys.json")
	testbed.Check(t, os.WriteFile(keys, provider.JWKS, 0o600))
	a := admission{startPDP(t, append(flags,
		"--oidc-issuer", provider.Name, "--oidc-audience", "pdp",
		"--workload-issuer", provider.Name+" jwks="+keys, "--trust-jwks", keys)...), provider}
	testbed.Eventually(t, "the provider's keys", func() bool {
		return a.as(t, a.operator(t, "pdp:reader", nil), "GET /v1/operator", nil).Status == http.StatusOK
	})
	return a
}

func (a admission) operator(t *testing.T, role string, tenant any) string {
	return a.provider.Token(t, "operator-1", object{"roles": []string{role}, "tenant_id": tenant})
}

func bearing(t *testing.T, token, route string, body any) testbed.Request {
	t.Helper()
	request := testbed.Request{Header: http.Header{}}
	request.Method, request.Target, _ = strings.Cut(route, " ")
	if token != "" {
		request.Header.Set("Authorization", "Bearer "+token)
	}
	if body != nil {
		var err error
		request.Body, err = json.Marshal(body)
		testbed.Check(t, err)
	}
	return request
}

func (a admission) as(t *testing.T, token, route string, body any) testbed.Reply {
	t.Helper()
	return testbed.Send(t, a.Admin, bearing(t, token, route, body))
}

func (a admission) post(t *testing.T, path string, body []byte) testbed.Reply {
	t.Helper()
	return testbed.Send(t, a.HTTP, testbed.Request{Target: path, Body: body})
}

func keyedAgent() (*testbed.Agent, []byte) {
	public, private, _ := ed25519.GenerateKey(nil)
	return &testbed.Agent{Key: private}, public
}

func (a admission) attest(t *testing.T, token, workload string) (*testbed.Agent, testbed.Reply) {
	t.Helper()
	agent, key := keyedAgent()
	claim := object{"public_key": key, "workload_id": workload, "security_context": "worker"}
	return agent, testbed.Send(t, a.HTTP, bearing(t, token, "POST /v1/seal/attest", claim))
}

func adoptSession(t *testing.T, agent *testbed.Agent, reply testbed.Reply) (got admitted) {
	t.Helper()
	reply.Decode(t, &got)
	agent.Token, agent.Execution = got.Token, got.Execution
	return got
}

func errandOf(t *testing.T, agent *testbed.Agent, method string, params object) []byte {
	return agent.Sign(t, object{"jsonrpc": "2.0", "id": rand.Text(), "method": method, "params": params}, time.Now())
}

// wantAudited expects a record with all of these parts.
func (a admission) wantAudited(t *testing.T, parts ...string) {
	t.Helper()
	for line := range strings.Lines(a.AuditText(t)) {
		found := true
		for _, part := range parts {
			found = found && strings.Contains(line, part)
		}
		if found {
			return
		}
	}
	t.Errorf("no audit record has all of %q", parts)
}

func TestAdmission(t *testing.T) {
	t.Parallel()
	aloneAndOnRedis(t, testAdmission)
}

// aloneAndOnRedis runs a test once with the flags of each kind of store.
func aloneAndOnRedis(t *testing.T, test func(*testing.T, []string)) {
	t.Run("alone", func(t *testing.T) { t.Parallel(); test(t, nil) })
	t.Run("redis", func(t *testing.T) { t.Parallel(); test(t, testbed.StartRedis(t).Flags()) })
}

func testAdmission(t *testing.T, store []string) {
	a := startAdmission(t, append(store, "--attest-workload-rate", "5", "--max-session-age", "8h")...)
	for name, test := range map[string]func(*testing.T){
		"workload token": a.testWorkloadToken, "grant": a.testGrant, "refresh": a.testRefresh, "spawn": a.testSpawn,
		"outside token": a.testOutsideToken, "operators": a.testOperators, "tenants": a.testTenants,
		"tenants' records": a.testTenantsRecords, "leaked token": a.testLeakedToken,
	} {
		t.Run(name, test)
	}
	for _, event := range []string{
		"AttestationSucceeded", "AttestationFailed", "ToolCallAuthorized", "PolicyViolationBlocked",
		"SignatureVerificationFailed", "SecurityTokenExpired", "SecurityTokenRefreshed", "SessionRevoked",
	} {
		a.wantAudited(t, `"event":"`+event+`"`)
	}
	if strings.Contains(a.AuditText(t)+a.Log(t), "eyJhbGci") {
		t.Error("a token reached a log")
	}
}

func (a admission) testWorkloadToken(t *testing.T) {
	const subject = "system:serviceaccount:agents:crawler"
	token := a.provider.Token(t, subject, nil)
	_, reply := a.attest(t, token, "pod-1")
	wantAnswer(t, reply, http.StatusUnauthorized, `"status":"error"`, `"error_code":3000`, `"error":{"code":3000`, "workload_not_permitted")

	a.Publish(t, "attestation.yaml", "- {issuer: '"+a.provider.Name+"', subject: 'system:serviceaccount:agents:*', contexts: [worker]}\n")
	agent, reply := a.attest(t, token, "pod-1")
	if got := adoptSession(t, agent, reply); got.SessionID != got.Execution || got.SessionExpiresAt.Sub(got.ExpiresAt) != 7*time.Hour {
		t.Errorf("got %+v", got)
	}
	wantAnswer(t, a.Decide(t, agent.Call(t, "echo", nil)), http.StatusOK, subject)
	a.wantAudited(t, "AttestationSucceeded", `"reason":"workload_token"`, subject)

	a.Publish(t, "attestation.yaml", "[]\n")
	_, reply = a.attest(t, token, "pod-1")
	wantAnswer(t, reply, http.StatusUnauthorized, "workload_not_permitted")
}

func (a admission) testGrant(t *testing.T) {
	run := func(status int, args ...string) string {
		stdout, stderr := changeCommand(t, status, append(append([]string{"grant"}, args...), "--admin", a.Admin, "--state", a.State)...)
		return stdout + stderr
	}
	wantText(t, run(1, "create", "sdk-1", "--context", "absent"), "no SecurityContext 'absent'")
	wantText(t, run(0, "create", "sdk-1", "--context", "worker", "--sub", "crawler"), "sdk-1 may attest for worker once")
	wantText(t, run(0, "list"), "sdk-1", "operator.token")
	agent, reply := a.attest(t, "", "sdk-1")
	adoptSession(t, agent, reply)
	wantAnswer(t, a.Decide(t, agent.Call(t, "echo", nil)), http.StatusOK, `"crawler"`)
	_, reply = a.attest(t, "", "sdk-1")
	wantAnswer(t, reply, http.StatusUnauthorized, "workload_unproven")
	wantText(t, run(1, "withdraw", "sdk-1", "--context", "worker"), "no such grant")
	a.wantAudited(t, "AttestationGranted", `"operator":"operator.token"`, "sdk-1")

	for attempts := 0; reply.Status == http.StatusUnauthorized && attempts < 20; attempts++ {
		_, reply = a.attest(t, "", "sdk-1")
	}
	if wantAnswer(t, reply, http.StatusTooManyRequests, "attest_rate_limit"); reply.Header.Get("Retry-After") == "" {
		t.Error("there is no Retry-After")
	}
}

func (a admission) testRefresh(t *testing.T) {
	agent := a.NewAgent(t, "worker")
	old, request := agent.Token, errandOf(t, agent, "seal/refresh", nil)
	adoptSession(t, agent, a.post(t, "/v1/seal/refresh", request))
	if agent.Token == old {
		t.Error("the token is the old one")
	}
	wantAnswer(t, a.Decide(t, agent.Call(t, "echo", nil)), http.StatusOK)
	wantAnswer(t, a.post(t, "/v1/seal/refresh", request), http.StatusUnauthorized, `"replay"`)

	thief, _ := keyedAgent()
	thief.Token = agent.Token
	wantAnswer(t, a.post(t, "/v1/seal/refresh", errandOf(t, thief, "seal/refresh", nil)), http.StatusUnauthorized, "1002")
	wantAnswer(t, a.post(t, "/v1/seal/refresh", agent.Call(t, "seal/refresh", nil)), http.StatusBadRequest, "wrong_method")
	widening := errandOf(t, agent, "seal/refresh", object{"scp": "admin"})
	wantAnswer(t, a.post(t, "/v1/seal/refresh", widening), http.StatusBadRequest, "bad_field")
	wantAnswer(t, a.Decide(t, errandOf(t, agent, "seal/refresh", nil)), http.StatusForbidden)

	wantAnswer(t, a.Operate(t, http.MethodDelete, "/v1/seal/sessions/"+agent.Execution, nil), http.StatusOK)
	wantAnswer(t, a.post(t, "/v1/seal/refresh", errandOf(t, agent, "seal/refresh", nil)), http.StatusUnauthorized, "1006")
}

func (a admission) testSpawn(t *testing.T) {
	parent := a.NewAgent(t, "worker")
	child, key := keyedAgent()
	request := errandOf(t, parent, "seal/spawn", object{"public_key_b64": key, "allowed_tool_patterns": []string{"echo"}})
	adoptSession(t, child, a.post(t, "/v1/seal/spawn", request))
	wantAnswer(t, a.post(t, "/v1/seal/spawn", request), http.StatusUnauthorized, `"replay"`)
	wantAnswer(t, a.Decide(t, child.Call(t, "echo", nil)), http.StatusOK, parent.Subject)
	wantAnswer(t, a.Decide(t, child.Call(t, "fs.read", object{"path": "/workspace/a"})), http.StatusForbidden, "2000")
	wider := errandOf(t, child, "seal/spawn", object{"public_key_b64": key, "allowed_tool_patterns": []string{"fs.read"}})
	wantAnswer(t, a.post(t, "/v1/seal/spawn", wider), http.StatusForbidden, "wider_than_parent")
	a.wantAudited(t, "SessionSpawned", child.Execution, `"signature"`)

	wantAnswer(t, a.Operate(t, http.MethodDelete, "/v1/seal/sessions/"+parent.Execution, nil), http.StatusOK, `"descendants_revoked":1`)
	wantAnswer(t, a.Decide(t, child.Call(t, "echo", nil)), http.StatusUnauthorized, "1006")
}

// testOutsideToken registers with the reference gateway's body.
func (a admission) testOutsideToken(t *testing.T) {
	agent, key := keyedAgent()
	claims := object{"scp": "worker", "wid": "w", "exec_id": "outside", "jti": "1", "roles": "pdp:admin"}
	agent.Token = a.provider.Token(t, "agent-1", claims)
	wantAnswer(t, a.Operate(t, http.MethodPost, "/v1/seal/sessions", object{
		"execution_id": "outside", "agent_id": "agent-1", "security_context": "worker", "public_key_b64": key, "security_token": agent.Token,
		"session_status": "Active", "expires_at": time.Now().Add(time.Hour), "allowed_tool_patterns": []string{},
	}), http.StatusCreated)
	wantAnswer(t, a.Decide(t, agent.Call(t, "echo", nil)), http.StatusOK)
	wantAnswer(t, a.post(t, "/v1/seal/refresh", errandOf(t, agent, "seal/refresh", nil)), http.StatusUnauthorized, "token_not_ours")
	wantAnswer(t, a.as(t, agent.Token, "GET /v1/seal/sessions", nil), http.StatusUnauthorized, "SEAL")

	claims["exp"] = time.Now().Unix() - 10
	agent.Token = a.provider.Token(t, "agent-1", claims)
	wantAnswer(t, a.post(t, "/v1/seal/refresh", errandOf(t, agent, "seal/refresh", nil)), http.StatusUnauthorized, "token_expired")
}

func (a admission) testOperators(t *testing.T) {
	tokens := []string{
		a.operator(t, "pdp:admin", nil), a.operator(t, "pdp:reader", nil), a.operator(t, "pdp:tenant-admin", "acme"),
		a.operator(t, "pdp:reader", "acme"), a.operator(t, "other", nil), a.NewAgent(t, "worker").Token,
	}
	for route, statuses := range map[string][6]int{
		"GET /v1/operator":              {200, 200, 200, 200, 403, 401},
		"GET /v1/status":                {200, 200, 403, 403, 403, 401},
		"GET /v1/seal/sessions":         {200, 200, 200, 200, 403, 401},
		"POST /v1/seal/sessions":        {400, 403, 400, 403, 403, 401},
		"DELETE /v1/seal/sessions/none": {404, 403, 404, 403, 403, 401},
		"POST /v1/seal/grants":          {400, 403, 400, 403, 403, 401},
		"POST /v1/bundle/unpin":         {200, 403, 403, 403, 403, 401},
		"GET /v1/a-future-route":        {404, 403, 403, 403, 403, 401},
		"PUT /v1/seal/sessions":         {405, 403, 403, 403, 403, 401},
	} {
		for i, token := range tokens {
			if reply := a.as(t, token, route, nil); reply.Status != statuses[i] {
				t.Errorf("%s with token %d: got %v, want %d", route, i, reply, statuses[i])
			}
		}
	}
	a.wantAudited(t, "OperatorActed", `"operator":"oidc:operator-1"`, "POST /v1/bundle/unpin: 200")
	a.wantAudited(t, "OperatorRefused", `"tenant_id":"acme"`, "POST /v1/bundle/unpin: 403")
}

func (a admission) testTenants(t *testing.T) {
	a.Publish(t, "contexts/owned.yaml", "name: owned\ntenant_id: acme\ncapabilities: [{tool_pattern: echo}]\n")
	acme, rival := a.operator(t, "pdp:admin", "acme"), a.operator(t, "pdp:admin", "rival")
	agent, key := keyedAgent()
	register := func(token, execution, field string, value any) testbed.Reply {
		return a.as(t, token, "POST /v1/seal/sessions",
			object{"execution_id": execution, "sub": "s", "security_context": "owned", "public_key_b64": key, field: value})
	}
	if got := adoptSession(t, agent, register(acme, "acme-1", "wid", nil)); got.Tenant != "acme" {
		t.Errorf("got %+v", got)
	}
	wantAnswer(t, register(rival, "rival-1", "wid", nil), http.StatusForbidden, "unknown_context")
	wantAnswer(t, register(rival, "acme-1", "tenant_id", "acme"), http.StatusForbidden, "other_tenant")
	wantAnswer(t, register(rival, "rival-1", "parent_execution_id", "acme-1"), http.StatusBadRequest, "no session")
	wantAnswer(t, a.as(t, rival, "GET /v1/seal/sessions?status=all", nil), http.StatusOK, `"sessions":[]`)
	wantAnswer(t, a.as(t, rival, "GET /v1/seal/sessions?tenant_id=acme", nil), http.StatusForbidden)
	for _, execution := range []string{"acme-1", a.NewAgent(t, "worker").Execution} {
		wantAnswer(t, a.as(t, rival, "GET /v1/seal/sessions/"+execution, nil), http.StatusNotFound)
		wantAnswer(t, a.as(t, rival, "DELETE /v1/seal/sessions/"+execution, nil), http.StatusNotFound)
	}
	wantAnswer(t, a.Decide(t, agent.Call(t, "echo", nil)), http.StatusOK)

	a.Publish(t, "contexts/owned.yaml", "name: owned\ntenant_id: rival\ncapabilities: [{tool_pattern: echo}]\n")
	wantAnswer(t, a.post(t, "/v1/seal/refresh", errandOf(t, agent, "seal/refresh", nil)), http.StatusForbidden, "3001")
	wantAnswer(t, a.as(t, acme, "DELETE /v1/seal/sessions/acme-1", nil), http.StatusOK)
	a.wantAudited(t, "SessionRevoked", "acme-1", `"operator":"oidc:operator-1"`)
}

func (a admission) testTenantsRecords(t *testing.T) {
	north, south := a.operator(t, "pdp:tenant-admin", "north"), a.operator(t, "pdp:tenant-admin", "south")
	agent, key := keyedAgent()
	body := object{"execution_id": "own-run", "sub": "s", "security_context": "worker", "public_key_b64": key, "tenant_id": "north"}
	adoptSession(t, agent, a.as(t, north, "POST /v1/seal/sessions", body))
	wantAnswer(t, a.Decide(t, agent.Call(t, "echo", nil)), http.StatusOK)
	body["execution_id"] = "refused-run"
	wantAnswer(t, a.as(t, south, "POST /v1/seal/sessions", body), http.StatusForbidden, "other_tenant")

	for _, c := range []struct{ token, query, want string }{
		{north, "", "ToolCallAuthorized own-run, AttestationSucceeded own-run"},
		{north, "?tenant=", "ToolCallAuthorized own-run, AttestationSucceeded own-run"},
		{south, "", "AttestationFailed refused-run"},
		{south, "?tenant=north", ""},
		{south, "?execution=own-run", ""},
	} {
		var page struct{ Records []struct{ Record object } }
		reply := a.as(t, c.token, "GET /v1/audit"+c.query, nil)
		wantAnswer(t, reply, http.StatusOK)
		reply.Decode(t, &page)
		var got []string
		for _, found := range page.Records {
			got = append(got, fmt.Sprint(found.Record["event"], " ", found.Record["exec_id"]))
		}
		if strings.Join(got, ", ") != c.want {
			t.Errorf("%q: got %q, want %s", c.query, got, c.want)
		}
	}
	wantAnswer(t, a.as(t, north, "GET /v1/audit/head", nil), http.StatusForbidden)
}

func (a admission) testLeakedToken(t *testing.T) {
	agent, key := keyedAgent()
	wantAnswer(t, a.as(t, a.operator(t, "pdp:tenant-admin", "east"), "POST /v1/seal/sessions",
		object{"execution_id": "leaked", "sub": "agent-1", "security_context": "worker", "public_key_b64": key}), http.StatusCreated)
	for tenant, status := range map[string]int{"east": http.StatusOK, "west": http.StatusForbidden} {
		agent.Token = a.provider.Token(t, "agent-1", object{"scp": "worker", "wid": "w", "exec_id": "leaked", "jti": "1", "tenant_id": tenant})
		wantAnswer(t, a.Decide(t, agent.Call(t, "echo", nil)), status)
	}
}

func TestSingleUseTokens(t *testing.T) {
	t.Parallel()
	aloneAndOnRedis(t, testSingleUseTokens)
}

func testSingleUseTokens(t *testing.T, store []string) {
	a := admission{PDP: startPDP(t, append(store, "--single-use-jti")...)}
	agent := a.NewAgent(t, "worker")
	thief, _ := keyedAgent()
	thief.Token = agent.Token
	wantAnswer(t, a.Decide(t, thief.Call(t, "echo", nil)), http.StatusUnauthorized, "1002")
	wantAnswer(t, a.Decide(t, agent.Call(t, "echo", nil)), http.StatusOK)
	a.Restart(t)
	wantAnswer(t, a.Decide(t, agent.Call(t, "echo", nil)), http.StatusUnauthorized, "token_used")
	adoptSession(t, agent, a.post(t, "/v1/seal/refresh", errandOf(t, agent, "seal/refresh", nil)))
	wantAnswer(t, a.Decide(t, agent.Call(t, "echo", nil)), http.StatusOK)
}

func TestAttestingByCertificate(t *testing.T) {
	t.Parallel()
	authority := testbed.NewAuthority(t)
	server, bundle, address := authority.Issue(t, "pdp"), t.TempDir(), testbed.FreeAddress(t)
	testbed.Check(t, os.CopyFS(bundle, os.DirFS("testdata/bundle")))
	entries := []byte("- {certificate: 'spiffe://example.org/agents/*', contexts: [worker]}")
	testbed.Check(t, os.WriteFile(filepath.Join(bundle, "attestation.yaml"), entries, 0o600))
	process := testbed.Start(t, testbed.Command(testbed.Binary(t), "serve", "--bundle", bundle, "--state", filepath.Join(t.TempDir(), "state"),
		"--http", address, "--grpc", "127.0.0.1:0", "--admin", "127.0.0.1:0", "--tls-cert", server.CertFile, "--tls-key", server.KeyFile,
		"--http-client-ca", authority.CertFile, "--client-cert-optional", "http"))
	process.Await(t, func() bool { return testbed.Listening(address) })
	for want, own := range map[string]*testbed.Certificate{
		`"sub":"spiffe://example.org/agents/a"`: authority.Issue(t, "a", "spiffe://example.org/agents/a"),
		"workload_not_permitted":                authority.Issue(t, "spiffe://example.org/agents/a", "spiffe://example.org/proxy"),
		"workload_unproven":                     nil,
	} {
		_, key := keyedAgent()
		request := bearing(t, "", "", object{"public_key": key, "workload_id": "w", "security_context": "worker"})
		transport := &http.Transport{TLSClientConfig: authority.ClientConfig(own), DisableKeepAlives: true}
		client := http.Client{Timeout: testbed.Patience, Transport: transport}
		response, err := client.Post("https://"+address+"/v1/seal/attest", "application/json", bytes.NewReader(request.Body))
		testbed.Check(t, err)
		body, err := io.ReadAll(response.Body)
		testbed.Check(t, err)
		testbed.Check(t, response.Body.Close())
		wantText(t, string(body), want)
	}
}

func TestAdmissionFlagsAreChecked(t *testing.T) {
	t.Parallel()
	for flag, want := range map[string]string{
		"--oidc-issuer=name":                         "needs --oidc-audience",
		"--oidc-audience=pdp":                        "need --oidc-issuer",
		"--workload-issuer=spiffe://example.org":     "add ' jwks=",
		"--workload-issuer=name=keys.json":           "want 'ISS",
		"--workload-issuer=name jwks=no such file.x": "no such file.x",
		"--max-session-age=0s":                       "from 1s",
	} {
		output, err := testbed.Command(testbed.Binary(t), "serve", "--bundle", "testdata/bundle", "--state", filepath.Join(t.TempDir(), "state"),
			"--http", "127.0.0.1:0", "--grpc", "127.0.0.1:0", "--admin", "127.0.0.1:0", flag).CombinedOutput()
		if wantText(t, string(output), want); err == nil {
			t.Errorf("%s was accepted", flag)
		}
	}
}
