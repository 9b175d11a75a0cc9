package main

import (
	"fmt"
	"io"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

const callsOfOneSize = 10

var sizeScenario = scenario{
	name:  "size",
	about: "time and memory for a call of ten times the size",
	run: func(t testbed.T, o options, out io.Writer) {
		pdp := testbed.StartPDP(t, benchBundle(t, nil))
		agent := pdp.NewAgent(t, "bench")
		// The sizes go with the run: 4 MiB and 10,000 paths by default.
		bytes, paths := min(4<<20-envelopeSize, o.envelopes*210), o.envelopes/2
		content := func(size int) testbed.Object {
			const line = "\tfmt.Println(\"a line of source text\")\n"
			return testbed.Object{"path": "/workspace/a.go", "content": strings.Repeat(line, size/(len(line)+4))}
		}
		listed := func(count int) testbed.Object {
			list := make([]string, count)
			for i := range list {
				list[i] = fmt.Sprintf("/workspace/src/module%05d/main.go", i)
			}
			return testbed.Object{"paths": list}
		}
		compare := func(title string, large, small testbed.Object) {
			var results [2][]round
			for range 1 + o.rounds { // The first warms up.
				for i, arguments := range []testbed.Object{large, small} {
					s := newServer(t, "pdp", pdp.Process, pdp.GRPC, func(count int) (calls []call) {
						for range count {
							calls = append(calls, call{request: asEnvoySends(agent.Call(t, "fs.write", arguments))})
						}
						return calls
					})
					before := metricValue(t, pdp, allocatedMetric)
					r := s.measure(t, load{callsOfOneSize, 1})
					r.allocated = metricValue(t, pdp, allocatedMetric) - before
					results[i] = append(results[i], r)
				}
			}
			fmt.Fprintf(out, "\n%s\n", title)
			printPair(out, "large", "small", results[0][1:], results[1][1:], p50, allocatedPerCall)
		}
		compare(fmt.Sprintf("an envelope of %d KiB, and of a tenth", bytes>>10), content(bytes), content(bytes/10))
		compare(fmt.Sprintf("%d paths in a call, and a tenth", paths), listed(paths), listed(paths/10))
	},
}

const allocatedMetric = "go_memstats_alloc_bytes_total"

var allocatedPerCall = metric{"allocated per call, MB", 2, func(r round) float64 { return r.allocated / 1e6 / float64(len(r.latencies)) }}
