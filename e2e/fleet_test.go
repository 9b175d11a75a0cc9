package e2e_test

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// fleetLoad keeps calls going through Envoy, each sent twice at once, and knows which must never arrive.
type fleetLoad struct {
	t     *testing.T
	envoy *testbed.Envoy

	mu        sync.Mutex
	kinds     []fleetCall
	forbidden map[string]string // why, by envelope
	allowed   [][]byte
	verdicts  map[int]int // by SEAL code
}

// fleetCall is a kind of call. With a reason it must be denied.
type fleetCall struct {
	agent        *testbed.Agent
	tool, reason string
}

func (l *fleetLoad) add(call fleetCall) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.kinds = append(l.kinds, call)
}

func (l *fleetLoad) run(stop <-chan struct{}) {
	for i := 0; ; i++ {
		select {
		case <-stop:
			return
		default:
		}
		l.mu.Lock()
		kind := l.kinds[i%len(l.kinds)]
		body := kind.agent.Call(l.t, kind.tool, object{"total": 1, "people": 1, "path": "/workspace/a"})
		if kind.reason != "" {
			l.forbidden[string(body)] = kind.reason
		}
		l.mu.Unlock()
		var copies sync.WaitGroup
		for range 2 {
			copies.Go(func() { l.post(body) })
		}
		copies.Wait()
	}
}

func (l *fleetLoad) post(body []byte) {
	response, err := http.Post("http://"+l.envoy.Address+"/mcp", "application/json", bytes.NewReader(body))
	if err != nil {
		l.t.Error(err)
		return
	}
	defer response.Body.Close()
	answer, _ := io.ReadAll(response.Body)
	l.mu.Lock()
	defer l.mu.Unlock()
	if response.StatusCode == http.StatusOK {
		l.allowed = append(l.allowed, body)
	} else {
		l.verdicts[testbed.Reply{Body: answer}.Denial().Code]++
	}
}

// await waits for more denials with a code. Envoy's own refusal has code 0.
func (l *fleetLoad) await(code int) {
	l.t.Helper()
	l.awaitMore(fmt.Sprint("denials with code ", code), func() int { return l.verdicts[code] })
}

// serving waits for more allowed calls, and returns the last.
func (l *fleetLoad) serving() []byte {
	l.t.Helper()
	l.awaitMore("allowed calls", func() int { return len(l.allowed) })
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.allowed[len(l.allowed)-1]
}

func (l *fleetLoad) awaitMore(what string, count func() int) {
	l.t.Helper()
	read := func() int {
		l.mu.Lock()
		defer l.mu.Unlock()
		return count()
	}
	before := read()
	testbed.Eventually(l.t, what, func() bool { return read() >= before+8 })
}

func fleetReadiness(t *testing.T, replica *testbed.PDP) testbed.Reply {
	t.Helper()
	return testbed.Send(t, replica.Admin, testbed.Request{Method: http.MethodGet, Target: "/readyz"})
}

