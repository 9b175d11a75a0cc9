package e2e_test

import (
	"bufio"
	"crypto/hmac"
	"crypto/sha256"
	"fmt"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/envelope/sigilum"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

const (
	sigilumHost = "tools.example"
	sigilumRead = "/mcp/files/tools/fs.read/call"
)

func startSigilumPDP(t *testing.T, flags ...string) *testbed.PDP {
	t.Helper()
	dir := t.TempDir()
	for name, text := range map[string]string{
		"routes.yaml": "[{prefix: /, format: sigilum}, {prefix: /proxy/files/status, format: sigilum, tool: echo}]",
		"bundle/identities/sigilum.yaml": `[{format: sigilum, subject: acme, context: worker,
  on_behalf_of: [{subject: guest, tools: [echo]}, {subject: "*"}]}]`,
		"bundle/contexts/worker.yaml": `{name: worker, deny_list: [fs.delete],
  capabilities: [{tool_pattern: echo}, {tool_pattern: "fs.*", path_allowlist: [/workspace]}]}`,
		"bundle/seal/rules/rules.rego": "package seal.rules\n\ndeny contains \"barred\" if input.caller.claims.on_behalf_of == \"barred\"\n",
	} {
		testbed.Check(t, os.MkdirAll(filepath.Dir(filepath.Join(dir, name)), 0o700))
		testbed.Check(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	return testbed.StartPDP(t, filepath.Join(dir, "bundle"), append(flags,
		"--formats", "sigilum", "--sigilum-origin", "https://"+sigilumHost, "--routes", filepath.Join(dir, "routes.yaml"))...)
}

// sigilumAgent has an approved claim to the service "files".
type sigilumAgent struct {
	*sigilum.Identity
	t      *testing.T
	revoke string
}

func newSigilumAgent(t *testing.T, pdp *testbed.PDP) sigilumAgent {
	t.Helper()
	id, err := sigilum.NewIdentity("acme", time.Time{})
	testbed.Check(t, err)
	var claim struct {
		ID string `json:"claim_id"`
	}
	const claims = "/v1/sigilum/claims"
	pdp.Operate(t, http.MethodPost, claims, object{"namespace": "acme", "service": "files", "public_key": id.PublicKey()}).Decode(t, &claim)
	pdp.Operate(t, http.MethodPost, claims+"/"+claim.ID+"/approve", nil).Decode(t, &claim)
	return sigilumAgent{id, t, claims + "/" + claim.ID + "/revoke"}
}

func (a sigilumAgent) request(method, target, body, subject string) testbed.Request {
	header, err := a.Sign(method, "https://"+sigilumHost+target, []byte(body), sigilum.SignOptions{Subject: subject})
	testbed.Check(a.t, err)
	request := testbed.Request{Method: method, Target: target, Host: sigilumHost, Header: header}
	if body != "" {
		request.Body = []byte(body)
	}
	return request
}

func sigilumExtension(extensions string) testbed.Edit {
	const match = "- match: {prefix: /}\n"
	return testbed.Edit{Old: match, New: match + strings.Repeat(" ", 26) + `typed_per_filter_config: {envoy.filters.http.ext_authz: {` +
		`"@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthzPerRoute, ` +
		`check_settings: {context_extensions: {seal_format: sigilum, ` + extensions + "}}}}\n"}
}

func TestSigilumThroughEveryTransport(t *testing.T) {
	t.Parallel()
	tool := testbed.StartToolServer(t)
	pdp := startSigilumPDP(t, "--upstream", "http://"+tool.Address)
	patient := testbed.Edit{Old: "timeout: 5s", New: "timeout: 60s"}
	envoy := func(t *testing.T, mode testbed.Mode, edits ...testbed.Edit) string {
		return testbed.StartEnvoyBefore(t, tool.Address, pdp, mode, append(edits, patient)...).Address
	}
	for _, way := range []struct {
		name, mount string
		start       func(*testing.T) string
		// empty is the verdict on a POST with Content-Length: 0.
		empty string
	}{
		{name: "gateway", mount: "/v1/invoke", start: func(*testing.T) string { return pdp.HTTP }},
		{name: "grpc", start: func(t *testing.T) string { return envoy(t, testbed.GRPCMode, sigilumExtension("seal_service: files")) }},
		{name: "http", start: func(t *testing.T) string { return envoy(t, testbed.HTTPMode) }, empty: "empty_body"},
		{name: "extproc", start: func(t *testing.T) string {
			return envoy(t, testbed.ExtProcMode, routeMetadata("seal_format: sigilum, seal_service: files"))
		}},
	} {
		t.Run(way.name, func(t *testing.T) {
			address, agent := way.start(t), newSigilumAgent(t, pdp)
			post := func(target, body, subject string) testbed.Request {
				return agent.request(http.MethodPost, way.mount+target, body, subject)
			}
			want := func(request testbed.Request, reason string) {
				t.Helper()
				reply, got := testbed.Send(t, address, request), tool.Take()
				if reply.Denial().Reason != reason || (reply.Status == http.StatusOK) != (reason == "") || (len(got) == 1) != (reason == "") {
					t.Errorf("%s: got %v and %d requests at the tool, want %q", request.Target, reply, len(got), reason)
				} else if reason == "" && (string(got[0].Body) != string(request.Body) || way.mount+got[0].Target != request.Target ||
					got[0].Header.Get("X-Seal-Subject") != agent.KeyID()) {
					t.Errorf("the tool got %+v", got[0])
				}
			}
			with := func(request testbed.Request, name, value string) testbed.Request {
				request.Header.Add(name, value)
				return request
			}
			const inside = `{"arguments": {"path": "/workspace/é"}}`
			allowed := post(sigilumRead+"?b=%2f&a=1", inside, "")
			want(allowed, "")
			want(allowed, "SIG_REPLAY_DETECTED")
			want(post("/proxy/files/mcp", `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"echo"}}`, "guest"), "")
			want(with(post("/mcp/files/tools/echo/call", "", ""), "Content-Length", "0"), way.empty)
			want(post(sigilumRead, `{"path": "/etc/passwd"}`, ""), "path_not_allowed")
			want(post(sigilumRead, inside, "guest"), "session_patterns")
			want(post(sigilumRead, inside, "barred"), "rule")
			want(with(post(sigilumRead, inside, ""), "Content-Encoding", "gzip"), "unsupported_encoding")
			want(with(post(sigilumRead, inside, ""), "X-HTTP-Method-Override", "DELETE"), "header_mismatch")
			want(with(post(sigilumRead, inside, ""), "sigilum_subject", "root"), "AUTH_HEADERS_INVALID")
			changed := post(sigilumRead, inside, "")
			changed.Body = replaced(changed.Body, "é", "b")
			want(changed, "SIG_CONTENT_DIGEST_MISMATCH")
			if way.name == "gateway" {
				want(agent.request(http.MethodGet, way.mount+"/proxy/files/status", "", ""), "")
			} else if way.name != "http" {
				want(post("/mcp/billing/tools/echo/call", "{}", ""), "service_mismatch")
			}
			pdp.Operate(t, http.MethodPost, agent.revoke, nil).Decode(t, &object{})
			want(post(sigilumRead, inside, ""), "AUTH_CLAIM_REQUIRED")
		})
	}

	t.Run("an Envoy that shows no body lets none through", func(t *testing.T) {
		blind, agent := testbed.Edit{Old: "with_request_body:", New: "# with_request_body:"}, newSigilumAgent(t, pdp)
		for _, address := range []string{
			envoy(t, testbed.GRPCMode, blind, sigilumExtension("seal_tool: echo")),
			envoy(t, testbed.HTTPMode, blind),
		} {
			for framing, body := range map[[2]string]string{
				{"Content-Length", "2"}:          "{}",
				{"Transfer-Encoding", "chunked"}: "2\r\n{}\r\n0\r\n\r\n",
			} {
				request, conn := agent.request(http.MethodGet, "/proxy/files/status", "", ""), testbed.Dial(t, address)
				request.Header.Set(framing[0], framing[1])
				fmt.Fprintf(conn, "%s%s", request.Bytes(), body)
				if reply := testbed.ReadReply(t, bufio.NewReader(conn), http.MethodGet); reply.Denial().Reason != "empty_body" || len(tool.Take()) > 0 {
					t.Errorf("with %s: got %v", framing, reply)
				}
			}
		}
	})
}

func TestSigilumReplicasShareNoncesAndClaims(t *testing.T) {
	t.Parallel()
	redis := testbed.StartRedis(t, testbed.DurableRedis...)
	a, b := startSigilumPDP(t, redis.Flags()...), startSigilumPDP(t, redis.Flags()...)
	agent := newSigilumAgent(t, a)
	want := func(replica *testbed.PDP, request testbed.Request, reason string) {
		t.Helper()
		request.Target = "/v1/ext_authz" + request.Target
		if reply := testbed.Send(t, replica.HTTP, request); reply.Denial().Reason != reason || (reply.Status == http.StatusOK) != (reason == "") {
			t.Errorf("got %v, want %q", reply, reason)
		}
	}
	call := func() testbed.Request { return agent.request(http.MethodPost, "/mcp/files/tools/echo/call", "{}", "") }
	first := call()
	want(b, first, "")
	want(a, first, "SIG_REPLAY_DETECTED")
	a.Operate(t, http.MethodPost, agent.revoke, nil).Decode(t, &object{})
	want(b, call(), "AUTH_CLAIM_REQUIRED")
}

func TestSigilumFollowsARegistryAndServesItsKeys(t *testing.T) {
	t.Parallel()
	id, err := sigilum.NewIdentity("acme", time.Time{})
	testbed.Check(t, err)
	var revoked atomic.Bool
	registry := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
		if revoked.Load() {
			fmt.Fprint(w, `{"claims": []}`)
		} else {
			fmt.Fprintf(w, `{"claims": [{"claim_id": "cl_1", "namespace": "acme", "service": "files", "public_key": %q}]}`, id.PublicKey())
		}
	}))
	t.Cleanup(registry.Close)
	const secret = "made-up-secret-of-both-kinds"
	identityFile, secretFile := filepath.Join(t.TempDir(), "identity.json"), filepath.Join(t.TempDir(), "secret")
	testbed.Check(t, id.Save(identityFile))
	testbed.Check(t, os.WriteFile(secretFile, []byte(secret), 0o600))
	pdp := startSigilumPDP(t, "--sigilum-registry", registry.URL, "--sigilum-registry-identity", identityFile,
		"--sigilum-registry-key", "files="+secretFile, "--sigilum-webhook-secret-file", secretFile)
	call := func() testbed.Reply {
		request := sigilumAgent{Identity: id, t: t}.request(http.MethodPost, "/mcp/files/tools/echo/call", "{}", "")
		request.Target = "/v1/ext_authz" + request.Target
		return testbed.Send(t, pdp.HTTP, request)
	}
	document := func() testbed.Reply {
		return testbed.Send(t, pdp.HTTP, testbed.Request{Method: http.MethodGet, Target: "/.well-known/did/did:sigilum:acme"})
	}
	call().Decode(t, &object{})
	wantText(t, string(document().Body), "did:sigilum:acme#key-1", "publicKeyMultibase")

	revoked.Store(true)
	mac := hmac.New(sha256.New, []byte(secret))
	mac.Write([]byte("{}"))
	signature := http.Header{"X-Sigilum-Signature": {fmt.Sprintf("sha256=%x", mac.Sum(nil))}}
	delivery := testbed.Request{Target: "/v1/sigilum/webhook", Body: []byte("{}"), Header: signature}
	if reply := testbed.Send(t, pdp.HTTP, delivery); reply.Status != http.StatusAccepted {
		t.Errorf("the webhook got %v", reply)
	}
	testbed.Eventually(t, "the revocation", func() bool {
		return call().Denial().Reason == "AUTH_CLAIM_REQUIRED" && document().Status == http.StatusNotFound
	})
}

func TestSigilumPageRunsAsWritten(t *testing.T) {
	t.Parallel()
	desk := newAuthorDesk(t, "curl")
	desk.follow(t, "docs/formats/sigilum.md")
	desk.must(t, "pdp sigilum verify --url https://tools.example/other --body-file call.json < headers", 1, "SIG_VERIFICATION_FAILED")
	desk.must(t, "pdp sigilum keygen --namespace acme --identity agent.json", 2, "--force")
	desk.must(t, "pdp sigilum claims revoke", 2, "give claim ids, or --key")
	desk.must(t, `pdp sigilum claims revoke --key "$(grep -o 'ed25519:[^"]*' agent.json | head -1)"; sh send fs.read`,
		0, "revoked  files\nwas revoked")
}
