package main

import (
	"fmt"
	"io"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

var redisScenario = scenario{
	name:  "redis",
	about: "a decision with --redis, beside one without",
	run: func(t testbed.T, o options, out io.Writer) {
		redis := testbed.StartRedis(t, "--appendonly", "yes", "--appendfsync", "everysec")
		shared, alone := startPDP(t, o, redis.Flags()...), startPDP(t, o)
		// The same calls again, with the CPU read from Redis's process.
		store := &server{name: "redis", pid: redis.PID(), client: shared.client, calls: shared.calls}
		results := interleave(t, o.rounds, load{o.envelopes, o.inFlight}, shared, alone, store)

		fmt.Fprintf(out, "%d sessions, %d envelopes a round, %d in flight. Here the floor is pdp without --redis.\n\n",
			o.sessions, o.envelopes, o.inFlight)
		printTable(out, results[0], results[1], cpuPerDecision, decisionsPerSecond, p50, p99, peakResident)
		fmt.Fprintf(out, "\n  Redis itself, with appendfsync everysec: %s µs of CPU per decision\n", cpuPerDecision.cell(results[2]))
	},
}
