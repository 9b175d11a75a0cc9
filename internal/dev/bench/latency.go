package main

import (
	"fmt"
	"io"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

var latencyScenario = scenario{
	name:  "latency",
	about: "the wait for one call at a time",
	run: func(t testbed.T, o options, out io.Writer) {
		pdp := startPDP(t, o)
		floor := startFloor(t, pdp)
		// One at a time is slow, and a quarter of the envelopes still leaves 50 beyond the p99.
		single := load{envelopes: max(1, o.envelopes/4), inFlight: 1}
		results := interleave(t, o.rounds, single, pdp, floor)

		fmt.Fprintf(out, "%d sessions, %d envelopes a round, 1 in flight\n\n", o.sessions, single.envelopes)
		printTable(out, results[0], results[1], p50, p99)
	},
}
