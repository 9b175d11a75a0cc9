package e2e_test

import (
	"encoding/json"
	"io"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// Each case runs in gateway mode and through Envoy's ext_proc, and must come out the same.
func TestEnforcement(t *testing.T) {
	t.Parallel()
	gateway := startGateway(t, startScriptedTool(t), "--upstream-credential", toolSecretFile(t), "--log-level", "debug")
	t.Cleanup(func() {
		if gateway.t = t; strings.Contains(gateway.pdp.Log(t)+gateway.pdp.AuditText(gateway.t), toolSecret) {
			t.Error("a log shows the tool's credential")
		}
	})
	cases := map[string]func(*enforced){
		"unwraps": enforcedUnwraps, "denies": enforcedDenies, "mcp headers": enforcedMCPHeaders,
		"tool lists": enforcedToolLists, "size": enforcedSize, "size of a stream": enforcedStreamSize,
		"concurrency": enforcedConcurrency, "streams": enforcedStreams, "failures": enforcedFailures,
		"sessions": enforcedSessions, "no body": enforcedWithoutBody, "resumption": enforcedResumption,
		"responses": enforcedResponses, "revocation": enforcedRevocation, "repeated ids": enforcedRepeatedIDs,
		"tasks": enforcedTasks, "silent revocation": enforcedSilentRevocation, "expiry": enforcedExpiry,
	}
	for way, start := range map[string]func(*testing.T) enforced{
		"gateway":  func(*testing.T) enforced { return gateway },
		"ext_proc": func(t *testing.T) enforced { return gateway.throughEnvoy(t, routeMetadata("seal_credential: true")) },
	} {
		t.Run(way, func(t *testing.T) {
			shared := start(t)
			for name, test := range cases {
				t.Run(name, func(t *testing.T) {
					t.Parallel()
					test(shared.in(t))
				})
			}
		})
	}
}

func (e *enforced) wantHeaders(got http.Header, want map[string]string) {
	e.t.Helper()
	for name, value := range want {
		if joined := strings.Join(got.Values(name), "|"); joined != value {
			e.t.Errorf("%s is %q, want %q", name, joined, value)
		}
	}
}

func enforcedUnwraps(e *enforced) {
	e.toolDoes(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Authorization", r.Header.Get("Authorization"))
		w.Header().Set("X-Seal-Code", "2001")
		w.Header().Set("Tool-Note", "kept")
		writeTyped(w, "application/json", testbed.ToolAnswer)
	})
	header := forgedHeaders()
	for name, value := range map[string]string{
		"x_seal_subject": forged, "x.seal.tool": forged, "Authorization": "Bearer mine", "Proxy-Authorization": forged, "Keep-Alive": "5",
		"Content-Type": "text/plain; charset=utf-16", "Accept-Encoding": "gzip", "Traceparent": "kept",
	} {
		header[name] = []string{value}
	}
	// More than Envoy's default buffer holds.
	payload := testbed.ToolCall("echo", object{"n": json.Number("100000000000000000000"), "text": strings.Repeat("é", 600_000)})
	reply := e.wantOK(e.post(payload, header))
	got := e.received()
	if want, _ := json.Marshal(payload); string(got.Body) != string(want) || string(reply.Body) != testbed.ToolAnswer {
		e.t.Errorf("the tool got %.100s and the caller %v", got.Body, reply)
	}
	if names := sealHeaders(got.Header); len(names) != 5 {
		e.t.Errorf("the tool got %v", names)
	}
	e.wantHeaders(got.Header, map[string]string{
		"X-Seal-Subject": e.agent.Subject, "X-Seal-Context": "guest", "X-Seal-Execution": e.agent.Execution, "X-Seal-Tool": "echo",
		"X-Seal-Request-Id": reply.Header.Get("X-Seal-Request-Id"), "Authorization": "Bearer " + toolSecret,
		"Content-Type": "application/json", "Accept": "application/json, text/event-stream", "Accept-Encoding": "identity",
		"Proxy-Authorization": "", "Keep-Alive": "", "Traceparent": "kept",
	})
	e.wantHeaders(reply.Header, map[string]string{"Authorization": "", "Tool-Note": "kept"})
}

