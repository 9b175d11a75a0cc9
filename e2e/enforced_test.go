package e2e_test

import (
	"bufio"
	"bytes"
	"cmp"
	"crypto/rand"
	"encoding/base64"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

const (
	enforcedBundle = "testdata/enforced"
	toolSecret     = "made-up-tool-secret"
	// scriptHeader tells the scripted tool which test a request belongs to.
	scriptHeader = "Test-Script"
)

// scriptedTool lets many tests share one upstream, each with a handler of its own.
type scriptedTool struct {
	address string
	scripts sync.Map
}

func startScriptedTool(t *testing.T) *scriptedTool {
	tool := new(scriptedTool)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		script, _ := tool.scripts.Load(r.Header.Get(scriptHeader))
		script.(http.HandlerFunc)(w, r)
	}))
	t.Cleanup(func() {
		server.CloseClientConnections()
		server.Close()
	})
	tool.address = server.Listener.Addr().String()
	return tool
}

// enforced is one way to a tool, and one agent that takes it.
type enforced struct {
	t     *testing.T
	url   string
	pdp   *testbed.PDP
	tool  *scriptedTool
	agent *testbed.Agent
	// script names the tool's handler, and arrived gets each request that reaches it.
	script  string
	arrived chan testbed.Request
}

func (e enforced) in(t *testing.T) *enforced {
	e.t, e.agent = t, e.pdp.NewAgent(t, "guest")
	if e.tool != nil {
		e.toolDoes(func(w http.ResponseWriter, _ *http.Request) { writeTyped(w, "application/json", testbed.ToolAnswer) })
	}
	return &e
}

func (e *enforced) toolDoes(handler http.HandlerFunc) {
	arrived := make(chan testbed.Request, 64)
	e.script, e.arrived = rand.Text(), arrived
	e.tool.scripts.Store(e.script, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		arrived <- testbed.Request{Method: r.Method, Target: r.RequestURI, Header: r.Header, Body: body}
		handler(w, r)
	}))
}

// writeTyped sends each part as a chunk of its own.
func writeTyped(w http.ResponseWriter, contentType string, parts ...string) {
	w.Header().Set("Content-Type", contentType)
	for _, part := range parts {
		_, _ = io.WriteString(w, part)
		if len(parts) > 1 {
			w.(http.Flusher).Flush()
		}
	}
}

func (e *enforced) toolSays(contentType string, parts ...string) {
	e.toolDoes(func(w http.ResponseWriter, _ *http.Request) { writeTyped(w, contentType, parts...) })
}

func (e *enforced) received() testbed.Request {
	e.t.Helper()
	select {
	case request := <-e.arrived:
		return request
	case <-time.After(testbed.Patience):
		e.t.Fatal("nothing reached the tool")
		return testbed.Request{}
	}
}

var enforcedClient = &http.Client{
	Timeout: testbed.Patience, Transport: &http.Transport{DisableKeepAlives: true},
	CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
}

// liveReply is a reply whose body is still to be read.
type liveReply struct {
	t      *testing.T
	status int
	header http.Header
	body   *bufio.Reader
	hangUp func() error
}

