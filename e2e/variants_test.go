package e2e_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// Operators write their own configurations. These are the likely departures from ours, each run
// with failure_mode_allow on, where a mistake of pdp's would let a call through.
func TestOtherConfigurations(t *testing.T) {
	pdp := startPDP(t)
	agent := pdp.NewAgent(t, "worker")
	start := func(t *testing.T, mode testbed.Mode, edits ...testbed.Edit) *testbed.Envoy {
		t.Helper()
		return testbed.StartEnvoy(t, pdp, mode, append(edits, testbed.FailOpen)...)
	}
	echo := func(t *testing.T) []byte { return agent.Call(t, "echo", object{"text": "héllo"}) }

	var (
		noBody        = testbed.Edit{Old: "with_request_body:", New: "# with_request_body:"}
		partialBody   = testbed.Edit{Old: "4194304, allow_partial_message: false", New: "2048, allow_partial_message: true"}
		bodyAsText    = testbed.Edit{Old: "pack_as_bytes: true", New: "pack_as_bytes: false"}
		joinedHeaders = testbed.Edit{Old: "encode_raw_headers: true", New: "encode_raw_headers: false"}
		noStripping   = testbed.Edit{Old: "x[-_.]seal[-_.].*", New: "no-such-header"}
		webSockets    = testbed.Edit{Old: "request_timeout: 30s", New: "upgrade_configs: [{upgrade_type: websocket}]"}
	)

	t.Run("without with_request_body", func(t *testing.T) {
		inBothModes(t, func(t *testing.T, mode testbed.Mode) {
			envoy := start(t, mode, noBody)
			wantText(t, wantDenied(t, envoy, envoy.Post(t, echo(t)), 400, 1000).Error, "with_request_body")
		})
	})

	t.Run("a WebSocket has no body to check", func(t *testing.T) {
		inBothModes(t, func(t *testing.T, mode testbed.Mode) {
			envoy := start(t, mode, webSockets)
			reply := testbed.Send(t, envoy.Address, testbed.Request{Method: http.MethodGet, Header: webSocketUpgrade()})
			wantDenied(t, envoy, reply, 400, 1000)
		})
	})

	// The prefix that pdp is shown is a valid envelope.
	refusesAPrefix := func(t *testing.T, envoy *testbed.Envoy) {
		t.Helper()
		reply := testbed.Send(t, envoy.Address, testbed.Request{
			Body:   append(padded(echo(t), 3000), "unchecked"...),
			Header: http.Header{"x-envoy-auth-partial-body": {"false"}},
		})
		wantStopped(t, envoy, reply)
		if denial := reply.Denial(); denial.Code != 1000 {
			t.Errorf("got %v, want code 1000", reply)
		}
		wantText(t, reply.Denial().Error, "max_request_bytes")
		wantAllowed(t, envoy, testbed.Request{Body: echo(t)}, agent, "echo")
	}
	t.Run("allow_partial_message", func(t *testing.T) {
		inBothModes(t, func(t *testing.T, mode testbed.Mode) { refusesAPrefix(t, start(t, mode, partialBody)) })
	})

	t.Run("Envoy's default encodings", func(t *testing.T) {
		envoy := start(t, testbed.GRPCMode, partialBody, bodyAsText, joinedHeaders, noStripping)
		refusesAPrefix(t, envoy)
		wantAllowed(t, envoy, testbed.Request{Body: echo(t), Header: forgedHeaders()}, agent, "echo")
		wantStopped(t, envoy, envoy.Post(t, []byte("\xff\xfe")))
		testOddRequests(t, envoy)
		if warnings := strings.Count(pdp.Log(t), "pack_as_bytes"); warnings != 1 {
			t.Errorf("the log names pack_as_bytes %d times, want once", warnings)
		}
	})

	t.Run("pdp alone replaces forged headers", func(t *testing.T) {
		inBothModes(t, func(t *testing.T, mode testbed.Mode) {
			edits := []testbed.Edit{noStripping}
			if mode == testbed.HTTPMode { // pdp can remove only the headers that it is shown
				edits = append(edits, testbed.Edit{Old: "{exact: content-encoding}", New: "{prefix: x-seal-}"})
			}
			wantAllowed(t, start(t, mode, edits...), testbed.Request{Body: echo(t), Header: forgedHeaders()}, agent, "echo")
		})
	})

	t.Run("path_override", func(t *testing.T) {
		envoy := start(t, testbed.HTTPMode, testbed.Edit{Old: "path_prefix:", New: "path_override:"})
		wantAllowed(t, envoy, testbed.Request{Body: echo(t)}, agent, "echo")
		wantDenied(t, envoy, envoy.Post(t, agent.Call(t, "fs.delete", nil)), 403, 2001)
	})

	t.Run("only the operator names a route's tool", func(t *testing.T) {
		bare := func(t *testing.T, path string) []byte { return agent.Sign(t, object{"path": path}, time.Now()) }
		envoy := start(t, testbed.GRPCMode, readRoute)
		wantAllowed(t, envoy, testbed.Request{Target: "/read", Body: bare(t, "/workspace/a")}, agent, "fs.read")
		reply := testbed.Send(t, envoy.Address, testbed.Request{Target: "/read?tool=echo", Body: bare(t, "/etc/passwd")})
		wantDenied(t, envoy, reply, 403, 2002)
		wantDenied(t, envoy, testbed.Send(t, envoy.Address, testbed.Request{Target: "/read", Body: echo(t)}), 400, 1000)

		inBothModes(t, func(t *testing.T, mode testbed.Mode) {
			envoy := start(t, mode, noStripping)
			reply := testbed.Send(t, envoy.Address, testbed.Request{
				Target: "/echo?tool=echo&seal_tool=echo",
				Header: http.Header{"seal_tool": {"echo"}, "x-seal-tool": {"echo"}},
				Body:   bare(t, "/etc/passwd"),
			})
			wantDenied(t, envoy, reply, 400, 1000)
		})
	})
}

// readRoute adds a route whose bodies are the arguments of fs.read.
var readRoute = testbed.Edit{Old: "routes:", New: `routes:
                        - match: {path: /read}
                          route: {cluster: tools}
                          typed_per_filter_config:
                            envoy.filters.http.ext_authz:
                              "@type": type.googleapis.com/envoy.extensions.filters.http.ext_authz.v3.ExtAuthzPerRoute
                              check_settings:
                                context_extensions: {seal_tool: fs.read}`}
