// Package e2e_test tries the pdp binary from outside: through real Envoy, as a gRPC and HTTP
// client, and from the command line.
package e2e_test

import (
	"bytes"
	"net/http"
	"reflect"
	"strconv"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// maxBody is the default of --max-body, and the shipped max_request_bytes.
const maxBody = 4 << 20

type object = testbed.Object

func startPDP(t *testing.T, flags ...string) *testbed.PDP {
	t.Helper()
	return testbed.StartPDP(t, "testdata/bundle", flags...)
}

// inBothModes runs the test once for each shipped configuration.
func inBothModes(t *testing.T, test func(*testing.T, testbed.Mode)) {
	t.Helper()
	for _, mode := range []testbed.Mode{testbed.GRPCMode, testbed.HTTPMode} {
		t.Run(string(mode), func(t *testing.T) { test(t, mode) })
	}
}

// wantAllowed sends the request and checks that the tool got it once, unchanged, with exactly the
// true x-seal-* headers, and that the client got the tool's answer.
func wantAllowed(t *testing.T, envoy *testbed.Envoy, request testbed.Request, agent *testbed.Agent, tool string) {
	t.Helper()
	reply := testbed.Send(t, envoy.Address, request)
	received := envoy.Tool.Take()
	if reply.Status != http.StatusOK || string(reply.Body) != testbed.ToolAnswer || len(received) != 1 {
		t.Fatalf("the client got %v and the tool %d requests; want the tool's answer to one", reply, len(received))
	}
	if !bytes.Equal(received[0].Body, request.Body) {
		t.Errorf("the tool got %.200q, want the envelope as sent", received[0].Body)
	}

	got := sealHeaders(received[0].Header)
	if id := got.Values("X-Seal-Request-Id"); len(id) != 1 || id[0] == "" || id[0] == forged {
		t.Errorf("the tool got the request ids %q, want pdp's alone", id)
	}
	got.Del("X-Seal-Request-Id")
	want := http.Header{
		"X-Seal-Subject": {agent.Subject}, "X-Seal-Context": {agent.Context},
		"X-Seal-Execution": {agent.Execution}, "X-Seal-Tool": {tool},
	}
	if !reflect.DeepEqual(got, want) {
		t.Errorf("the tool got the headers %v, want %v", got, want)
	}
}

// wantDenied checks that the client got a whole SEAL error and the tool nothing.
func wantDenied(t *testing.T, envoy *testbed.Envoy, reply testbed.Reply, status, code int) testbed.Denial {
	t.Helper()
	wantStopped(t, envoy, reply)
	denial := reply.Denial()
	if reply.Status != status || denial.Code != code {
		t.Fatalf("got %v, want status %d and code %d", reply, status, code)
	}
	if denial.Name == "" || denial.Error == "" || denial.Reason == "" || denial.RequestID == "" {
		t.Errorf("the error body lacks a field: %s", reply.Body)
	}
	if got := reply.Header.Values("X-Seal-Code"); len(got) != 1 || got[0] != strconv.Itoa(code) {
		t.Errorf("x-seal-code is %q, want %d", got, code)
	}
	if got := reply.Header.Values("Content-Type"); len(got) != 1 || !strings.HasPrefix(got[0], "application/json") {
		t.Errorf("content-type is %q, want JSON", got)
	}
	return denial
}

// wantStopped checks that the request went no further than Envoy, whoever refused it.
func wantStopped(t *testing.T, envoy *testbed.Envoy, reply testbed.Reply) {
	t.Helper()
	// The header also gives away a request so odd that the tool's HTTP server refused it unrecorded.
	forwarded := reply.Header.Get("X-Envoy-Upstream-Service-Time") != ""
	if received := envoy.Tool.Take(); forwarded || len(received) > 0 || reply.Status/100 == 2 {
		t.Fatalf("the request got through: the client got %v and the tool %d requests", reply, len(received))
	}
}

func wantText(t *testing.T, got string, wanted ...string) {
	t.Helper()
	for _, want := range wanted {
		if !strings.Contains(got, want) {
			t.Errorf("%.1000q does not mention %q", got, want)
		}
	}
}

const forged = "forged"

// forgedHeaders are a client's attempt to speak for pdp: each true name, repeats, and other names.
func forgedHeaders() http.Header {
	return http.Header{
		"x-seal-subject": {forged, forged}, "X-SEAL-CONTEXT": {forged}, "x-seal-execution": {forged},
		"x-seal-tool": {forged}, "x-seal-request-id": {forged},
		"x-seal-code": {forged}, "X-Seal-Admin": {forged, forged}, "x-seal-empty": {""},
	}
}

// sealHeaders picks the headers that a tool server could take for x-seal-*.
func sealHeaders(all http.Header) http.Header {
	picked := http.Header{}
	for name, values := range all {
		if strings.HasPrefix(strings.NewReplacer("_", "-", ".", "-").Replace(strings.ToLower(name)), "x-seal-") {
			picked[name] = values
		}
	}
	return picked
}

// padded lengthens an envelope with white space, which leaves it valid.
func padded(envelope []byte, size int) []byte {
	return append(bytes.Clone(envelope), bytes.Repeat([]byte(" "), size-len(envelope))...)
}

func replaced(envelope []byte, old, replacement string) []byte {
	return bytes.Replace(envelope, []byte(old), []byte(replacement), 1)
}