func enforcedDenies(e *enforced) {
	e.wantKeptOut(e.call("fs.delete"), 2001, "deny_list")
	e.wantKeptOut(e.open(http.MethodPost, []byte("{"), nil).whole(), 1000, "invalid_json")
	e.wantKeptOut(e.open(http.MethodPost, nil, nil).whole(), 1000, "empty_body")
	e.wantKeptOut(e.open(http.MethodPost, padded(e.agent.Call(e.t, "echo", nil), maxBody+1), nil).whole(), 1000, "too_large")
	once := e.agent.Call(e.t, "echo", nil)
	e.wantOK(e.open(http.MethodPost, once, nil).whole())
	e.received()
	e.wantKeptOut(e.open(http.MethodPost, once, nil).whole(), 1003, "replay")
}

func enforcedMCPHeaders(e *enforced) {
	call := func() object { return testbed.ToolCall("echo", object{"region": "zürich", "n": 7}) }
	e.wantOK(e.post(call(), http.Header{
		"Mcp-Method": {"ping"}, "Mcp-Name": {"fs.delete"}, "Mcp_name": {"fs.delete"},
		"Mcp-Param-Region": {"=?base64?esO8cmljaA==?="}, "Mcp-Param-N": {"7"},
	}))
	e.wantHeaders(e.received().Header, map[string]string{"Mcp-Method": "tools/call", "Mcp-Name": "echo", "Mcp_name": "", "Mcp-Param-N": "7"})
	e.wantOK(e.post(rpcRequest("ping", nil), http.Header{"Mcp-Method": {"tools/call"}, "Mcp-Name": {"fs.delete"}}))
	e.wantHeaders(e.received().Header, map[string]string{"Mcp-Method": "ping", "Mcp-Name": ""})
	e.wantKeptOut(e.post(call(), http.Header{"Mcp-Param-Region": {"elsewhere"}}), 1000, "header_mismatch")
}

const (
	listedTools = `{"jsonrpc":"2.0","id":1,"result":{"tools":[{"name":"echo"},{"name":"fs.delete"},` +
		`{"name":"fs.read"},{"name":"disk.wipe"},{"name":"ping"}],"nextCursor":"c2"}}`
	offeredTools  = `{"jsonrpc":"2.0","id":1,"result":{"tools":[{"name":"echo"},{"name":"fs.read"}],"nextCursor":"c2"}}`
	progressEvent = "data: {\"jsonrpc\":\"2.0\",\"method\":\"notifications/progress\"}\r\n\r\n"
	eventStream   = "text/event-stream"
)

func enforcedToolLists(e *enforced) {
	want := func(text string) {
		e.t.Helper()
		if reply := e.wantOK(e.post(rpcRequest("tools/list", nil), nil)); string(reply.Body) != text {
			e.t.Errorf("got %q, want %q", reply.Body, text)
		}
	}
	e.toolSays("application/json", listedTools)
	want(offeredTools)
	e.toolSays("application/json", listedTools[:70], listedTools[70:])
	want(offeredTools)
	e.toolSays(eventStream, strings.Split(progressEvent+"id: 4\r\ndata: "+listedTools+"\r\n\r\n", "")...)
	want(progressEvent + "id: 4\ndata: " + offeredTools + "\n\n")

	e.toolSays("application/json", listedTools[:100])
	e.wantDenial(e.post(rpcRequest("tools/list", nil), nil), 3002, "unreadable_reply")
	e.toolDoes(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Encoding", "br")
		writeTyped(w, eventStream, "packed")
	})
	e.wantDenial(e.post(rpcRequest("tools/list", nil), nil), 3002, "unreadable_reply")
}

