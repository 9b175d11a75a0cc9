// Command bench measures the pdp binary over gRPC ext_authz, beside a floor measured in the same
// run. docs/design/performance.md gives the method.
package main

import (
	"flag"
	"fmt"
	"io"
	"os"
	"runtime"
	"slices"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// A scenario starts its own servers and prints its own table. Each lives in a file of its name.
type scenario struct {
	name, about string
	run         func(testbed.T, options, io.Writer)
}

var scenarios = []scenario{
	costScenario, latencyScenario, scaleScenario, curveScenario, sizeScenario, evalScenario, hookScenario, memoryScenario,
	swapScenario, enforceScenario, redisScenario, auditScenario, sealsScenario, formatsScenario, floodsScenario,
}

// longScenarios run only when they are named.
var longScenarios = []scenario{soakScenario}

type options struct {
	sessions, envelopes, inFlight, rounds int
	plot                                  string
	soak, floodFor                        time.Duration
	flood                                 string
	floodScale                            float64
}

func main() {
	serveFloorIfAsked()
	serveStdioIfAsked()

	var o options
	flag.IntVar(&o.sessions, "sessions", 100, "sessions that share the calls")
	flag.IntVar(&o.envelopes, "envelopes", 20_000, "distinct envelopes in a round")
	flag.IntVar(&o.inFlight, "in-flight", 32, "calls in flight under load")
	flag.IntVar(&o.rounds, "rounds", 5, "rounds for each server")
	flag.StringVar(&o.plot, "plot", "", "draw the scenario curve in this SVG `file`")
	flag.DurationVar(&o.soak, "soak", 20*time.Minute, "how long the scenario soak lasts")
	flag.StringVar(&o.flood, "flood", "", "the `name` of the one flood that the scenario floods runs (default all):"+floodCatalogue())
	flag.DurationVar(&o.floodFor, "flood-for", 4*time.Second, "how long the honest caller is measured beside each flood")
	flag.Float64Var(&o.floodScale, "flood-scale", 1, "the `share` of its full size that each flood has, at most 1")
	names := flag.String("scenario", "", "comma-separated `names` (default all but soak):"+catalogue())
	flag.Parse()

	testbed.Main(func(t testbed.T) {
		if min(o.sessions, o.envelopes, o.inFlight, o.rounds) < 1 {
			t.Fatalf("-sessions, -envelopes, -in-flight and -rounds must be at least 1")
		}
		if o.floodScale <= 0 || o.floodScale > 1 {
			t.Fatalf("-flood-scale must be more than 0 and at most 1")
		}
		chosen, err := choose(*names)
		testbed.Check(t, err)
		fmt.Printf("%s/%s, %d cores, %s. Medians of %d interleaved rounds.\n",
			runtime.GOOS, runtime.GOARCH, runtime.NumCPU(), runtime.Version(), o.rounds)
		for _, s := range chosen {
			fmt.Printf("\n%s: %s\n", s.name, s.about)
			s.run(t, o, os.Stdout)
		}
	})
}

func choose(names string) ([]scenario, error) {
	if names == "" {
		return scenarios, nil
	}
	var chosen []scenario
	all := slices.Concat(scenarios, longScenarios)
	for name := range strings.SplitSeq(names, ",") {
		i := slices.IndexFunc(all, func(s scenario) bool { return s.name == name })
		if i < 0 {
			return nil, fmt.Errorf("no scenario is named %q; there are:%s", name, catalogue())
		}
		chosen = append(chosen, all[i])
	}
	return chosen, nil
}

func catalogue() string {
	var list strings.Builder
	for _, s := range slices.Concat(scenarios, longScenarios) {
		fmt.Fprintf(&list, "\n  %-10s %s", s.name, s.about)
	}
	return list.String()
}
