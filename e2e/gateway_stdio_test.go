package e2e_test

import (
	"bufio"
	"crypto/rand"
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/signal"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

const stdioServerWord = "serve-mcp-on-stdio"

// The test binary doubles as a stdio MCP server that misbehaves on request.
func init() {
	if len(os.Args) > 1 && os.Args[1] == stdioServerWord {
		serveMCPOnStdio()
		os.Exit(0)
	}
}

type stdioReport struct {
	PID               int
	Secret, Argument  string
	Greeted           bool
	Cancelled, Answer string
}

func serveMCPOnStdio() {
	fmt.Println("a banner that is no JSON")
	fmt.Fprintln(os.Stderr, "starting with", os.Getenv("TOOL_KEY"))
	report := stdioReport{PID: os.Getpid(), Secret: os.Getenv("TOOL_KEY"), Argument: os.Args[2]}
	var waiting string
	for lines := bufio.NewScanner(os.Stdin); lines.Scan(); {
		var m struct {
			ID     json.RawMessage
			Method string
			Params struct {
				RequestID json.RawMessage
				Arguments struct{ Do string }
				Meta      json.RawMessage `json:"_meta"`
			}
		}
		if json.Unmarshal(lines.Bytes(), &m) != nil {
			os.Exit(4)
		}
		switch m.Method + ":" + m.Params.Arguments.Do {
		case ":":
			report.Answer = lines.Text()
			continue
		case "notifications/initialized:":
			report.Greeted = true
		case "notifications/cancelled:":
			report.Cancelled = fmt.Sprint(string(m.Params.RequestID) == waiting)
		case "tools/list:":
			fmt.Println(strings.Replace(listedTools, `"id":1`, `"id":`+string(m.ID), 1))
			continue
		case "tools/call:wait":
			waiting = string(m.ID)
			fmt.Printf(`{"method":"notifications/progress","params":%s}`+"\n", m.Params.Meta)
			continue
		case "tools/call:finish":
			fmt.Printf(`{"id":%s,"result":"waited \ud83d"}`+"\n", waiting)
		case "tools/call:ask":
			fmt.Println(`{"id":"q","method":"roots/list"}`)
		case "tools/call:flood":
			fmt.Println(strings.Repeat("a", 17<<20))
		case "tools/call:answer and hang":
			signal.Ignore(syscall.SIGTERM)
			fmt.Printf(`{"id":%s,"result":{"PID":%d}}`+"\n", m.ID, report.PID)
			fallthrough
		case "tools/call:hang":
			signal.Ignore(syscall.SIGTERM)
			time.Sleep(5 * time.Minute)
		case "tools/call:crash":
			os.Exit(3)
		}
		if m.ID != nil {
			line, _ := json.Marshal(object{"jsonrpc": "2.0", "id": m.ID, "result": report})
			fmt.Printf("%s\r\n", line)
		}
	}
}

func stdioCall(do string) object { return testbed.ToolCall("echo", object{"do": do}) }

func (e *enforced) stdioReport(do string, header http.Header) stdioReport {
	e.t.Helper()
	call := stdioCall(do)
	var response struct {
		ID     string
		Result stdioReport
	}
	if e.post(call, header).Decode(e.t, &response); response.ID != call["id"] {
		e.t.Errorf("the response has the id %q, want %q", response.ID, call["id"])
	}
	return response.Result
}

func (e *enforced) stdioSession() http.Header {
	return inSession(e.wantOK(e.post(rpcRequest("initialize", nil), nil)).Header.Get("Mcp-Session-Id"))
}

// stdioWait returns a call that is in flight, and its first progress.
func (e *enforced) stdioWait(session http.Header) (*liveReply, string) {
	header := session.Clone()
	header.Set("Accept", "application/json, text/event-stream")
	arguments := object{"do": "wait", "nonce": rand.Text()}
	call := rpcRequest("tools/call", object{"name": "echo", "arguments": arguments, "_meta": object{"progressToken": 7}})
	call["id"] = "same"
	reply := e.open(http.MethodPost, e.sign(call), header)
	return reply, reply.nextData()
}

func awaitGone(t *testing.T, pid int) {
	testbed.Eventually(t, "the server's process to end", func() bool {
		// An orphan stays a zombie where the first process of a container reaps none.
		if stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid)); strings.Contains(string(stat), ") Z ") {
			return true
		}
		process, err := os.FindProcess(pid)
		return err != nil || process.Signal(syscall.Signal(0)) != nil
	})
}

