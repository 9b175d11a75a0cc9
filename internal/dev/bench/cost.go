package main

import (
	"fmt"
	"io"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

var costScenario = scenario{
	name:  "cost",
	about: "CPU, rate and memory at full load",
	run: func(t testbed.T, o options, out io.Writer) {
		pdp := startPDP(t, o)
		floor := startFloor(t, pdp)
		results := interleave(t, o.rounds, load{o.envelopes, o.inFlight}, pdp, floor)

		fmt.Fprintf(out, "%d sessions, %d envelopes of %d bytes a round, %d in flight\n\n",
			o.sessions, o.envelopes, results[0][0].envelopeBytes, o.inFlight)
		printTable(out, results[0], results[1], cpuPerDecision, decisionsPerSecond, p99, peakResident)
	},
}