func (e *enforced) try(method string, body []byte, header http.Header) (*liveReply, error) {
	request, err := http.NewRequestWithContext(e.t.Context(), method, e.url, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	maps.Copy(request.Header, header)
	request.Header.Set(scriptHeader, e.script)
	response, err := enforcedClient.Do(request) //nolint:bodyclose // The test's context closes it.
	if err != nil {
		return nil, err
	}
	return &liveReply{e.t, response.StatusCode, response.Header, bufio.NewReader(response.Body), response.Body.Close}, nil
}

func (e *enforced) open(method string, body []byte, header http.Header) *liveReply {
	e.t.Helper()
	reply, err := e.try(method, body, header)
	testbed.Check(e.t, err)
	return reply
}

func (r *liveReply) whole() testbed.Reply {
	r.t.Helper()
	body, err := io.ReadAll(r.body)
	testbed.Check(r.t, err)
	return testbed.Reply{Status: r.status, Header: r.header, Body: body}
}

// nextData returns the data of the next event, which must be on one line.
func (r *liveReply) nextData() string {
	r.t.Helper()
	for {
		line, err := r.body.ReadString('\n')
		testbed.Check(r.t, err)
		if data, ok := strings.CutPrefix(line, "data: "); ok {
			return strings.TrimSpace(data)
		}
	}
}

func (e *enforced) sign(payload object) []byte { return e.agent.Sign(e.t, payload, time.Now()) }

func (e *enforced) post(payload object, header http.Header) testbed.Reply {
	e.t.Helper()
	return e.open(http.MethodPost, e.sign(payload), header).whole()
}

func (e *enforced) call(tool string) testbed.Reply {
	e.t.Helper()
	return e.post(testbed.ToolCall(tool, nil), nil)
}

func rpcRequest(method string, params object) object {
	return object{"jsonrpc": "2.0", "id": rand.Text(), "method": method, "params": params}
}

func sealNotification(name string, params object) object {
	all := object{"nonce": rand.Text()}
	maps.Copy(all, params)
	return object{"jsonrpc": "2.0", "method": "notifications/seal/" + name, "params": all}
}

// signedHeader is the header of a GET ("stream") or a DELETE ("close").
func (e *enforced) signedHeader(name, session, lastEvent string) http.Header {
	header, params := http.Header{}, object{}
	if session != "" {
		header["Mcp-Session-Id"], params["session"] = []string{session}, session
	}
	if lastEvent != "" {
		header["Last-Event-Id"], params["last_event_id"] = []string{lastEvent}, lastEvent
	}
	header.Set("X-Seal-Envelope", base64.RawURLEncoding.EncodeToString(e.sign(sealNotification(name, params))))
	return header
}

func inSession(id string) http.Header { return http.Header{"Mcp-Session-Id": {id}} }

func (e *enforced) wantOK(reply testbed.Reply) testbed.Reply {
	e.t.Helper()
	if reply.Status/100 != 2 || reply.Header.Get("X-Seal-Code") != "" {
		e.t.Fatalf("got %v, want the tool's reply", reply)
	}
	return reply
}

func (e *enforced) wantDenial(reply testbed.Reply, code int, reason string) {
	e.t.Helper()
	denial := reply.Denial()
	if denial.Code != code || denial.Reason != cmp.Or(reason, denial.Reason) || reply.Status < 400 || reply.Header.Get("X-Seal-Code") == "" {
		e.t.Fatalf("got %v, want code %d %s", reply, code, reason)
	}
}

// wantKeptOut also checks that the tool has had no request beyond those taken with received.
func (e *enforced) wantKeptOut(reply testbed.Reply, code int, reason string) {
	e.t.Helper()
	if e.wantDenial(reply, code, reason); len(e.arrived) > 0 {
		e.t.Fatalf("the tool got %s", (<-e.arrived).Bytes())
	}
}

func startGateway(t *testing.T, tool *scriptedTool, flags ...string) enforced {
	pdp := testbed.StartPDP(t, enforcedBundle, append(flags, "--upstream", "http://"+tool.address+"/mcp")...)
	return enforced{url: "http://" + pdp.HTTP + "/v1/invoke", pdp: pdp, tool: tool}
}

// routeMetadata gives the shipped route metadata for pdp.
func routeMetadata(fields string) testbed.Edit {
	const match = "- match: {prefix: /}\n"
	metadata := "metadata: {filter_metadata: {other: {a: b}, seal: {" + fields + "}}}\n"
	return testbed.Edit{Old: match, New: match + strings.Repeat(" ", 26) + metadata}
}

func (e enforced) throughEnvoy(t *testing.T, edits ...testbed.Edit) enforced {
	patient := testbed.Edit{Old: "message_timeout: 5s", New: "message_timeout: 60s"}
	e.url = "http://" + testbed.StartEnvoyBefore(t, e.tool.address, e.pdp, testbed.ExtProcMode, append(edits, patient)...).Address + "/mcp"
	return e
}

func toolSecretFile(t *testing.T) string { return tempFile(t, "\ufeff"+toolSecret+"\r\n") }
