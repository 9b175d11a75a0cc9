package e2e_test

import (
	"bufio"
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	extprocv3 "github.com/envoyproxy/go-control-plane/envoy/service/ext_proc/v3"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

func TestWaitingCallsUseOnlyTheirSubjectsShare(t *testing.T) {
	t.Parallel()
	gateway := startGateway(t, startScriptedTool(t))
	for name, way := range map[string]enforced{"gateway": gateway, "ext_proc": gateway.throughEnvoy(t)} {
		t.Run(name, func(t *testing.T) {
			greedy, honest := way.in(t), way.in(t)
			greedy.toolDoes(func(w http.ResponseWriter, r *http.Request) {
				writeTyped(w, "text/event-stream", ": wait\n", "\n")
				<-r.Context().Done()
			})
			large := func(e *enforced) *liveReply {
				return e.open(http.MethodPost, padded(e.agent.Call(t, "single", nil), maxBody), nil)
			}
			var waiting []*liveReply
			for {
				reply := greedy.open(http.MethodPost, padded(greedy.agent.Call(t, "echo", nil), maxBody), nil)
				if reply.status != http.StatusOK {
					greedy.wantDenial(reply.whole(), 2005, "open_calls")
					break
				}
				if waiting = append(waiting, reply); len(waiting) > 16 {
					t.Fatal("one subject holds more than a third of the memory")
				}
			}
			honest.wantOK(large(honest).whole())
			for _, reply := range waiting {
				testbed.Check(t, reply.hangUp())
			}
			testbed.Eventually(t, "the share to be free", func() bool { return large(greedy).status == http.StatusOK })
		})
	}
}

func TestUnreadRepliesUseOnlyTheirSubjectsShare(t *testing.T) {
	t.Parallel()
	gateway := startGateway(t, startScriptedTool(t))
	greedy, honest := gateway.in(t), gateway.in(t)
	list := `{"result":{"tools":[{"name":"echo","description":"` + strings.Repeat("a", 15<<20) + `"}]}}`
	greedy.toolSays("application/json", list)
	honest.toolSays("application/json", listedTools)
	for range 8 {
		request := testbed.Request{Target: "/v1/invoke", Body: greedy.sign(rpcRequest("tools/list", nil))}
		request.Header = http.Header{scriptHeader: {greedy.script}}
		_, err := testbed.Dial(t, gateway.pdp.HTTP).Write(request.Bytes())
		testbed.Check(t, err)
		greedy.received()
	}
	greedy.toolSays("application/json", testbed.ToolAnswer)
	testbed.Eventually(t, "the unread replies to fill the share", func() bool {
		reply := greedy.open(http.MethodPost, padded(greedy.agent.Call(t, "fs.delete", nil), 100_000), nil).whole()
		return reply.Denial().Reason == "open_calls"
	})
	honest.toolSays("application/json", list)
	if reply := honest.wantOK(honest.post(rpcRequest("tools/list", nil), nil)); string(reply.Body) != list {
		t.Errorf("another subject got %v", reply)
	}
}

func TestUnfinishedHeadersMakeWay(t *testing.T) {
	t.Parallel()
	pdp := startPDP(t)
	agent := pdp.NewAgent(t, "worker")
	kept := testbed.Dial(t, pdp.HTTP)
	answers := bufio.NewReader(kept)
	decide := func() {
		_, err := kept.Write(testbed.Request{Target: "/v1/decide", Body: agent.Call(t, "echo", nil)}.Bytes())
		testbed.Check(t, err)
		if reply := testbed.ReadReply(t, answers, http.MethodPost); reply.Status != http.StatusOK {
			t.Errorf("an ordinary call got %v", reply)
		}
	}
	decide()
	head := "GET /healthz HTTP/1.1\r\nHost: localhost\r\nA: " + strings.Repeat("a", 7<<10)
	if reply := testbed.Send(t, pdp.Admin, testbed.Request{Method: http.MethodGet, Target: "/healthz", Header: http.Header{
		"A": {strings.Repeat("a", 250<<10)},
	}}); reply.Status != http.StatusOK {
		t.Errorf("a large head that is whole got %v", reply)
	}
	var stalled []net.Conn
	for i := range 800 {
		conn := testbed.Dial(t, []string{pdp.HTTP, pdp.Admin}[i%2])
		_, _ = io.WriteString(conn, head) // The server may have hung up.
		stalled = append(stalled, conn)
	}
	decide()
	served := 0
	for _, conn := range stalled {
		_, _ = io.WriteString(conn, "\r\n\r\n")
		if _, err := conn.Read(make([]byte, 1)); err == nil {
			served++
		} else if errors.Is(err, os.ErrDeadlineExceeded) {
			t.Fatal(err)
		}
	}
	if served == len(stalled) {
		t.Errorf("all %d unfinished heads were kept", served)
	}
}

func TestASilentStreamMakesWayWithAVerdict(t *testing.T) {
	t.Parallel()
	pdp := startPDP(t)
	verdicts := make(chan *extprocv3.ProcessingResponse, 5000)
	for range 5 {
		client := extprocv3.NewExternalProcessorClient(testbed.DialGRPC(t, pdp.GRPC))
		for range 800 {
			stream, err := client.Process(t.Context())
			testbed.Check(t, err)
			go func() {
				response, _ := stream.Recv()
				verdicts <- response
			}()
		}
	}
	testbed.Eventually(t, "a stream to be evicted", func() bool { return len(verdicts) > 0 })
	wantText(t, string((<-verdicts).GetImmediateResponse().GetBody()), `"reason":"overloaded"`)
}

func TestAnOversizedCallGetsAVerdictThroughAnEnvoyThatFailsOpen(t *testing.T) {
	t.Parallel()
	pdp := startPDP(t, "--max-body", "10000")
	body := padded(pdp.NewAgent(t, "worker").Call(t, "echo", nil), maxBody)
	for _, mode := range []testbed.Mode{testbed.GRPCMode, testbed.ExtProcMode} {
		envoy := testbed.StartEnvoy(t, pdp, mode, testbed.FailOpen)
		for range 10 {
			wantDenied(t, envoy, envoy.Post(t, body), http.StatusRequestEntityTooLarge, 1000)
		}
	}
}

func TestEnvoyCarriesMoreThan1024Streams(t *testing.T) {
	t.Parallel()
	const streams = 1050
	e := enforced{pdp: testbed.StartPDP(t, enforcedBundle), tool: startScriptedTool(t)}.throughEnvoy(t).in(t)
	var open atomic.Int32
	e.tool.scripts.Store(e.script, http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		open.Add(1)
		writeTyped(w, "text/event-stream", ": open\n", "\n")
		<-r.Context().Done()
	}))
	for i := range streams {
		if reply := e.open(http.MethodGet, nil, e.signedHeader("stream", "", "")); reply.status != http.StatusOK {
			t.Fatalf("stream %d got %v", i, reply.whole())
		}
	}
	if open.Load() != streams {
		t.Errorf("the tool has %d streams, want %d", open.Load(), streams)
	}
}

func TestAMisspeltQueryIsRefused(t *testing.T) {
	t.Parallel()
	pdp := startPDP(t)
	agent := pdp.NewAgent(t, "worker")
	for query, want := range map[string]string{"tol=fs.read": "invalid_query", "seal_tool=fs.read": "invalid_query", "trace=1": ""} {
		reply := testbed.Send(t, pdp.HTTP, testbed.Request{Target: "/v1/decide?" + query, Body: agent.Call(t, "echo", nil)})
		if reply.Denial().Reason != want {
			t.Errorf("%s got %v", query, reply)
		}
	}
}
