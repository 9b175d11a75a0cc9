package e2e_test

import (
	"crypto/rand"
	"net/http"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

const (
	maskingContexts = `- name: guest
  mask_secrets: true
  capabilities:
    - {tool_pattern: echo}
    - {tool_pattern: read_text_file}
    - {tool_pattern: resources/read}
    - {tool_pattern: prompts/get}
    - {tool_pattern: small, max_response_size: 1000}
- name: plain
  capabilities: [{tool_pattern: echo}]
`
	tokenMarker = "[masked:github-token]"
)

func maskingBundle(t *testing.T) string {
	return mcpFolder(t, map[string]string{"contexts/all.yaml": maskingContexts})
}

func madeUpToken() string { return "ghp_" + (rand.Text() + rand.Text())[:36] }

func resultWith(text string) string {
	return `{"jsonrpc":"2.0", "id":1,"result":{"content":[{"type":"text","text":"a\n` + text + `\n"}]}}`
}

func TestMasking(t *testing.T) {
	t.Parallel()
	tool := startScriptedTool(t)
	pdp := testbed.StartPDP(t, maskingBundle(t), "--upstream", "http://"+tool.address+"/mcp", "--upstream-credential", toolSecretFile(t))
	gateway := enforced{url: "http://" + pdp.HTTP + "/v1/invoke", pdp: pdp, tool: tool}
	cases := map[string]func(*enforced){
		"replies": maskedReplies, "streams": maskedStreams, "credential": maskedCredential, "compressed": maskedCompressed,
	}
	for way, shared := range map[string]enforced{
		"gateway":  gateway,
		"ext_proc": gateway.throughEnvoy(t, routeMetadata("seal_credential: true")),
	} {
		for name, test := range cases {
			t.Run(way+"/"+name, func(t *testing.T) { test(shared.in(t)) })
		}
	}
	if strings.Contains(pdp.Log(t), "mask_secrets has no effect") {
		t.Error("an enforcer warns that it does not mask")
	}
}

func (e *enforced) wantBody(reply testbed.Reply, want string) {
	e.t.Helper()
	if string(reply.Body) != want {
		e.t.Errorf("got %d bytes %.300q, want %d bytes %.300q", len(reply.Body), reply.Body, len(want), want)
	}
}

func maskedReplies(e *enforced) {
	token := madeUpToken()
	body := resultWith(token)
	for _, payload := range []object{
		testbed.ToolCall("echo", nil),
		testbed.ToolCall("small", nil),
		rpcRequest("resources/read", object{"uri": "demo://a"}),
		rpcRequest("prompts/get", object{"name": "a"}),
		rpcRequest("initialize", nil),
	} {
		e.toolSays("application/json", body)
		e.wantBody(e.post(payload, nil), resultWith(tokenMarker))
	}
	e.toolSays("application/json", strings.Split(body, "")...)
	e.wantBody(e.call("echo"), resultWith(tokenMarker))

	// This is more than Envoy or pdp buffers.
	padding := strings.Repeat("word ", 1_000_000)
	e.toolSays("application/json", resultWith(token+" "+padding+token))
	reply := e.call("echo")
	e.wantBody(reply, resultWith(tokenMarker+" "+padding+tokenMarker))
	log := e.pdp.AuditText(e.t)
	wantText(e.t, log, `"SecretsMasked"`, `"github-token=2"`)
	if strings.Count(log, reply.Header.Get("X-Seal-Request-Id")) != 2 || strings.Contains(log+e.pdp.Log(e.t), token) {
		e.t.Error("want an allow and one record of the masking, and no secret in a log")
	}

	e.toolDoes(func(w http.ResponseWriter, _ *http.Request) {
		http.Error(w, "bad token "+token, http.StatusUnauthorized)
	})
	e.wantBody(e.call("echo"), "bad token "+tokenMarker+"\n")

	e.agent = e.pdp.NewAgent(e.t, "plain")
	e.toolSays("application/json", body)
	e.wantBody(e.call("echo"), body)
}

func maskedStreams(e *enforced) {
	token := madeUpToken()
	stream := func(secret string) string { return progressEvent + "id: 4\r\ndata: " + resultWith(secret) + "\r\n\r\n" }
	e.toolSays(eventStream, strings.Split(stream(token), "")...)
	e.wantBody(e.call("echo"), stream(tokenMarker))

	// The stream stays open, so each event has to come as soon as it is whole.
	e.toolDoes(func(w http.ResponseWriter, r *http.Request) {
		writeTyped(w, eventStream, "data: "+resultWith(token), "\n\n")
		<-r.Context().Done()
	})
	for _, lastEvent := range []string{"", "41"} {
		reply := e.open(http.MethodGet, nil, e.signedHeader("stream", "", lastEvent))
		if data := reply.nextData(); data != resultWith(tokenMarker) {
			e.t.Errorf("after the event %q, a GET stream has %s", lastEvent, data)
		}
		testbed.Check(e.t, reply.hangUp())
	}
}

func maskedCredential(e *enforced) {
	e.toolDoes(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Debug-Sent", r.Header.Get("Authorization"))
		writeTyped(w, "application/json", resultWith("x"+toolSecret))
	})
	reply := e.call("echo")
	e.wantBody(reply, resultWith("x[masked:tool-credential]"))
	e.wantHeaders(reply.Header, map[string]string{"Debug-Sent": ""})
}

func maskedCompressed(e *enforced) {
	e.toolDoes(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Encoding", "br")
		writeTyped(w, "application/json", "packed")
	})
	e.wantDenial(e.call("echo"), 3002, "unreadable_reply")
}

func TestMaskingAFileFromTheRealServer(t *testing.T) {
	t.Parallel()
	lines := func(password, token string) string {
		return "DEBUG=1\nDB_PASSWORD=\"" + password + "\"\nCI=" + token + "\n"
	}
	home := mcpFolder(t, map[string]string{"settings": lines(rand.Text(), madeUpToken())})
	server := []string{testbed.Part(t, "mcp-server-filesystem"), home}
	behindBothEnforcers(t, maskingBundle(t), server, func(t *testing.T, pdp *testbed.PDP, url string) {
		agent := pdp.StartMCPClient(t, url, home, "--context", "guest")
		if got := agent.Call(t, "read_text_file", object{"path": home + "/settings"}); got.Text() != lines("[masked:password]", tokenMarker) {
			t.Errorf("the client got %+v", got)
		}
		wantText(t, agent.Call(t, "read_text_file", object{"path": home + "/" + madeUpToken()}).Text(), "ENOENT", tokenMarker)
	})
}

func TestMaskingIsAnObligationWhereNoResultIsSeen(t *testing.T) {
	t.Parallel()
	pdp := testbed.StartPDP(t, maskingBundle(t))
	e := enforced{url: "http://" + pdp.HTTP + "/v1/decide", pdp: pdp}.in(t)
	wantText(t, string(e.call("echo").Body), `"obligations":{"mask_secrets":true}`)
	e.wantOK(e.call("echo"))
	if warnings := strings.Count(pdp.Log(t), "mask_secrets has no effect"); warnings != 1 {
		t.Errorf("the log has %d warnings, want one", warnings)
	}
}
