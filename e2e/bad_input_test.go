package e2e_test

import (
	"bufio"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// Each input here must get a verdict. An error instead would open an Envoy that fails open.

func testGarbageBodies(t *testing.T, pdp *testbed.PDP, envoy *testbed.Envoy) {
	call := pdp.NewAgent(t, "worker").Call(t, "echo", object{"text": "hello!"})
	for name, body := range map[string]string{
		"empty":        "",
		"not JSON":     "hello",
		"binary":       "\x00\xff\xfe\x80",
		"null":         "null",
		"batch":        "[" + string(call) + "]",
		"cut short":    string(call[:len(call)-1]),
		"two values":   string(call) + string(call),
		"repeated key": string(replaced(call, "{", `{"payload":{},`)),
		"deep":         strings.Repeat("[", maxBody),
		"long key":     `{"` + strings.Repeat("k", 200_000) + `":1}`,
		// Without pack_as_bytes, Envoy would show pdp a "!" here: the very text that was signed.
		"invalid UTF-8": string(replaced(call, "hello!", "hello\xff")),
	} {
		t.Run(name, func(t *testing.T) { wantDenied(t, envoy, envoy.Post(t, []byte(body)), 400, 1000) })
	}
}

func testSizeLimit(t *testing.T, pdp *testbed.PDP, envoy *testbed.Envoy) {
	agent := pdp.NewAgent(t, "worker")
	wantAllowed(t, envoy, testbed.Request{Body: padded(agent.Call(t, "echo", nil), maxBody)}, agent, "echo")

	// The first maxBody bytes are a valid envelope, and the rest would reach the tool unchecked.
	for _, size := range []int{maxBody + 1, 2 * maxBody} {
		reply := envoy.Post(t, padded(agent.Call(t, "echo", nil), size))
		wantStopped(t, envoy, reply)
		if reply.Status != http.StatusRequestEntityTooLarge {
			t.Errorf("%d bytes got %v, want 413", size, reply)
		}
	}
}

func testOddRequests(t *testing.T, envoy *testbed.Envoy) {
	body := []byte("{}")
	for name, request := range map[string]testbed.Request{
		"GET":                     {Method: http.MethodGet},
		"HEAD":                    {Method: http.MethodHead},
		"OPTIONS":                 {Method: http.MethodOptions, Header: http.Header{"Origin": {"null"}}},
		"OPTIONS *":               {Method: http.MethodOptions, Target: "*"},
		"TRACE":                   {Method: http.MethodTrace},
		"unknown method":          {Method: "PURGE", Body: body},
		"dots to a public route":  {Method: http.MethodGet, Target: "/../../.well-known/jwks.json"},
		"escaped dots":            {Method: http.MethodGet, Target: "/%2e%2e/%2e%2e/.well-known/jwks.json"},
		"double slash":            {Target: "//mcp", Body: body},
		"broken escape":           {Target: "/%zz?%zz", Body: body},
		"invalid UTF-8 in path":   {Target: "/\xff", Body: body},
		"invalid UTF-8 in query":  {Target: "/?\xff", Body: body},
		"invalid UTF-8 in host":   {Host: "local\xffhost", Body: body},
		"invalid UTF-8 in header": {Header: http.Header{"x-note": {"\xff"}, "authorization": {"\xff"}}, Body: body},
		"invalid UTF-8 as id":     {Header: http.Header{"x-request-id": {"\xff"}}, Body: body},
		"invalid UTF-8 as scheme": {Header: http.Header{"x-forwarded-proto": {"\xff"}}, Body: body},
		"long header":             {Header: http.Header{"authorization": {strings.Repeat("a", 58<<10)}}, Body: body},
		"long path":               {Target: "/" + strings.Repeat("a", 58<<10), Body: body},
		"tiny time-out":           {Header: http.Header{"x-envoy-upstream-rq-timeout-ms": {"1"}, "grpc-timeout": {"1n"}}, Body: body},
		"claims gzip":             {Header: http.Header{"content-encoding": {"gzip"}}, Body: body},
		"WebSocket":               {Method: http.MethodGet, Header: webSocketUpgrade()},
	} {
		t.Run(name, func(t *testing.T) { wantStopped(t, envoy, testbed.Send(t, envoy.Address, request)) })
	}

	t.Run("labelled as another charset", func(t *testing.T) {
		reply := testbed.Send(t, envoy.Address, testbed.Request{Header: http.Header{"Content-Type": {"text/plain; charset=utf-7"}}, Body: body})
		if denial := wantDenied(t, envoy, reply, 400, 1000); denial.Reason != "unsupported_encoding" {
			t.Errorf("got %v", reply)
		}
	})

	t.Run("chunked with a trailer", func(t *testing.T) {
		conn := testbed.Dial(t, envoy.Address)
		fmt.Fprint(conn, "POST /mcp HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n",
			"1\r\n{\r\n1\r\n}\r\n0\r\nx-seal-subject: forged\r\n\r\n")
		wantDenied(t, envoy, testbed.ReadReply(t, bufio.NewReader(conn), http.MethodPost), 400, 1000)
	})
}

func webSocketUpgrade() http.Header {
	return http.Header{"Connection": {"Upgrade"}, "Upgrade": {"websocket"}, "Sec-WebSocket-Version": {"13"}}
}

// Envoy sends more than pdp will read when max_request_bytes is above --max-body.
func TestABodyOverMaxBodyIsDeniedNotDropped(t *testing.T) {
	const limit = 8192
	pdp := startPDP(t, "--max-body", fmt.Sprint(limit))
	agent := pdp.NewAgent(t, "worker")
	inBothModes(t, func(t *testing.T, mode testbed.Mode) {
		envoy := testbed.StartEnvoy(t, pdp, mode, testbed.FailOpen,
			testbed.Edit{Old: fmt.Sprint(maxBody), New: fmt.Sprint(2 * maxBody)})
		for _, size := range []int{limit + 1, maxBody, 2 * maxBody} {
			wantDenied(t, envoy, envoy.Post(t, padded(agent.Call(t, "echo", nil), size)), 413, 1000)
		}
		wantAllowed(t, envoy, testbed.Request{Body: padded(agent.Call(t, "echo", nil), limit)}, agent, "echo")
	})
}
