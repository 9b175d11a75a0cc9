package e2e_test

import (
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

func TestNATS(t *testing.T) {
	t.Parallel()
	const password = "s3cret-word"
	bus := testbed.StartNATS(t, `authorization {timeout: 60, user: pdp, password: "`+password+`"}`)
	bus.URL = "nats://pdp:" + password + "@" + bus.Address
	pdp := startPDP(t, "--nats", bus.URL, "--log-level", "debug")
	agent, conn := pdp.NewAgent(t, "worker"), bus.Connect(t)
	want := func(subject string, body []byte, code, text string) {
		t.Helper()
		reply, err := conn.Request(subject, body, testbed.Patience)
		testbed.Check(t, err)
		if got := reply.Header.Get("x-seal-code"); got != code {
			t.Errorf("%s: got code %q, want %q: %s", subject, got, code, reply.Data)
		}
		wantText(t, string(reply.Data), text)
	}
	call := agent.Call(t, "echo", object{})
	want("pdp.decide", call, "", `"allow":true`)
	want("pdp.decide.seal", call, "1003", `"replay"`)
	want("pdp.decide.seal.other.tool", agent.Call(t, "echo", object{}), "1000", `"tool_mismatch"`)
	want("pdp.decide.unknown", agent.Call(t, "echo", object{}), "1000", `"unsupported_format"`)
	want("pdp.decide", nil, "1000", `"empty_body"`)

	readiness := func() testbed.Reply {
		return testbed.Send(t, pdp.Admin, testbed.Request{Method: http.MethodGet, Target: "/readyz"})
	}
	bus.Kill()
	testbed.Eventually(t, "/readyz to name NATS", func() bool { return strings.Contains(string(readiness().Body), "NATS") })
	bus.Restart(t)
	testbed.Eventually(t, "/readyz to recover", func() bool { return readiness().Status == http.StatusOK })
	conn = bus.Connect(t)
	want("pdp.decide", agent.Call(t, "echo", object{}), "", `"allow":true`)

	testbed.Check(t, pdp.Signal(syscall.SIGTERM))
	if code, log := pdp.ExitCode(t), pdp.Log(t); code != 0 || strings.Contains(log, password) || strings.Contains(log, "still open") {
		t.Errorf("exit status %d; want 0, a whole drain and no password in:\n%s", code, log)
	}
}

// startTraefik runs the shipped files with only the addresses changed.
func startTraefik(t *testing.T, pdp *testbed.PDP) *testbed.Envoy {
	t.Helper()
	proxy, dir := &testbed.Envoy{Address: testbed.FreeAddress(t), Tool: testbed.StartToolServer(t)}, t.TempDir()
	addresses := strings.NewReplacer("127.0.0.1:10000", proxy.Address, "127.0.0.1:8080", proxy.Tool.Address, "127.0.0.1:8181", pdp.HTTP)
	for _, name := range []string{"traefik.yaml", "dynamic.yaml"} {
		text, err := os.ReadFile(testbed.Path(t, "deploy/traefik/"+name))
		testbed.Check(t, err)
		testbed.Check(t, os.WriteFile(filepath.Join(dir, name), []byte(addresses.Replace(string(text))), 0o600))
	}
	cmd := testbed.Command(testbed.Part(t, "traefik"), "--configFile", "traefik.yaml")
	cmd.Dir = dir
	proxy.Process = testbed.Start(t, cmd)
	proxy.Await(t, func() bool {
		return testbed.Listening(proxy.Address) && proxy.Post(t, nil).Status != http.StatusNotFound
	})
	return proxy
}

func TestTraefik(t *testing.T) {
	t.Parallel()
	pdp := startPDP(t)
	traefik, agent := startTraefik(t, pdp), pdp.NewAgent(t, "worker")
	echo := func() []byte { return agent.Call(t, "echo", object{}) }

	call, headers := echo(), forgedHeaders()
	headers["x_seal_subject"], headers["Connection"] = []string{forged}, []string{"x-seal-subject"}
	wantAllowed(t, traefik, testbed.Request{Body: call, Header: headers}, agent, "echo")
	wantDenied(t, traefik, traefik.Post(t, call), http.StatusUnauthorized, 1003)
	wantDenied(t, traefik, traefik.Post(t, replaced(echo(), `"echo"`, `"ohce"`)), http.StatusUnauthorized, 1002)
	wantDenied(t, traefik, testbed.Send(t, traefik.Address, testbed.Request{Method: http.MethodGet}), http.StatusBadRequest, 1000)
	compressed := testbed.Request{Body: echo(), Header: http.Header{"Content-Encoding": {"gzip"}}}
	wantDenied(t, traefik, testbed.Send(t, traefik.Address, compressed), http.StatusBadRequest, 1000)
	wantAllowed(t, traefik, testbed.Request{Body: padded(echo(), maxBody)}, agent, "echo")

	wantOwnRefusal := func(body []byte, status int) {
		t.Helper()
		reply := traefik.Post(t, body)
		if wantStopped(t, traefik, reply); reply.Status != status || len(reply.Body) > 0 {
			t.Errorf("got %v, want Traefik's own %d", reply, status)
		}
	}
	wantOwnRefusal(padded(echo(), maxBody+1), http.StatusUnauthorized)
	pdp.Kill()
	wantOwnRefusal(echo(), http.StatusInternalServerError)
}
