package e2e_test

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"net/http"
	"strconv"
	"testing"
	"time"

	"golang.org/x/net/http2"
	"golang.org/x/net/http2/hpack"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// framed is an HTTP/2 request that ends in trailers, which net/http could not send in every form.
type framed struct {
	method, length string
	body           []byte
	// pause lets pdp answer the headers before the rest arrives.
	pause time.Duration
}

// send returns when the proxy has answered or reset the request.
func (f framed) send(t *testing.T, address string) {
	t.Helper()
	conn := testbed.Dial(t, address)
	out := bufio.NewWriter(conn)
	frames := http2.NewFramer(out, conn)
	var block bytes.Buffer
	encoder := hpack.NewEncoder(&block)
	headers := func(last bool, pairs ...string) {
		block.Reset()
		for i := 0; i < len(pairs); i += 2 {
			if pairs[i+1] != "" {
				testbed.Check(t, encoder.WriteField(hpack.HeaderField{Name: pairs[i], Value: pairs[i+1]}))
			}
		}
		headers := http2.HeadersFrameParam{StreamID: 1, BlockFragment: block.Bytes(), EndHeaders: true, EndStream: last}
		testbed.Check(t, frames.WriteHeaders(headers))
	}
	_, _ = out.WriteString(http2.ClientPreface)
	testbed.Check(t, frames.WriteSettings())
	headers(false, ":method", cmp.Or(f.method, http.MethodPost), ":scheme", "http", ":authority", "localhost", ":path", "/mcp",
		"content-length", f.length, "x-seal-subject", forged)
	if f.pause > 0 {
		testbed.Check(t, out.Flush())
		time.Sleep(f.pause)
	}
	if f.body != nil {
		testbed.Check(t, frames.WriteData(1, false, f.body))
	}
	headers(true, "note", "last")
	testbed.Check(t, out.Flush())
	for {
		frame, err := frames.ReadFrame()
		if err != nil || frame.Header().StreamID == 1 && frame.Header().Type != http2.FrameWindowUpdate {
			return
		}
	}
}

// Envoy shows ext_proc no body where trailers follow the headers, and by default no trailers.
func TestTrailersGetNoRequestPastEnvoy(t *testing.T) {
	t.Parallel()
	pdp := startPDP(t)
	agent := pdp.NewAgent(t, "worker")
	defaults := []testbed.Edit{
		{Old: "- name: envoy.filters.http.buffer", New: "- name: envoy.filters.http.buffer\n                    disabled: true"},
		{Old: "allow_mode_override: true", New: "allow_mode_override: false"},
		{Old: "request_trailer_mode: SEND", New: "request_trailer_mode: SKIP"},
	}
	for name, c := range map[string]struct {
		mode  testbed.Mode
		edits []testbed.Edit
	}{
		"grpc": {testbed.GRPCMode, nil}, "http": {testbed.HTTPMode, nil},
		"ext_proc": {testbed.ExtProcMode, nil}, "ext_proc with Envoy's defaults": {testbed.ExtProcMode, defaults},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			envoy := testbed.StartEnvoy(t, pdp, c.mode, c.edits...)
			// Envoy then has its connections, and is as quick as it will be.
			wantAnswer(t, envoy.Post(t, agent.Call(t, "echo", nil)), http.StatusOK)
			envoy.Tool.Take()
			for _, pause := range []time.Duration{0, 50 * time.Millisecond} {
				denied := agent.Call(t, "fs.delete", nil)
				for _, request := range []framed{
					{}, {method: http.MethodDelete}, {length: "0"}, {length: "5"}, {body: []byte{}},
					{body: denied}, {body: denied, length: strconv.Itoa(len(denied))},
				} {
					request.pause = pause
					request.send(t, envoy.Address)
					if got := envoy.Tool.Take(); len(got) > 0 {
						t.Errorf("%+v reached the tool as %q", request, got[0].Bytes())
					}
				}
			}

			call, conn := agent.Call(t, "echo", nil), testbed.Dial(t, envoy.Address)
			fmt.Fprintf(conn, "POST /mcp HTTP/1.1\r\nHost: localhost\r\nTransfer-Encoding: chunked\r\n\r\n%x\r\n%s\r\n0\r\n\r\n", len(call), call)
			if reply := testbed.ReadReply(t, bufio.NewReader(conn), http.MethodPost); c.edits != nil {
				wantText(t, wantDenied(t, envoy, reply, http.StatusBadRequest, 1000).Error, "buffer filter")
			} else if got := envoy.Tool.Take(); reply.Status != http.StatusOK || len(got) != 1 {
				t.Errorf("a call in chunks got %v, and the tool %d requests", reply, len(got))
			}
		})
	}
}
