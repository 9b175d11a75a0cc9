package e2e_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

const (
	rememberingContext = `name: guest
flow: {after_untrusted: deny}
mask_secrets: true
capabilities: [{tool_pattern: "*"}]
`
	labelledTools = `- {tool: inbox, effect: read, returns: [untrusted]}
- {tool: contacts, effect: read, returns: []}
- {tool: send, effect: write, targets: [to], returns: []}
`
)

func TestEnforcersShowResultsToTheSessionsMemory(t *testing.T) {
	t.Parallel()
	const address = "pat@example.org"
	token := madeUpToken()
	tool := startScriptedTool(t)
	bundle := mcpFolder(t, map[string]string{"contexts/guest.yaml": rememberingContext, "tools.yaml": labelledTools})
	pdp := testbed.StartPDP(t, bundle, "--upstream", "http://"+tool.address+"/mcp")
	gateway := enforced{url: "http://" + pdp.HTTP + "/v1/invoke", pdp: pdp, tool: tool}
	found := resultWith(address)
	logEvent := `data: {"jsonrpc":"2.0","method":"notifications/message","params":{"data":"` + address + `"}}` + "\n\n"
	cases := []struct {
		name, contentType string
		parts             []string
		target            string
		vouches           bool
	}{
		{"JSON", "application/json", []string{found[:80], found[80:]}, address, true},
		{"a stream", eventStream, []string{progressEvent, "data: " + found[:80], found[80:] + "\n\n"}, address, true},
		{"a notification", eventStream, []string{logEvent}, address, false},
		{"too large", "application/json", []string{resultWith(address + strings.Repeat(" ", 5<<20))}, address, false},
		{"a masked value", "application/json", []string{resultWith(token)}, token, false},
	}
	for way, shared := range map[string]enforced{"gateway": gateway, "ext_proc": gateway.throughEnvoy(t)} {
		for _, c := range cases {
			t.Run(way+"/"+c.name, func(t *testing.T) {
				e := shared.in(t)
				e.wantOK(e.call("inbox"))
				e.toolSays(c.contentType, c.parts...)
				e.wantBody(e.call("contacts"), strings.ReplaceAll(strings.Join(c.parts, ""), token, tokenMarker))
				e.toolSays("application/json", testbed.ToolAnswer)
				reply := e.post(testbed.ToolCall("send", object{"to": c.target}), nil)
				if c.vouches {
					e.wantOK(reply)
				} else {
					e.wantKeptOut(reply, 2000, "untrusted_flow")
				}
			})
		}
	}
}

func TestAResultIsWithheldWhenItsMemoryIsLost(t *testing.T) {
	t.Parallel()
	redis := testbed.StartRedis(t)
	tool := startScriptedTool(t)
	bundle := mcpFolder(t, map[string]string{"contexts/guest.yaml": rememberingContext, "tools.yaml": labelledTools})
	pdp := testbed.StartPDP(t, bundle, append(redis.Flags(), "--upstream", "http://"+tool.address+"/mcp")...)
	e := enforced{url: "http://" + pdp.HTTP + "/v1/invoke", pdp: pdp, tool: tool}.in(t)
	e.toolDoes(func(w http.ResponseWriter, _ *http.Request) {
		redis.Kill()
		writeTyped(w, "application/json", resultWith("a stranger's text"))
	})
	e.wantDenial(e.call("inbox"), 3002, "store_unavailable")
}
