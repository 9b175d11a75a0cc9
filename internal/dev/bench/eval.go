package main

import (
	"fmt"
	"io"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

var evalScenario = scenario{
	name:  "eval",
	about: "pdp eval, from start to answer",
	run: func(t testbed.T, o options, out io.Writer) {
		var evals, starts []round
		for range 3 * o.rounds {
			starts = append(starts, timeCommand(t, "version"))
			evals = append(evals, timeCommand(t, "eval", "--bundle", testbed.Path(t, bundleFolder), "--context", "bench",
				"--tool", "fs.read", "--args", `{"path": "/workspace/a"}`))
		}
		fmt.Fprintln(out)
		printPair(out, "eval", "version", evals, starts, p50)
	},
}

// timeCommand runs pdp once, as a round of one call.
func timeCommand(t testbed.T, args ...string) round {
	start := time.Now()
	if output, err := testbed.Command(testbed.Binary(t), args...).CombinedOutput(); err != nil {
		t.Fatalf("pdp %s: %v\n%s", args[0], err, output)
	}
	elapsed := time.Since(start)
	return round{elapsed: elapsed, latencies: []time.Duration{elapsed}}
}