func enforcedSize(e *enforced) {
	half := strings.Repeat("a", 500)
	for _, parts := range [][]string{{half + half}, {half, half}} {
		e.toolSays("application/json", parts...)
		if reply := e.wantOK(e.call("small")); len(reply.Body) != 1000 {
			e.t.Errorf("a reply at the limit came as %d bytes", len(reply.Body))
		}
		e.toolSays("application/json", append([]string{parts[0] + "a"}, parts[1:]...)...)
		reply := e.call("small")
		e.wantDenial(reply, 2000, "response_too_large")
		wantText(e.t, e.pdp.AuditText(e.t), `"ReplyWithheld"`)
		if count := strings.Count(e.pdp.AuditText(e.t), reply.Denial().RequestID); count != 2 {
			e.t.Errorf("the call has %d audit records, want the allow and the withholding", count)
		}
	}
	// These are more than is ever held back.
	megabytes := strings.Repeat("a", 5_900_000)
	e.toolSays("application/json", megabytes, half)
	e.wantDenial(e.call("small"), 2000, "response_too_large")
	if reply := e.wantOK(e.call("large")); len(reply.Body) != len(megabytes+half) {
		e.t.Errorf("a large reply came as %d bytes", len(reply.Body))
	}
	e.toolSays("application/json", megabytes, megabytes)
	if n, err := io.Copy(io.Discard, e.open(http.MethodPost, e.agent.Call(e.t, "large", nil), nil).body); err == nil || n > 6_000_000 {
		e.t.Errorf("a reply over the limit gave %d bytes and %v; want it broken off", n, err)
	}
}

func enforcedStreamSize(e *enforced) {
	e.toolSays(eventStream, progressEvent, "data: "+strings.Repeat("a", 600), strings.Repeat("a", 600)+"\n\n", progressEvent)
	call := testbed.ToolCall("small", nil)
	rest, first := strings.CutPrefix(string(e.wantOK(e.post(call, nil)).Body), progressEvent+"event: message\ndata: ")
	var errorEvent struct {
		ID    string
		Error struct{ Data testbed.Denial }
	}
	err := json.Unmarshal([]byte(rest), &errorEvent)
	if !first || err != nil || errorEvent.ID != call["id"] || errorEvent.Error.Data.Reason != "response_too_large" {
		e.t.Errorf("the stream went on with %q", rest)
	}
}

func enforcedTasks(e *enforced) {
	task := object{"taskId": "t1"}
	e.toolSays("application/json", strings.Repeat("a", 1500))
	e.wantOK(e.post(rpcRequest("tasks/cancel", task), nil))
	e.wantHeaders(e.received().Header, map[string]string{"Mcp-Name": "t1"})
	// The task may be a call of the tool "small".
	e.wantDenial(e.post(rpcRequest("tasks/result", task), nil), 2000, "response_too_large")
	listen := rpcRequest("subscriptions/listen", object{"notifications": object{"taskIds": []string{"t1"}}})
	e.wantDenial(e.post(listen, nil), 2000, "response_too_large")
	e.wantOK(e.post(rpcRequest("subscriptions/listen", object{"notifications": object{"toolsListChanged": true}}), nil))
	e.wantOK(e.post(rpcRequest("tasks/get", task), nil)) // It has a limit of its own.
}

// toolWaits has the tool send one event at once, and one more for each value sent on the channel.
func (e *enforced) toolWaits() chan<- string {
	more := make(chan string, 1)
	e.toolDoes(func(w http.ResponseWriter, r *http.Request) {
		for data, open := "first", true; open; {
			writeTyped(w, eventStream, "data: "+data, "\n\n")
			select {
			case data, open = <-more:
			case <-r.Context().Done():
				return
			}
		}
	})
	return more
}

