package e2e_test

import (
	"bufio"
	"errors"
	"io"
	"net/http"
	"strings"
	"testing"

	corev3 "github.com/envoyproxy/go-control-plane/envoy/config/core/v3"
	extprocv3 "github.com/envoyproxy/go-control-plane/envoy/service/ext_proc/v3"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

func TestExtProcSettings(t *testing.T) {
	t.Parallel()
	pdp := testbed.StartPDP(t, enforcedBundle, "--upstream-credential", toolSecretFile(t))
	shared := enforced{pdp: pdp, tool: startScriptedTool(t)}
	with := func(t *testing.T, edits ...testbed.Edit) *enforced { return shared.throughEnvoy(t, edits...).in(t) }

	t.Run("a route names its tool", func(t *testing.T) {
		e := with(t, routeMetadata("seal_tool: fs.read"))
		e.wantKeptOut(e.call("echo"), 1000, "tool_mismatch")
		e.wantOK(e.post(object{"path": "/workspace/a"}, nil))
		e.wantHeaders(e.received().Header, map[string]string{"X-Seal-Tool": "fs.read", "Authorization": ""})
	})
	t.Run("misspelt metadata", func(t *testing.T) {
		e := with(t, routeMetadata("seal_tol: fs.read"))
		e.wantKeptOut(e.call("echo"), 3002, "proxy_misconfigured")
	})
	t.Run("no request body, failing open", func(t *testing.T) {
		e := with(t, testbed.FailOpen, testbed.Edit{Old: "request_body_mode: BUFFERED", New: "request_body_mode: NONE"})
		reply := e.call("echo")
		e.wantKeptOut(reply, 1000, "")
		wantText(t, reply.Denial().Error, "request_body_mode")
	})
	t.Run("no reply body", func(t *testing.T) {
		e := with(t, testbed.Edit{Old: "response_body_mode: STREAMED", New: "response_body_mode: NONE"})
		e.wantKeptOut(e.call("small"), 3002, "proxy_misconfigured")
		e.wantKeptOut(e.post(rpcRequest("tools/list", nil), nil), 3002, "proxy_misconfigured")
		e.wantOK(e.call("echo"))
	})
	t.Run("no mode override", func(t *testing.T) {
		e := with(t, testbed.Edit{Old: "allow_mode_override: true", New: "allow_mode_override: false"})
		e.toolSays("application/json", listedTools[:70], listedTools[70:])
		if reply := e.post(rpcRequest("tools/list", nil), nil); string(reply.Body) != offeredTools {
			t.Errorf("got %v", reply)
		}
		e.toolSays("application/json", strings.Repeat("z", 600), strings.Repeat("z", 600))
		if reply, err := e.try(http.MethodPost, e.agent.Call(t, "small", nil), nil); err == nil {
			if body, err := io.ReadAll(reply.body); strings.Contains(string(body), "zz") || err == nil && reply.status == http.StatusOK {
				t.Errorf("a reply over the limit came as %d %.100q", reply.status, body)
			}
		}
	})
	t.Run("an empty body in chunks", func(t *testing.T) {
		e := with(t)
		header := e.signedHeader("close", "", "")
		header["Transfer-Encoding"], header[scriptHeader] = []string{"chunked"}, []string{e.script}
		conn := testbed.Dial(t, strings.TrimSuffix(strings.TrimPrefix(e.url, "http://"), "/mcp"))
		_, err := conn.Write(append(testbed.Request{Method: http.MethodDelete, Header: header}.Bytes(), "0\r\n\r\n"...))
		testbed.Check(t, err)
		e.wantOK(testbed.ReadReply(t, bufio.NewReader(conn), http.MethodDelete))
		e.wantHeaders(e.received().Header, map[string]string{"X-Seal-Subject": e.agent.Subject, "X-Seal-Envelope": ""})
	})
	t.Run("no verdict, no clean end", func(t *testing.T) {
		client := extprocv3.NewExternalProcessorClient(testbed.DialGRPC(t, pdp.GRPC))
		length := &corev3.HeaderMap{Headers: []*corev3.HeaderValue{{Key: "content-length", Value: "9"}}}
		headers := &extprocv3.ProcessingRequest{Request: &extprocv3.ProcessingRequest_RequestHeaders{
			RequestHeaders: &extprocv3.HttpHeaders{Headers: length},
		}}
		for _, next := range []*extprocv3.ProcessingRequest{
			nil, {}, headers,
			{Request: &extprocv3.ProcessingRequest_ResponseHeaders{}},
			{Request: &extprocv3.ProcessingRequest_RequestTrailers{}},
			{Request: &extprocv3.ProcessingRequest_RequestBody{
				RequestBody: &extprocv3.HttpBody{Body: pdp.NewAgent(t, "guest").Call(t, "echo", nil)},
			}},
		} {
			stream, err := client.Process(t.Context())
			testbed.Check(t, err)
			testbed.Check(t, stream.Send(headers))
			_, err = stream.Recv()
			if testbed.Check(t, err); next != nil {
				testbed.Check(t, stream.Send(next))
			}
			testbed.Check(t, stream.CloseSend())
			if response, err := stream.Recv(); errors.Is(err, io.EOF) || err == nil && response.GetImmediateResponse().GetStatus().GetCode() < 400 {
				t.Errorf("after %v came %v, %v", next, response, err)
			}
		}
	})
	t.Run("no gateway, and then no pdp", func(t *testing.T) {
		wantText(t, testbed.Send(t, pdp.HTTP, testbed.Request{Target: "/v1/invoke"}).String(), "404", "--upstream")
		e := with(t)
		pdp.Kill()
		if reply := e.call("echo"); reply.Status < 500 || len(e.arrived) > 0 {
			t.Errorf("got %v, and the tool %d requests", reply, len(e.arrived))
		}
	})
}