func TestGatewayToAStdioServer(t *testing.T) {
	t.Parallel()
	self, err := os.Executable()
	testbed.Check(t, err)
	pdp := testbed.StartPDP(t, enforcedBundle, "--upstream-command", "'"+self+"' "+stdioServerWord+` "two words"`, "--log-level", "debug",
		"--upstream-credential", toolSecretFile(t), "--upstream-credential-env", "TOOL_KEY", "--upstream-processes", "8")
	shared := enforced{url: "http://" + pdp.HTTP + "/v1/invoke", pdp: pdp}

	t.Run("without a session", func(t *testing.T) {
		e := shared.in(t)
		first := e.stdioReport("ask", nil)
		if !first.Greeted || first.Secret != toolSecret || first.Argument != "two words" {
			t.Errorf("the server reports %+v", first)
		}
		testbed.Eventually(t, "the server's request to be refused", func() bool {
			return strings.Contains(e.stdioReport("", nil).Answer, "-32601")
		})
		if shared.in(t).stdioReport("", nil).PID == first.PID {
			t.Error("two callers share a process")
		}
		spread := replaced(e.sign(rpcRequest("tools/list", nil)), `"jsonrpc"`, "\r\n"+`"jsonrpc"`)
		wantText(t, string(e.open(http.MethodPost, spread, nil).whole().Body), `[{"name":"echo"},{"name":"fs.read"}]`)
		wantText(t, string(e.sdkCall("echo").Body), `"payload":{`, `"Greeted":true`)
		e.wantDenial(e.post(stdioCall("flood"), nil), 2000, "response_too_large")
		e.wantDenial(e.post(stdioCall("crash"), nil), 3002, "tool_failed")
		if e.stdioReport("", nil).PID == first.PID {
			t.Error("no new process took over")
		}
	})
	t.Run("in a session", func(t *testing.T) {
		e := shared.in(t)
		e.agent = pdp.NewAgent(t, "host")
		session := e.stdioSession()
		id := session.Get("Mcp-Session-Id")
		pid := e.stdioReport("ask", session).PID
		stream := e.open(http.MethodGet, nil, e.signedHeader("stream", id, ""))
		wantText(t, stream.nextData(), "roots/list")
		e.wantOK(e.post(object{"jsonrpc": "2.0", "id": "q", "result": object{}}, session))
		wantText(t, e.stdioReport("", session).Answer, `"id":"q"`)

		waiting, progress := e.stdioWait(session)
		wantText(t, progress, `"progressToken":7`)
		twin := stdioCall("finish")
		twin["id"] = "same"
		wantText(t, string(e.post(twin, session).Body), `"PID"`)
		wantText(t, string(waiting.whole().Body), `"id":"same"`, "waited")

		waiting, _ = e.stdioWait(session)
		e.wantOK(e.post(object{"jsonrpc": "2.0", "method": "notifications/cancelled", "params": object{"requestId": "same"}}, session))
		if waiting.whole(); e.stdioReport("", session).Cancelled != "true" {
			t.Error("the server did not learn which call was cancelled")
		}

		e.wantOK(e.open(http.MethodDelete, nil, e.signedHeader("close", id, "")).whole())
		stream.whole()
		awaitGone(t, pid)
		if reply := e.post(stdioCall(""), session); reply.Status != http.StatusNotFound {
			t.Errorf("an ended session gives %v", reply)
		}
	})
	t.Run("a caller's share", func(t *testing.T) {
		e := shared.in(t)
		oldest := e.stdioSession()
		pid := e.stdioReport("", oldest).PID
		busy := e.stdioSession()
		abandoned, _ := e.stdioWait(busy)
		e.stdioWait(e.stdioSession())
		awaitGone(t, pid)
		e.wantDenial(e.post(rpcRequest("initialize", nil), nil), 3002, "tool_busy")
		shared.in(t).stdioSession()

		testbed.Check(t, abandoned.hangUp())
		testbed.Eventually(t, "an abandoned call to be cancelled", func() bool { return e.stdioReport("", busy).Cancelled == "true" })
	})

	pid := shared.in(t).stdioReport("", nil).PID
	testbed.Check(t, pdp.Signal(syscall.SIGTERM))
	pdp.ExitCode(t)
	awaitGone(t, pid)
	log := pdp.Log(t)
	if wantText(t, log, "ended by itself", "exit status 3", "starting with [credential]"); strings.Contains(log, toolSecret) {
		t.Error("the log shows the tool's credential")
	}
}
