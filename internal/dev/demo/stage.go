package main

import (
	"fmt"
	"io"
	"net/http"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// allowed stands in for a SEAL code where a call must pass.
const allowed = 0

// stage sends calls through Envoy, tells what happened and checks it.
type stage struct {
	t     testbed.T
	out   io.Writer
	envoy *testbed.Envoy

	scenes, sent, reached int
}

func (s *stage) say(format string, args ...any) { fmt.Fprintf(s.out, format+"\n", args...) }

func (s *stage) scene(title string) {
	s.scenes++
	s.say("\n%d. %s", s.scenes, title)
}

// call signs and sends a call with one argument, and returns its envelope.
func (s *stage) call(agent *testbed.Agent, tool, key, value string, want int) []byte {
	envelope := agent.Call(s.t, tool, testbed.Object{key: value})
	s.send(fmt.Sprintf("%s {%q: %q}", tool, key, value), envelope, want)
	return envelope
}

func (s *stage) send(label string, envelope []byte, want int) {
	s.say("   > %s", label)
	reply := s.envoy.Post(s.t, envelope)
	received := s.envoy.Tool.Take()
	s.sent++
	s.reached += len(received)

	switch denial := reply.Denial(); {
	case want == allowed && reply.Status == http.StatusOK && len(received) == 1:
		header := received[0].Header
		s.say("     ALLOWED  the tool got it from %s (%s)", header.Get("X-Seal-Subject"), header.Get("X-Seal-Context"))
	case want != allowed && denial.Code == want && len(received) == 0:
		s.say("     DENIED   %d %s (HTTP %d)", denial.Code, denial.Name, reply.Status)
		s.say("              %s", denial.Error)
	default:
		wanted := fmt.Sprintf("code %d", want)
		if want == allowed {
			wanted = "it allowed"
		}
		s.t.Fatalf("wrong verdict: want %s, but the agent got %v and the tool %d requests", wanted, reply, len(received))
	}
}
