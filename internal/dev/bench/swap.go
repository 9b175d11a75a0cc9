package main

import (
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

const (
	contextsPerSession     = 10
	capabilitiesPerContext = 50
)

var swapScenario = scenario{
	name:  "swap",
	about: "a large bundle is checked, and goes live under load",
	run: func(t testbed.T, o options, out io.Writer) {
		contexts := contextsPerSession * o.sessions
		bundle := writeLargeBundle(t, contexts)
		var checks, swaps, steady, swapping []round
		for range o.rounds {
			checks = append(checks, timeCommand(t, "check", bundle))
		}

		pdp := testbed.StartPDP(t, bundle)
		s := sendingMix(t, o, pdp, nil)
		l := load{o.envelopes, o.inFlight}
		s.measure(t, load{max(1, l.envelopes/10), l.inFlight})
		for i := range o.rounds {
			steady = append(steady, s.measure(t, l))
			calls, wait := swapUnderLoad(t, pdp, s, l, fmt.Sprint("round-", i))
			swapping = append(swapping, calls)
			swaps = append(swaps, round{elapsed: wait})
		}

		fmt.Fprintf(out, "%d contexts of %d capabilities, %d calls in flight, no call failed\n\n", contexts, capabilitiesPerContext, o.inFlight)
		seconds := metric{decimals: 2, of: func(r round) float64 { return r.elapsed.Seconds() }}
		const row = "  %-22s %s %s\n"
		fmt.Fprintf(out, row, "pdp check, s", seconds.cell(checks), "")
		fmt.Fprintf(out, row, "change to live, s", seconds.cell(swaps), "")
		fmt.Fprintf(out, row, p99.label, p99.cell(swapping), "during a swap")
		fmt.Fprintf(out, row, p99.label, p99.cell(steady), "without one")
		fmt.Fprintf(out, "  %-22s %.2f\n", "p99, swap / steady", p99.median(swapping)/p99.median(steady))
	},
}

// swapUnderLoad changes the bundle, and keeps calls in flight from then until the change is live.
func swapUnderLoad(t testbed.T, pdp *testbed.PDP, s *server, l load, revision string) (calls round, wait time.Duration) {
	batch := s.calls(l.envelopes)
	testbed.Check(t, os.WriteFile(filepath.Join(pdp.Bundle, ".manifest"), fmt.Appendf(nil, `{"revision": %q}`, revision), 0o600))
	start := time.Now()
	for ; time.Since(start) < testbed.Patience; batch = s.calls(l.envelopes) {
		latencies, err := s.send(batch, l.inFlight)
		testbed.Check(t, err)
		calls.latencies = append(calls.latencies, latencies...)
		var status struct {
			Bundle struct {
				Revision string
				LoadedAt time.Time `json:"loaded_at"`
			}
		}
		pdp.Operate(t, http.MethodGet, "/v1/status", nil).Decode(t, &status)
		if status.Bundle.Revision == revision {
			slices.Sort(calls.latencies)
			return calls, status.Bundle.LoadedAt.Sub(start)
		}
	}
	t.Fatalf("revision %s did not go live", revision)
	return
}

// writeLargeBundle adds that many contexts, a file for each, to the bundle of the other scenarios.
func writeLargeBundle(t testbed.T, contexts int) string {
	files := map[string]string{}
	kinds := []string{"path_allowlist: [/srv/%d/%d]", "domain_allowlist: [h%d.c%d.example]", "command_allowlist: [run-%d-%d]"}
	for i := range contexts {
		var text strings.Builder
		fmt.Fprintf(&text, "name: team-%d\ndeny_list: [fs.delete]\ncapabilities:\n", i)
		for j := range capabilitiesPerContext {
			kind := j % len(kinds)
			fmt.Fprintf(&text, "  - tool_pattern: %s.t%d\n    %s\n", []string{"fs", "web", "cmd"}[kind], j, fmt.Sprintf(kinds[kind], i, j))
		}
		files[fmt.Sprintf("contexts/team-%d.yaml", i)] = text.String()
	}
	return benchBundle(t, files)
}
