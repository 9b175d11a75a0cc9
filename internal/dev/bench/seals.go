package main

import (
	"fmt"
	"io"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

var sealsScenario = scenario{
	name:  "seals",
	about: "a decision with --action-seals, beside one without",
	run: func(t testbed.T, o options, out io.Writer) {
		results := interleave(t, o.rounds, load{o.envelopes, o.inFlight}, startPDP(t, o, "--action-seals"), startPDP(t, o))

		fmt.Fprintf(out, "%d envelopes a round, %d in flight, a local key. Here the floor is pdp without seals.\n\n", o.envelopes, o.inFlight)
		printTable(out, results[0], results[1], cpuPerDecision, decisionsPerSecond, p50, p99, peakResident)
	},
}
