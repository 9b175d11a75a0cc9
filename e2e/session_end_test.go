package e2e_test

import (
	"crypto/rand"
	"io"
	"net/http"
	"os"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

func (e *enforced) revokeAt(replica *testbed.PDP, agent *testbed.Agent) {
	e.wantOK(replica.Operate(e.t, http.MethodDelete, "/v1/seal/sessions/"+agent.Execution, nil))
}

// asChild returns the same way to the tool for a new child of the agent.
func (e *enforced) asChild() *enforced {
	child, key := keyedAgent()
	body := errandOf(e.t, e.agent, "seal/spawn", object{"public_key_b64": key})
	request := testbed.Request{Method: http.MethodPost, Target: "/v1/seal/spawn", Body: body}
	adoptSession(e.t, child, testbed.Send(e.t, e.pdp.HTTP, request))
	other := *e
	other.agent = child
	return &other
}

// wantEndedOnRecord reads a stream to its end, which behind Envoy is a reset.
func (e *enforced) wantEndedOnRecord(stream *liveReply, reason string) {
	e.t.Helper()
	rest, err := io.ReadAll(stream.body)
	if os.IsTimeout(err) || err == nil && !strings.Contains(string(rest), reason) {
		e.t.Fatalf("the stream ended with %q, %v", rest, err)
	}
	admission{PDP: e.pdp}.wantAudited(e.t, stream.header.Get("X-Seal-Request-Id"), "ReplyWithheld", reason)
}

// enforcedSilentRevocation revokes the parent of a caller whose tool has nothing more to say.
func enforcedSilentRevocation(e *enforced) {
	hungUp := make(chan bool, 3)
	e.toolDoes(func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Mcp-Name") != "small" {
			writeTyped(w, eventStream, "data: first", "\n\n")
		}
		<-r.Context().Done()
		hungUp <- true
	})
	child := e.asChild()
	streams := []*liveReply{
		child.open(http.MethodGet, nil, child.signedHeader("stream", "", "")),
		child.open(http.MethodPost, child.agent.Call(e.t, "echo", nil), nil),
	}
	waiting, unanswered := make(chan *liveReply, 1), child.agent.Call(e.t, "small", nil)
	go func() {
		reply, _ := child.try(http.MethodPost, unanswered, nil)
		waiting <- reply
	}()
	for range 3 {
		e.received()
	}
	e.revokeAt(e.pdp, e.agent)
	for _, stream := range streams {
		e.wantEndedOnRecord(stream, "session_revoked")
	}
	reply := <-waiting
	if reply == nil {
		e.t.Fatal("the call that waited for its reply got no answer")
	}
	e.wantDenial(reply.whole(), 1006, "session_revoked")
	testbed.Eventually(e.t, "the tool's requests to end", func() bool { return len(hungUp) == 3 })
}

// enforcedExpiry wants no 1006 for a call that reached the tool, since clients would send it again.
func enforcedExpiry(e *enforced) {
	e.toolDoes(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	var reply testbed.Reply
	testbed.Eventually(e.t, "a call to start before its session expires", func() bool {
		agent, key := keyedAgent()
		adoptSession(e.t, agent, e.pdp.Operate(e.t, http.MethodPost, "/v1/seal/sessions", object{
			"execution_id": rand.Text(), "sub": "brief", "security_context_name": "guest", "public_key_b64": key, "ttl_seconds": 2,
		}))
		e.agent = agent
		reply = e.call("echo")
		return len(e.arrived) > 0
	})
	e.wantDenial(reply, 3002, "call_interrupted")
	wantText(e.t, string(reply.Body), "expired")
}

func startStdioGateway(t *testing.T, flags ...string) enforced {
	self, err := os.Executable()
	testbed.Check(t, err)
	pdp := testbed.StartPDP(t, enforcedBundle, append(flags, "--upstream-command", "'"+self+"' "+stdioServerWord+" word")...)
	return enforced{url: "http://" + pdp.HTTP + "/v1/invoke", pdp: pdp}
}

// stdioListen starts a session with an open stream.
func (e *enforced) stdioListen() (pid int, stream *liveReply) {
	session := e.stdioSession()
	pid = e.stdioReport("", session).PID
	return pid, e.open(http.MethodGet, nil, e.signedHeader("stream", session.Get("Mcp-Session-Id"), ""))
}

func TestAFamilyYieldsStdioServersAndLosesThemAtAnotherReplica(t *testing.T) {
	t.Parallel()
	redis := testbed.StartRedis(t)
	gateway := startStdioGateway(t, append(redis.Flags(), "--upstream-processes", "3")...)
	other := testbed.StartPDP(t, enforcedBundle, redis.Flags()...)
	parent, honest := gateway.in(t), gateway.in(t)

	displaced, _ := parent.asChild().stdioListen()
	second, secondStream := parent.asChild().stdioListen()
	third, thirdStream := parent.stdioListen()
	kept := honest.stdioReport("", nil).PID
	awaitGone(t, displaced)
	parent.wantDenial(parent.asChild().post(rpcRequest("initialize", nil), nil), 3002, "tool_busy")

	parent.revokeAt(other, parent.agent)
	parent.wantEndedOnRecord(secondStream, "session_revoked")
	parent.wantEndedOnRecord(thirdStream, "session_revoked")
	awaitGone(t, second)
	awaitGone(t, third)
	if honest.stdioReport("", nil).PID != kept {
		t.Error("another subject lost its process")
	}
	// No request is open to notice this one.
	honest.revokeAt(other, honest.agent)
	awaitGone(t, kept)
}

func TestAHungStdioServerIsReplacedAndDoesNotOutlivePDP(t *testing.T) {
	t.Parallel()
	e := startStdioGateway(t, "--upstream-timeout", "4s").in(t)
	hung := e.stdioReport("", nil).PID
	e.wantDenial(e.post(stdioCall("hang"), nil), 3002, "tool_timeout")
	awaitGone(t, hung)

	next := e.stdioReport("answer and hang", nil).PID
	e.pdp.Kill()
	awaitGone(t, next)
}