func enforcedConcurrency(e *enforced) {
	e.toolWaits()
	first := e.open(http.MethodPost, e.agent.Call(e.t, "single", nil), nil)
	first.nextData()
	e.received()
	// More refusals than the rate limit has calls.
	for range 3 {
		reply := e.call("single")
		e.wantKeptOut(reply, 2005, "max_concurrent")
		e.wantHeaders(reply.Header, map[string]string{"Retry-After": "1"})
	}
	other := e.in(e.t)
	other.wantOK(other.call("single"))

	e.toolSays("application/json", testbed.ToolAnswer)
	testbed.Check(e.t, first.hangUp())
	var reply testbed.Reply
	testbed.Eventually(e.t, "the place of a caller that hung up", func() bool {
		reply = e.call("single")
		return reply.Denial().Reason != "max_concurrent"
	})
	e.wantOK(reply)
	// The place is free once a reply has ended, and a call that the rate limit refuses takes none.
	e.wantDenial(e.call("single"), 2005, "rate_limit")
	e.wantDenial(e.call("single"), 2005, "rate_limit")
}

func enforcedStreams(e *enforced) {
	for _, payload := range []object{testbed.ToolCall("echo", nil), testbed.ToolCall("small", nil), rpcRequest("tools/list", nil)} {
		more := e.toolWaits()
		reply := e.open(http.MethodPost, e.sign(payload), nil)
		reply.nextData()
		more <- "second"
		if data := reply.nextData(); data != "second" {
			e.t.Errorf("got %q", data)
		}
		close(more)
		reply.whole()
	}
}

func enforcedFailures(e *enforced) {
	for _, status := range []int{202, 307, 404, 500} {
		e.toolDoes(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Location", "/elsewhere")
			w.WriteHeader(status)
		})
		if reply := e.call("small"); status == 500 {
			e.wantDenial(reply, 3002, "tool_failed")
		} else if reply.Status != status || len(e.arrived) != 1 {
			e.t.Errorf("the tool's %d came as %v, after %d requests", status, reply, len(e.arrived))
		}
	}
	e.toolDoes(func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) })
	retry := http.Header{
		"X-Envoy-Retry-On": {"5xx,reset"}, "X-Envoy-Max-Retries": {"2"}, "X-Forwarded-For": {"10.0.0.1"}, "Idempotency-Key": {"k"},
	}
	e.wantDenial(e.post(testbed.ToolCall("echo", nil), retry), 3002, "tool_failed")
	if len(e.arrived) != 1 {
		e.t.Errorf("a caller that asks for retries got one call sent %d times", len(e.arrived))
	}
}

const toolsOwnSession = "session-of-the-tool"

func (e *enforced) initialize() string {
	e.toolDoes(func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Mcp-Session-Id", toolsOwnSession)
		writeTyped(w, "application/json", testbed.ToolAnswer)
	})
	id := e.wantOK(e.post(rpcRequest("initialize", nil), nil)).Header.Get("Mcp-Session-Id")
	e.received()
	return id
}

func enforcedSessions(e *enforced) {
	id := e.initialize()
	reply := e.wantOK(e.post(testbed.ToolCall("echo", nil), inSession(id)))
	e.wantHeaders(e.received().Header, map[string]string{"Mcp-Session-Id": toolsOwnSession})
	e.wantHeaders(reply.Header, map[string]string{"Mcp-Session-Id": id})

	other := *e
	other.agent = e.pdp.NewAgent(e.t, "guest")
	for _, taken := range []string{id, toolsOwnSession, id + "," + id} {
		other.wantKeptOut(other.post(testbed.ToolCall("echo", nil), inSession(taken)), 2000, "foreign_mcp_session")
		other.wantKeptOut(other.open(http.MethodGet, nil, other.signedHeader("stream", taken, "")).whole(), 2000, "foreign_mcp_session")
		other.wantKeptOut(other.open(http.MethodDelete, nil, other.signedHeader("close", taken, "")).whole(), 2000, "foreign_mcp_session")
	}
	// A tool that names a session out of turn does not hand it over.
	disguised := http.Header{"Mcp_session_id": {toolsOwnSession}, "Mcp.session.id": {toolsOwnSession}}
	reply = other.wantOK(other.post(testbed.ToolCall("echo", nil), disguised))
	e.wantHeaders(e.received().Header, map[string]string{"Mcp_session_id": "", "Mcp.session.id": ""})
	e.wantHeaders(reply.Header, map[string]string{"Mcp-Session-Id": ""})
	other.url += "?sessionId=" + toolsOwnSession
	other.wantKeptOut(other.call("echo"), 1000, "header_mismatch")
}

