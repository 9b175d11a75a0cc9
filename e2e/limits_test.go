package e2e_test

import (
	"bytes"
	"io"
	"net/http"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

func TestUnfinishedBodiesCannotFillMemory(t *testing.T) {
	t.Parallel()
	pdp := startPDP(t)
	agent := pdp.NewAgent(t, "worker")
	decide := func(size int) testbed.Reply {
		return testbed.Send(t, pdp.HTTP, testbed.Request{Target: "/v1/decide", Body: padded(agent.Call(t, "echo", nil), size)})
	}

	// Each stops before its last byte, and there are more of them than fit.
	wire := testbed.Request{Target: "/v1/decide", Body: bytes.Repeat([]byte("x"), maxBody)}.Bytes()
	answers := make(chan string, 20)
	for range cap(answers) {
		conn := testbed.Dial(t, pdp.HTTP)
		go func() {
			_, _ = conn.Write(wire[:len(wire)-1]) // The server may have hung up.
			answer, _ := io.ReadAll(conn)
			answers <- string(answer)
		}()
	}
	wantText(t, <-answers, `"reason":"overloaded"`)
	for _, size := range []int{32 << 10, 1 << 20} {
		if reply := decide(size); reply.Status != http.StatusOK {
			t.Errorf("a call of %d bytes got %v", size, reply)
		}
	}
	testbed.Eventually(t, "room for the largest call", func() bool { return decide(maxBody).Status == http.StatusOK })
}

func TestAnEnvelopeAtEachBoundAndBeyond(t *testing.T) {
	t.Parallel()
	pdp := startPDP(t)
	pdp.Publish(t, "contexts/bounds.yaml",
		"name: bounds\ncapabilities: [{tool_pattern: cmd.run, command_allowlist: [ls]}, {tool_pattern: a*}]")
	agent := pdp.NewAgent(t, "bounds")
	script := func(text string) []byte { return agent.Call(t, "cmd.run", object{"command": text}) }
	for name, c := range map[string]struct {
		most     int
		envelope func(n int) []byte
		code     int
		mention  string
	}{
		"body":      {maxBody, func(n int) []byte { return padded(agent.Call(t, "a", nil), n) }, 1000, "--max-body"},
		"tool name": {256, func(n int) []byte { return agent.Call(t, strings.Repeat("a", n), nil) }, 1000, "tool name"},
		"script":    {128 << 10, func(n int) []byte { return script("ls" + strings.Repeat(" ", n-2)) }, 2003, "128 KiB"},
		"commands":  {10_000, func(n int) []byte { return script(strings.Repeat("ls;", n)) }, 2003, "cannot be judged"},
	} {
		t.Run(name, func(t *testing.T) {
			decide := func(n int) testbed.Reply {
				return testbed.Send(t, pdp.HTTP, testbed.Request{Target: "/v1/decide", Body: c.envelope(n)})
			}
			if reply := decide(c.most); reply.Status != http.StatusOK {
				t.Errorf("at the bound: %v", reply)
			}
			for _, n := range []int{c.most + 1, 7 * c.most} {
				if denial := decide(n).Denial(); denial.Code != c.code || !strings.Contains(denial.Error, c.mention) {
					t.Errorf("at %d: got %+v, want %d and %q", n, denial, c.code, c.mention)
				}
			}
		})
	}
}
