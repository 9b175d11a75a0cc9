package main

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

const (
	soakSenders = 20
	// soakPause between one sender's calls makes 200 a second in all.
	soakPause = 100 * time.Millisecond
	// callsPerSession is so few that the caches of keys, tokens and sessions turn over every few
	// minutes. While they only fill, they look like a leak.
	callsPerSession = 6
	reloadPause     = 5 * time.Second
	// briefLife outlasts a session's calls several times over.
	briefLife = 20 * time.Second
	// pastTolerance lies beyond the seconds for which an expired token still passes.
	pastTolerance = 7 * time.Second
)

var soakScenario = scenario{
	name:  "soak",
	about: "memory, goroutines and file handles stay flat behind Envoy, under reloads and session churn",
	run: func(t testbed.T, o options, out io.Writer) {
		samples := startSoak(t, callsPerSession).run(o.soak, out)
		if t.Failed() {
			return
		}
		printTrends(out, samples, o.soak)
		testbed.Check(t, checkFlat(samples))
	},
}

// soak is pdp behind Envoy, and a count of what has been done to it.
type soak struct {
	t               testbed.T
	pdp             *testbed.PDP
	url             string
	client          *http.Client
	callsPerSession int
	end             time.Time

	calls, allowed, reached, created, revoked, expired, reloads atomic.Int64
}

func startSoak(t testbed.T, callsPerSession int) *soak {
	s := &soak{t: t, callsPerSession: callsPerSession, pdp: testbed.StartPDP(t, testbed.Path(t, bundleFolder))}
	tool := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		s.reached.Add(1)
		answerOrStream(w, r)
	}))
	t.Cleanup(tool.Close)
	s.url = "http://" + testbed.StartEnvoyBefore(t, tool.Listener.Addr().String(), s.pdp, testbed.GRPCMode).Address
	s.client = &http.Client{Timeout: testbed.Patience, Transport: &http.Transport{MaxIdleConnsPerHost: soakSenders + 1}}
	return s
}

// run keeps the load up for that long, or until a verdict is wrong.
func (s *soak) run(duration time.Duration, out io.Writer) (samples []sample) {
	start := time.Now()
	s.end = start.Add(duration)
	var workers sync.WaitGroup
	workers.Go(s.reload)
	for i := range soakSenders {
		workers.Go(func() {
			time.Sleep(soakPause * time.Duration(i) / soakSenders)
			s.churn()
		})
	}
	workers.Go(func() {
		for ticks := time.Tick(max(duration/soakSamples, soakPause)); s.running(); <-ticks {
			samples = append(samples, takeSample(s.t, s.pdp))
		}
	})
	workers.Wait()

	if allowed, reached := s.allowed.Load(), s.reached.Load(); allowed != reached {
		s.t.Errorf("%d calls were allowed, and %d reached the tool", allowed, reached)
	}
	fmt.Fprintf(out, "%d calls (%.0f a second), %d of them allowed; %d reloads; %d sessions, %d seen revoked and %d expired\n\n",
		s.calls.Load(), float64(s.calls.Load())/time.Since(start).Seconds(), s.allowed.Load(),
		s.reloads.Load(), s.created.Load(), s.revoked.Load(), s.expired.Load())
	return samples
}

func (s *soak) running() bool { return time.Now().Before(s.end) && !s.t.Failed() }

// churn sends the mix from one session after another, which are revoked and left to expire in turn.
func (s *soak) churn() {
	type expiring struct {
		agent *testbed.Agent
		over  time.Time
	}
	var waiting []expiring
	ticks := time.Tick(soakPause)
	for revoke := true; s.running(); revoke = !revoke {
		life := briefLife
		if revoke {
			life = time.Hour
		}
		// On a machine that stalls, the session is abandoned before it could expire between two calls.
		giveUp := time.Now().Add(life / 2)
		agent := s.newAgent("bench", life)
		for i := 0; i < s.callsPerSession && s.running() && time.Now().Before(giveUp); i++ {
			n := int(s.calls.Load())
			kind := mix[n%len(mix)]
			s.expect(agent.Call(s.t, kind.tool, testbed.Object{kind.key: fmt.Sprintf(kind.value, n)}), kind.want)
			<-ticks
		}

		<-ticks
		if revoke {
			s.pdp.Operate(s.t, http.MethodDelete, "/v1/seal/sessions/"+agent.Execution, nil).Decode(s.t, new(any))
			s.expect(agent.Call(s.t, "web.search", nil), 1006)
			s.revoked.Add(1)
		} else {
			waiting = append(waiting, expiring{agent, time.Now().Add(life + pastTolerance)})
		}
		for ; len(waiting) > 0 && time.Now().After(waiting[0].over); waiting = waiting[1:] {
			s.expect(waiting[0].agent.Call(s.t, "web.search", nil), 1003)
			s.expired.Add(1)
		}
	}
}

// reload changes a context and a rule again and again, and checks that calls are judged by each new revision.
func (s *soak) reload() {
	const context = "name: moving\ncapabilities: [{tool_pattern: step.%d, rate_limit: {calls: 100, per_seconds: 1}}]\n"
	const rule = "package seal.rules\n\ndeny contains \"a refused step\" if input.call.arguments.refuse == %d\n"
	for step := 1; s.running(); step++ {
		s.pdp.Publish(s.t, "contexts/moving.yaml", fmt.Sprintf(context, step))
		s.pdp.Publish(s.t, "rules.rego", fmt.Sprintf(rule, step))
		s.reloads.Add(2)

		agent, tool := s.newAgent("moving", time.Hour), fmt.Sprint("step.", step)
		granted := agent.Call(s.t, tool, testbed.Object{"refuse": step - 1})
		s.expect(granted, allow)
		s.expect(granted, 1003)
		s.expect(agent.Call(s.t, tool, testbed.Object{"refuse": step}), 2000)
		s.expect(agent.Call(s.t, fmt.Sprint("step.", step-1), nil), 2006)
		time.Sleep(min(reloadPause, time.Until(s.end)))
	}
}

func (s *soak) newAgent(context string, life time.Duration) *testbed.Agent {
	s.created.Add(1)
	return s.pdp.NewAgentWith(s.t, context, testbed.Object{"ttl_seconds": life.Seconds()})
}

// expect sends an envelope through Envoy and checks that the reply has the expected verdict.
func (s *soak) expect(envelope []byte, want int) {
	s.calls.Add(1)
	response, err := s.client.Post(s.url, "application/json", bytes.NewReader(envelope))
	testbed.Check(s.t, err)
	defer func() { _ = response.Body.Close() }()
	reply := testbed.Reply{Status: response.StatusCode}
	reply.Body, err = io.ReadAll(response.Body)
	testbed.Check(s.t, err)

	answered := string(reply.Body) == testbed.ToolAnswer
	if answered {
		s.allowed.Add(1)
	}
	if answered != (want == allow) || reply.Denial().Code != want {
		s.t.Errorf("want verdict %d, got %v", want, reply)
	}
}
