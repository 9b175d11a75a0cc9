package e2e_test

import (
	"net/http"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

func callWithID(tool string, id any) object {
	call := testbed.ToolCall(tool, nil)
	call["params"].(object)["arguments"], call["id"] = object{"nonce": call["id"]}, id
	return call
}

// openSlowCall returns once a call under a size limit has begun its stream. Closing finish sends its response.
func (e *enforced) openSlowCall(session http.Header, id int) (reply *liveReply, finish chan struct{}) {
	finish = make(chan struct{})
	e.toolDoes(func(w http.ResponseWriter, r *http.Request) {
		writeTyped(w, eventStream, "data: begun\n", "\n")
		select {
		case <-finish:
			writeTyped(w, eventStream, `data: {"id":7,"result":{}}`, "\n\n")
		case <-r.Context().Done():
		}
	})
	reply = e.open(http.MethodPost, e.sign(callWithID("small", id)), session)
	reply.nextData()
	e.toolSays("application/json", testbed.ToolAnswer)
	return reply, finish
}

func enforcedRepeatedIDs(e *enforced) {
	session := inSession(e.initialize())
	slow, finish := e.openSlowCall(session, 7)
	for _, id := range []any{7, "7"} {
		e.wantKeptOut(e.post(callWithID("echo", id), session), 1000, "repeated_id")
	}
	close(finish)
	slow.nextData()

	// Neither an answer nor a denial keeps the id.
	e.wantDenial(e.post(callWithID("fs.delete", 7), session), 2001, "")
	e.wantOK(e.post(callWithID("echo", 7), session))
	e.wantOK(e.post(callWithID("small", 7), session))

	// The tool works on after its caller has hung up.
	slow, _ = e.openSlowCall(session, 8)
	testbed.Check(e.t, slow.hangUp())
	e.wantOK(e.post(callWithID("echo", 7), session))
	e.wantDenial(e.post(callWithID("echo", 8), session), 1000, "repeated_id")
}

func TestAnIDIsTakenAtEveryReplica(t *testing.T) {
	t.Parallel()
	tool, fleet := startScriptedTool(t), testbed.StartRedis(t).Flags()
	e, second := startGateway(t, tool, fleet...).in(t), startGateway(t, tool, fleet...)
	session := inSession(e.initialize())
	slow, finish := e.openSlowCall(session, 7)
	e.url = second.url
	e.wantKeptOut(e.post(callWithID("echo", 7), session), 1000, "repeated_id")
	close(finish)
	slow.nextData()
	e.wantOK(e.post(callWithID("echo", 7), session))
}
