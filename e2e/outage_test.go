//go:build unix

package e2e_test

import (
	"bufio"
	"net/http"
	"syscall"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

func TestWhenPDPIsLateOrDown(t *testing.T) {
	inBothModes(t, func(t *testing.T, mode testbed.Mode) {
		pdp := startPDP(t)
		agent := pdp.NewAgent(t, "worker")
		shut := testbed.StartEnvoy(t, pdp, mode)
		open := testbed.StartEnvoy(t, pdp, mode, testbed.FailOpen)
		impatient := testbed.StartEnvoy(t, pdp, mode, testbed.Edit{Old: "timeout: 5s", New: "timeout: 0.2s"})
		wantShut := func(t *testing.T, envoy *testbed.Envoy) {
			t.Helper()
			reply := envoy.Post(t, agent.Call(t, "echo", nil))
			wantStopped(t, envoy, reply)
			if reply.Status != http.StatusForbidden {
				t.Errorf("got %v, want Envoy's 403", reply)
			}
		}

		t.Run("late", func(t *testing.T) {
			testbed.Check(t, pdp.Signal(syscall.SIGSTOP))
			wantShut(t, impatient)

			// The shipped time-out outlasts a pause that Envoy's default of 200 ms would not.
			process := pdp.Process
			time.AfterFunc(400*time.Millisecond, func() { _ = process.Signal(syscall.SIGCONT) })
			wantDenied(t, open, open.Post(t, agent.Call(t, "fs.delete", nil)), 403, 2001)
		})

		pdp.Kill()
		t.Run("down, fail closed", func(t *testing.T) { wantShut(t, shut) })
		t.Run("down, fail open", func(t *testing.T) {
			testbed.Send(t, open.Address, testbed.Request{Body: []byte("anything"), Header: forgedHeaders()})
			received := open.Tool.Take()
			if len(received) != 1 {
				t.Fatalf("the tool got %d requests, want the one that failure_mode_allow lets through", len(received))
			}
			if identity := sealHeaders(received[0].Header); len(identity) > 0 {
				t.Errorf("an unchecked request carries %v", identity)
			}
		})

		pdp.Restart(t)
		t.Run("back", func(t *testing.T) {
			wantAllowed(t, shut, testbed.Request{Body: agent.Call(t, "echo", nil)}, agent, "echo")
		})
	})
}

func TestSIGTERMAnswersTheCallInFlight(t *testing.T) {
	pdp := startPDP(t)
	agent := pdp.NewAgent(t, "worker")
	// Envoy's idle gRPC connection must not hold the exit up.
	envoy := testbed.StartEnvoy(t, pdp, testbed.GRPCMode)
	wantAllowed(t, envoy, testbed.Request{Body: agent.Call(t, "echo", nil)}, agent, "echo")

	request := testbed.Request{
		Target: "/v1/decide", Header: http.Header{"Expect": {"100-continue"}}, Body: agent.Call(t, "echo", nil),
	}
	wire := request.Bytes()
	conn := testbed.Dial(t, pdp.HTTP)
	replies := bufio.NewReader(conn)
	_, err := conn.Write(wire[:len(wire)-len(request.Body)])
	testbed.Check(t, err)
	if reply := testbed.ReadReply(t, replies, http.MethodPost); reply.Status != http.StatusContinue {
		t.Fatalf("got %v, want 100 Continue as proof that the handler runs", reply)
	}

	testbed.Check(t, pdp.Signal(syscall.SIGTERM))
	testbed.Eventually(t, "the listener to close", func() bool { return !testbed.Listening(pdp.HTTP) })
	_, err = conn.Write(request.Body)
	testbed.Check(t, err)
	if reply := testbed.ReadReply(t, replies, http.MethodPost); reply.Status != http.StatusOK {
		t.Errorf("the call in flight got %v, want 200", reply)
	}
	if code := pdp.ExitCode(t); code != 0 {
		t.Errorf("exit code %d, want 0", code)
	}
}
