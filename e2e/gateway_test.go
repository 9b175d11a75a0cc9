package e2e_test

import (
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// sdkCall sends what the official SDKs do: an ISO timestamp, to their own route.
func (e *enforced) sdkCall(tool string) testbed.Reply {
	e.t.Helper()
	now, sdk := time.Now(), *e
	sdk.url = "http://" + e.pdp.HTTP + "/v1/seal/invoke"
	envelope := replaced(e.agent.Sign(e.t, testbed.ToolCall(tool, nil), now),
		fmt.Sprintf(`"timestamp":%d`, now.Unix()), `"timestamp":"`+now.UTC().Format("2006-01-02T15:04:05.000Z")+`"`)
	return sdk.open(http.MethodPost, envelope, nil).whole()
}

type sdkAnswer struct {
	Status  string
	Payload json.RawMessage
	Error   struct {
		Code            int
		Reason, Message string
		RequestID       string `json:"request_id"`
	}
}

func (e *enforced) wantNestedError(reply testbed.Reply, status, code int, reason string) {
	e.t.Helper()
	var answer sdkAnswer
	testbed.Check(e.t, json.Unmarshal(reply.Body, &answer))
	if got := answer.Error; reply.Status != status || answer.Status != "error" ||
		got.Code != code || got.Reason != reason || got.Message == "" || got.RequestID == "" {
		e.t.Errorf("got %v, want a nested %d %s", reply, code, reason)
	}
}

func TestGatewayRoutes(t *testing.T) {
	t.Parallel()
	routes := filepath.Join(t.TempDir(), "routes.yaml")
	testbed.Check(t, os.WriteFile(routes, []byte("- {prefix: /read, tool: fs.read}"), 0o600))
	secret := toolSecretFile(t)
	shared := startGateway(t, startScriptedTool(t), "--routes", routes,
		"--upstream-credential", secret, "--upstream-credential-header", "X-Api-Key")

	t.Run("the SDKs' dialect", func(t *testing.T) {
		e := shared.in(t)
		const response = `{"id":1,"result":{"n":1.0}}`
		for _, c := range [][3]string{
			{"application/json", response, response},
			{eventStream, progressEvent + "data: {\"id\":9,\"method\":\"ping\"}\n\ndata: " + response + "\n\n", response},
			{"application/json", `{"error":null,"id":1,"result":{"n":1.0}}`, response},
			{"application/json", `{"id":1,"error":{"code":-1}}`, `{"id":1,"error":{"code":-1}}`},
			{"application/json", `[1]`, `{"result":[1]}`},
		} {
			e.toolSays(c[0], c[1])
			var answer sdkAnswer
			if e.sdkCall("echo").Decode(t, &answer); answer.Status != "success" || string(answer.Payload) != c[2] {
				t.Errorf("%q came as %s %s", c[1], answer.Status, answer.Payload)
			}
		}
		e.wantNestedError(e.sdkCall("fs.delete"), 403, 2001, "deny_list")
		e.toolSays(eventStream, progressEvent, "data: "+strings.Repeat("a", 1000))
		e.wantNestedError(e.sdkCall("small"), 403, 2000, "response_too_large")
		e.wantNestedError(e.sdkCall("echo"), 503, 3002, "tool_failed")
		e.toolSays("text/html", "<p>")
		e.wantNestedError(e.sdkCall("echo"), 503, 3002, "unreadable_reply")
		e.toolDoes(func(w http.ResponseWriter, _ *http.Request) { http.Error(w, "{}", http.StatusUnauthorized) })
		e.wantNestedError(e.sdkCall("echo"), 503, 3002, "tool_failed")
	})
	t.Run("a route for one tool", func(t *testing.T) {
		e := shared.in(t)
		e.url = shared.url + "/read?unsigned=1"
		e.wantKeptOut(e.post(object{"path": "/etc/passwd"}, nil), 2002, "")
		e.wantOK(e.post(object{"path": "/workspace/a"}, nil))
		if got := e.received(); got.Target != "/mcp/read" || string(got.Body) != `{"path":"/workspace/a"}` {
			t.Errorf("the tool got %s", got.Bytes())
		}
		for path, reason := range map[string]string{"/admin": "unknown_route", "/read/../admin": "ambiguous_path", "/read%2f": "ambiguous_path"} {
			e.url = shared.url + path
			e.wantKeptOut(e.call("echo"), 1000, reason)
		}
	})
	t.Run("a reply that breaks off", func(t *testing.T) {
		e := shared.in(t)
		for _, contentType := range []string{"application/json", eventStream} {
			e.toolDoes(func(w http.ResponseWriter, _ *http.Request) {
				writeTyped(w, contentType, "data: ", "{")
				panic(http.ErrAbortHandler)
			})
			body, err := io.ReadAll(e.open(http.MethodPost, e.agent.Call(t, "echo", nil), nil).body)
			if err == nil && !strings.Contains(string(body), "\n\nevent: message\ndata: {") {
				t.Errorf("half a reply in %s looks whole: %q", contentType, body)
			}
		}
	})
	t.Run("a rotated credential", func(t *testing.T) {
		e := shared.in(t)
		testbed.Check(t, os.Remove(secret))
		testbed.Eventually(t, "calls to stop", func() bool {
			e.toolSays("application/json", "{}")
			return e.call("echo").Denial().Reason == "credential_unavailable" && len(e.arrived) == 0
		})
		testbed.Check(t, os.WriteFile(secret, []byte("another"), 0o600))
		testbed.Eventually(t, "calls to go on", func() bool { return e.call("echo").Status == http.StatusOK })
		e.wantHeaders(e.received().Header, map[string]string{"X-Api-Key": "another", "Authorization": ""})
	})
	t.Run("a restart and a drain", func(t *testing.T) {
		e := shared.in(t)
		id := e.initialize()
		e.pdp.Restart(t)
		e.wantOK(e.post(rpcRequest("ping", nil), inSession(id)))

		envoy := e.throughEnvoy(t)
		e.toolWaits()
		envoy.script = e.script
		for _, way := range []*enforced{e, &envoy} {
			way.open(http.MethodGet, nil, e.signedHeader("stream", id, "")).nextData()
		}
		testbed.Check(t, e.pdp.Signal(syscall.SIGTERM))
		if code := e.pdp.ExitCode(t); code != 0 || strings.Contains(e.pdp.Log(t), "still open") {
			t.Errorf("open streams held up the drain, which ended with %d", code)
		}
	})
}

func TestGatewayToASilentTool(t *testing.T) {
	t.Parallel()
	e := startGateway(t, startScriptedTool(t), "--upstream-timeout", "300ms").in(t)
	e.toolDoes(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	e.wantDenial(e.call("echo"), 3002, "tool_timeout")
	wantText(t, e.pdp.AuditText(e.t), `"CallFailed"`)
	e.toolWaits()
	wantText(t, string(e.call("echo").Body), "tool_timeout")
}

func TestGatewayCredentialFromOpenBao(t *testing.T) {
	t.Parallel()
	bao := testbed.StartOpenBao(t)
	bao.Write(t, "secret/data/tool", object{"data": object{"token": toolSecret}})
	e := startGateway(t, startScriptedTool(t), bao.Flags("--upstream-credential", "openbao:secret/data/tool#token")...).in(t)
	e.wantOK(e.call("echo"))
	e.wantHeaders(e.received().Header, map[string]string{"Authorization": "Bearer " + toolSecret})
	wantRefusedStart(t, `"other"`, bao.Flags("--upstream-credential", "openbao:secret/data/tool#other")...)
}

func wantRefusedStart(t *testing.T, cause string, flags ...string) {
	t.Helper()
	args := append([]string{
		"serve", "--bundle", enforcedBundle, "--state", t.TempDir(), "--http", "127.0.0.1:0", "--grpc", "127.0.0.1:0", "--admin", "127.0.0.1:0",
	}, flags...)
	server := testbed.Start(t, testbed.Command(testbed.Binary(t), args...))
	if code, log := server.ExitCode(t), server.Log(t); code != 2 || !strings.Contains(log, cause) || strings.Contains(log, toolSecret) {
		t.Errorf("%q: exit status %d and %q; want 2 and %q", flags, code, log, cause)
	}
}

func TestGatewayRefusesBadSettings(t *testing.T) {
	t.Parallel()
	for cause, flags := range map[string][]string{
		"must be a URL":     {"--upstream", "127.0.0.1:1"},
		"user or a pass":    {"--upstream", "http://a:" + toolSecret + "@127.0.0.1:1"},
		"not both":          {"--upstream", "http://127.0.0.1:1", "--upstream-command", "cat"},
		"no-such-server":    {"--upstream-command", "no-such-server /srv"},
		"one command":       {"--upstream-command", "cat | cat"},
		"cannot be opened":  {"--upstream-credential", toolSecret},
		"--transit-addr":    {"--upstream-credential", "openbao:a#b"},
		"not a header":      {"--upstream-credential", toolSecretFile(t), "--upstream-credential-header", "x-seal-subject"},
		"-credential-env\n": {"--upstream-command", "cat", "--upstream-credential", toolSecretFile(t)},
	} {
		wantRefusedStart(t, cause, flags...)
	}
}

func TestGatewayReplicasShareSessionsAndPlaces(t *testing.T) {
	t.Parallel()
	redis, tool := testbed.StartRedis(t), startScriptedTool(t)
	first, second := startGateway(t, tool, redis.Flags()...).in(t), startGateway(t, tool, redis.Flags()...).in(t)
	session := inSession(first.initialize())
	second.wantKeptOut(second.post(rpcRequest("ping", nil), session), 2000, "foreign_mcp_session")
	second.agent = first.agent
	second.wantOK(second.post(rpcRequest("ping", nil), session))
	second.wantHeaders(second.received().Header, map[string]string{"Mcp-Session-Id": toolsOwnSession})

	more := first.toolWaits()
	inFlight := first.open(http.MethodPost, first.agent.Call(t, "single", nil), nil)
	inFlight.nextData()
	second.wantKeptOut(second.call("single"), 2005, "max_concurrent")
	// The stream stays open, but the call has its response.
	more <- `{"id":1,"result":{}}`
	inFlight.nextData()
	second.wantOK(second.call("single"))
}