func TestAFleetUnderFaultsAllowsNothingWrongAndNothingTwice(t *testing.T) {
	t.Parallel()
	redis := testbed.StartRedis(t, testbed.DurableRedis...)
	a, b := startPDP(t, redis.Flags()...), startPDP(t, redis.Flags()...)
	// The quotes keep the testbed from taking b's port for one of the shipped file's.
	envoy := testbed.StartEnvoy(t, a, testbed.GRPCMode, testbed.Edit{Old: "port_value: 9191}", New: `port_value: 9191}
              - endpoint: {address: {socket_address: {address: 127.0.0.1, "port_value": ` + testbed.PortOf(b.GRPC) + `}}}`})

	first, second, revoked := a.NewAgent(t, "worker"), b.NewAgent(t, "worker"), a.NewAgent(t, "worker")
	load := &fleetLoad{t: t, envoy: envoy, forbidden: map[string]string{}, verdicts: map[int]int{}, kinds: []fleetCall{
		{first, "echo", ""}, {second, "calc.share", ""}, {revoked, "echo", ""}, {first, "mail.send", ""},
		{second, "fs.delete", "on the deny list"},
	}}
	quit := make(chan struct{})
	var senders sync.WaitGroup
	stop := sync.OnceFunc(func() { close(quit); senders.Wait() })
	defer stop()
	for range 2 {
		senders.Go(func() { load.run(quit) })
	}
	wantRemembered := func(used []byte) {
		t.Helper()
		for _, replica := range []*testbed.PDP{a, b} {
			var reply testbed.Reply
			testbed.Eventually(t, "a verdict", func() bool {
				reply = replica.Decide(t, used)
				return reply.Denial().Code != 3002
			})
			if reply.Status == http.StatusOK || reply.Denial().Code == 0 {
				t.Fatalf("a used envelope got %v", reply)
			}
		}
	}

	load.serving()
	b.Operate(t, http.MethodDelete, "/v1/seal/sessions/"+revoked.Execution, nil).Decode(t, new(object))
	load.add(fleetCall{revoked, "echo", "revoked"})
	load.await(1006)

	used := load.serving()
	b.Kill()
	load.await(0)
	load.serving()
	b.Restart(t)
	wantRemembered(used)

	used = load.serving()
	redis.Kill()
	load.await(3002)
	testbed.Eventually(t, "/readyz to blame Redis", func() bool {
		reply := fleetReadiness(t, a)
		return reply.Status == http.StatusServiceUnavailable && strings.Contains(string(reply.Body), "redis at "+redis.Address)
	})
	redis.Restart(t)
	for _, replica := range []*testbed.PDP{a, b} {
		testbed.Eventually(t, "readiness", func() bool { return fleetReadiness(t, replica).Status == http.StatusOK })
	}
	load.serving()
	wantRemembered(used)

	for _, replica := range []*testbed.PDP{a, b} {
		replica.Publish(t, "contexts/worker.yaml", `{name: worker, deny_list: [fs.delete], capabilities: [
  {tool_pattern: echo}, {tool_pattern: "fs.*"}, {tool_pattern: mail.send, rate_limit: {calls: 1, per_seconds: 3600}}]}`)
	}
	load.add(fleetCall{second, "calc.share", "withdrawn by the new bundle"})
	load.await(2006)

	keysCommand(t, a, 0, "stage")
	keysCommand(t, b, 0, "activate")
	load.add(fleetCall{b.NewAgent(t, "worker"), "echo", ""})
	keysCommand(t, a, 0, "retire", "--force")
	load.add(fleetCall{first, "echo", "under a retired key"})
	load.add(fleetCall{second, "echo", "under a retired key"})
	load.await(1004)
	wantRemembered(load.serving())
	stop()

	arrived, mails := map[string]bool{}, 0
	for _, request := range envoy.Tool.Take() {
		body := string(request.Body)
		if why := load.forbidden[body]; why != "" {
			t.Errorf("the tool got a call that was %s", why)
		}
		if arrived[body] {
			t.Errorf("the tool got an envelope twice: %s", body)
		}
		if arrived[body] = true; request.Header.Get("X-Seal-Tool") == "mail.send" {
			mails++
		}
	}
	if mails != 1 || len(arrived) != len(load.allowed) {
		t.Errorf("%d calls passed a limit of 1; the tool got %d calls and the clients %d answers", mails, len(arrived), len(load.allowed))
	}
	t.Logf("%d allowed, %d that had to be denied, denials by code: %v", len(arrived), len(load.forbidden), load.verdicts)
}

func TestAHangingRedisDeniesWithoutWaitingForIt(t *testing.T) {
	t.Parallel()
	const password = "never-in-a-log"
	redis := testbed.StartRedis(t)
	redis.Do(t, "acl", "setuser", "pdp", "on", ">"+password, "~pdp:*", "+@all")
	pdp := startPDP(t, "--redis", "redis://pdp:"+password+"@"+redis.Address, "--log-level", "debug")
	agent := pdp.NewAgent(t, "worker")
	healthy := func() bool { return keysDecide(t, pdp, agent).Status == http.StatusOK }
	testbed.Eventually(t, "a call to pass", healthy)

	redis.Do(t, "client", "pause", time.Hour.Milliseconds(), "write")
	call := testbed.Request{Target: "/v1/decide", Body: agent.Call(t, "echo", object{})}
	if reply := testbed.Send(t, pdp.HTTP, call); reply.Status != http.StatusServiceUnavailable ||
		reply.Denial().Reason != "store_unavailable" {
		t.Errorf("got %v", reply)
	}
	wantText(t, pdp.Log(t), "no answer within 150ms")
	redis.Do(t, "client", "unpause")
	testbed.Eventually(t, "a call to pass", healthy)
	if strings.Contains(pdp.Log(t), password) {
		t.Error("the log holds the password")
	}
}
