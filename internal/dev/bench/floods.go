package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"maps"
	"net/http"
	"os/signal"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	authv3 "github.com/envoyproxy/go-control-plane/envoy/service/auth/v3"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// The targets of the honest caller and the server, on two cores.
const (
	targetMedian = 25 * time.Millisecond
	targetMemory = 400e6
)

const (
	honestEvery   = 10 * time.Millisecond
	honestTimeout = 10 * time.Second
	allowed       = "allowed"
)

var floodsScenario = scenario{
	name:  "floods",
	about: "an honest caller beside each of several floods",
	run: func(t testbed.T, o options, out io.Writer) {
		chosen := slices.DeleteFunc(slices.Clone(floods), func(f flood) bool { return o.flood != "" && f.name != o.flood })
		if len(chosen) == 0 {
			t.Fatalf("no flood is named %q; there are:%s", o.flood, floodCatalogue())
		}
		// testbed.Main takes SIGPIPE for a closed output and ends the run, but here a server that hangs up raises it too.
		signal.Reset(syscall.SIGPIPE)
		fmt.Fprintf(out, "One round of %v each. Targets: no refusal, no record lost, a median under %v, a peak under %.0f MB.\n",
			o.floodFor, targetMedian, targetMemory/1e6)
		fmt.Fprintf(out, floodRow, "flood", "refused", "records lost", "median, ms (range)", "peak, MB", "targets")
		for _, f := range chosen {
			f.measure(t, o, out)
		}
	},
}

const floodRow = "  %-9s %-12s %-13s %-26s %-9s %s\n"

// floodRun is one flood against a server of its own.
type floodRun struct {
	t   testbed.T
	pdp *testbed.PDP
	// ctx ends the flood.
	ctx     context.Context
	scale   float64
	senders sync.WaitGroup
	answers tally
}

// tally counts outcomes.
type tally struct {
	mu     sync.Mutex
	counts map[string]int
}

func (t *tally) add(outcome string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.counts == nil {
		t.counts = map[string]int{}
	}
	t.counts[outcome]++
}

func (t *tally) String() string {
	var parts []string
	for _, outcome := range slices.Sorted(maps.Keys(t.counts)) {
		parts = append(parts, fmt.Sprintf("%d %s", t.counts[outcome], outcome))
	}
	return strings.Join(parts, ", ")
}

func (f flood) measure(t testbed.T, o options, out io.Writer) {
	flags := []string{"--audit-max-size", "8MiB"}
	if f.upstream != nil {
		flags = append(flags, f.upstream(t)...)
	}
	pdp := testbed.StartPDP(t, benchBundle(t, floodContexts), flags...)
	defer pdp.Kill()
	agent := pdp.NewAgent(t, "bench")
	ctx, stop := context.WithTimeout(context.Background(), o.floodFor+testbed.Patience)
	defer stop()
	r := &floodRun{t: t, pdp: pdp, ctx: ctx, scale: o.floodScale}
	send := f.honest(r)

	f.start(r)
	var honest tally
	var latencies []time.Duration
	for start := time.Now(); len(latencies) == 0 || time.Since(start) < o.floodFor; time.Sleep(honestEvery) {
		body := agent.Call(t, "fs.read", testbed.Object{"path": "/workspace/main.go", "note": strings.Repeat("x", f.honestBytes)})
		call, cancel := context.WithTimeout(ctx, honestTimeout)
		sent := time.Now()
		honest.add(send(call, body))
		latencies = append(latencies, time.Since(sent))
		cancel()
	}
	stop()
	r.senders.Wait()
	used := usageOf(t, pdp.PID())
	pdp.Kill() // Retention must not remove a file while it is read.

	slices.Sort(latencies)
	median := latencies[len(latencies)/2]
	refused := len(latencies) - honest.counts[allowed]
	lost := max(0, honest.counts[allowed]-allowedOnRecord(t, pdp, agent))
	verdict := "met"
	if refused > 0 || lost > 0 || median >= targetMedian || used.peakResident >= targetMemory {
		verdict = "MISSED"
	}
	ms := func(d time.Duration) float64 { return float64(d) / float64(time.Millisecond) }
	fmt.Fprintf(out, floodRow, f.name, fmt.Sprintf("%d of %d", refused, len(latencies)), fmt.Sprint(lost),
		fmt.Sprintf("%.1f (%.1f-%.1f)", ms(median), ms(latencies[0]), ms(latencies[len(latencies)-1])),
		fmt.Sprintf("%.0f", float64(used.peakResident)/1e6), verdict)
	fmt.Fprintf(out, "      the flood: %v\n", &r.answers)
	if refused > 0 {
		fmt.Fprintf(out, "      the honest caller: %v\n", &honest)
	}
}

func allowedOnRecord(t testbed.T, pdp *testbed.PDP, agent *testbed.Agent) (count int) {
	for line := range strings.Lines(pdp.AuditText(t)) {
		if strings.Contains(line, agent.Subject) && strings.Contains(line, `"ToolCallAuthorized"`) {
			count++
		}
	}
	return count
}

// sender sends an envelope, and names the outcome.
type sender func(ctx context.Context, envelope []byte) string

// overHTTP opens a connection for each call, as a caller who arrives during the flood has to.
func overHTTP(path string) func(*floodRun) sender {
	return func(r *floodRun) sender {
		client := &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}
		return func(ctx context.Context, envelope []byte) string {
			return outcomeOfPost(ctx, client, "http://"+r.pdp.HTTP+path, envelope)
		}
	}
}

func overGRPC(r *floodRun) sender {
	client := authv3.NewAuthorizationClient(testbed.DialGRPC(r.t, r.pdp.GRPC))
	return func(ctx context.Context, envelope []byte) string {
		return outcomeOfCheck(client.Check(ctx, asEnvoySends(envelope)))
	}
}

func post(ctx context.Context, client *http.Client, url string, body []byte, header http.Header) (*http.Response, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, url, bytes.NewReader(body))
	if err != nil {
		return nil, err
	}
	maps.Copy(request.Header, header)
	request.Header.Set("Content-Type", "application/json")
	return client.Do(request)
}

const unanswered = "unanswered"

func outcomeOf(response *http.Response, err error) string {
	if err != nil {
		return unanswered
	}
	defer func() { _ = response.Body.Close() }()
	body, err := io.ReadAll(response.Body)
	switch {
	case err != nil:
		return unanswered
	case response.StatusCode == http.StatusOK:
		return allowed
	}
	return reasonOf(body)
}

func outcomeOfPost(ctx context.Context, client *http.Client, url string, body []byte) string {
	return outcomeOf(post(ctx, client, url, body, nil)) //nolint:bodyclose // outcomeOf closes it.
}

func outcomeOfCheck(response *authv3.CheckResponse, err error) string {
	switch {
	case err != nil:
		return unanswered
	case response.GetStatus().GetCode() == 0:
		return allowed
	}
	return reasonOf([]byte(response.GetDeniedResponse().GetBody()))
}

func reasonOf(denial []byte) string {
	if reason := (testbed.Reply{Body: denial}).Denial().Reason; reason != "" {
		return reason
	}
	return "refused"
}