func enforcedWithoutBody(e *enforced) {
	id := e.initialize()
	for method, name := range map[string]string{http.MethodGet: "stream", http.MethodDelete: "close"} {
		e.wantKeptOut(e.open(method, nil, inSession(id)).whole(), 1000, "empty_body")
		e.wantKeptOut(e.open(method, e.sign(rpcRequest("ping", nil)), inSession(id)).whole(), 1000, "wrong_http_method")
		e.wantKeptOut(e.open(method, nil, http.Header{"X-Seal-Envelope": {"%"}}).whole(), 1000, "invalid_envelope_header")
		e.wantKeptOut(e.post(sealNotification(name, nil), nil), 1000, "invalid_envelope_header")
		unsigned := e.signedHeader(name, "", "")
		unsigned.Set("Mcp-Session-Id", id)
		e.wantKeptOut(e.open(method, nil, unsigned).whole(), 1000, "header_mismatch")

		header := e.signedHeader(name, id, "")
		e.wantOK(e.open(method, nil, header).whole())
		got := e.received()
		e.wantHeaders(got.Header, map[string]string{"Mcp-Session-Id": toolsOwnSession, "X-Seal-Envelope": ""})
		if got.Method != method || len(got.Body) > 0 {
			e.t.Errorf("the tool got %s", got.Bytes())
		}
		e.wantKeptOut(e.open(method, nil, header).whole(), 1003, "replay")
	}
	e.wantKeptOut(e.open(http.MethodDelete, nil, e.signedHeader("stream", id, "")).whole(), 1000, "invalid_envelope_header")
}

func enforcedResumption(e *enforced) {
	e.toolSays(eventStream, "data: "+listedTools+"\n\n", `data: {"id":2,"result":"`+strings.Repeat("a", 1000)+"\"}\n\n")
	reply := e.open(http.MethodGet, nil, e.signedHeader("stream", "", "41"))
	e.wantHeaders(e.received().Header, map[string]string{"Last-Event-Id": "41"})
	if data := reply.nextData(); data != offeredTools {
		e.t.Errorf("a resumed stream lists %s", data)
	}
	wantText(e.t, reply.nextData(), "response_too_large")
}

func enforcedResponses(e *enforced) {
	for context, granted := range map[string]bool{"guest": false, "host": true} {
		e.agent = e.pdp.NewAgent(e.t, context)
		features := e.wantOK(e.post(sealNotification("features", nil), nil))
		if want := `{"mcp_response":` + strconv.FormatBool(granted) + "}\n"; string(features.Body) != want || len(e.arrived) > 0 {
			e.t.Errorf("%s: got %v, want %s from pdp itself", context, features, want)
		}
		roots := object{"roots": []object{{"uri": "file:///"}}}
		for _, payload := range []object{
			{"jsonrpc": "2.0", "id": 1, "result": roots},
			rpcRequest("tools/call", object{"name": "echo", "inputResponses": object{"r": roots}}),
		} {
			if reply := e.post(payload, nil); granted {
				e.wantOK(reply)
				e.received()
			} else {
				e.wantKeptOut(reply, 2006, "")
			}
		}
	}
}

func enforcedRevocation(e *enforced) {
	more := e.toolWaits()
	reply := e.open(http.MethodGet, nil, e.signedHeader("stream", "", ""))
	reply.nextData()
	e.wantOK(e.pdp.Operate(e.t, http.MethodDelete, "/v1/seal/sessions/"+e.agent.Execution, nil))
	testbed.Eventually(e.t, "the stream to end", func() bool {
		more <- "still here"
		return strings.Contains(reply.nextData(), `"code":1006`)
	})
}
