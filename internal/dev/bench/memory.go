package main

import (
	"fmt"
	"io"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

const (
	// loadPerEnvelope makes the load last five minutes by default.
	loadPerEnvelope = 15 * time.Millisecond
	memorySpans     = 5
)

var memoryScenario = scenario{
	name:  "memory",
	about: "resident memory under a load that does not pause",
	run: func(t testbed.T, o options, out io.Writer) {
		s := startPDP(t, o)
		span := time.Duration(o.envelopes) * loadPerEnvelope / memorySpans
		// The next batch is signed while this one is sent.
		next := make(chan []call, 1)
		sign := func() { next <- s.calls(max(1, o.envelopes/10)) }
		go sign()
		defer func() { <-next }()

		const row = "  %-12v %-20s %s\n"
		fmt.Fprintf(out, row, "after", decisionsPerSecond.label, "resident, MB")
		for i := range memorySpans {
			var samples []round
			start, sent := time.Now(), 0
			for len(samples) == 0 || time.Since(start) < span {
				batch := <-next
				go sign()
				_, err := s.send(batch, o.inFlight)
				testbed.Check(t, err)
				used := usageOf(t, s.pid)
				sent += len(batch)
				samples = append(samples, round{peakResident: used.resident})
			}
			rate := float64(sent) / time.Since(start).Seconds()
			fmt.Fprintf(out, row, time.Duration(i+1)*span, fmt.Sprintf("%.0f", rate), peakResident.cell(samples))
		}
	},
}
