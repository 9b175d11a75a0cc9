package main

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// reloadEvery is a little more than the time that a change takes to settle and load.
const reloadEvery = 400 * time.Millisecond

var curveScenario = scenario{
	name:  "curve",
	about: "latency against load, with calls sent on a fixed schedule",
	run: func(t testbed.T, o options, out io.Writer) {
		// A schedule does not slow down for a stall, so the calls that pile up must wait and not be shed.
		pdp := testbed.StartPDP(t, benchBundle(t, nil), "--max-in-flight", fmt.Sprint(o.envelopes))
		s := sendingMix(t, o, pdp, nil)
		greatest := decisionsPerSecond.median(interleave(t, o.rounds, load{o.envelopes, o.inFlight}, s)[0])
		fmt.Fprintf(out, "the greatest rate, with %d in flight, is %.0f a second\n\n", o.inFlight, greatest)

		// The floor gets the same schedule, which shows how much of a wait is the machine's.
		floor := startFloor(t, s)
		floor.measure(t, load{max(1, o.envelopes/10), o.inFlight})

		const row = "  %-28s %-10s %-22s %-24s %s\n"
		fmt.Fprintf(out, row, "share of that rate", "a second", p50.label, p99.label, "the floor's p99")
		at := func(percent int, note string) curvePoint {
			rate := greatest * float64(percent) / 100
			var rounds, floors []round
			count := max(1, o.envelopes*percent/100)
			for range o.rounds {
				rounds = append(rounds, s.onSchedule(t, count, rate))
				floors = append(floors, floor.onSchedule(t, count, rate))
			}
			fmt.Fprintf(out, row, fmt.Sprint(percent, "%", note), fmt.Sprintf("%.0f", rate),
				p50.cell(rounds), p99.cell(rounds), p99.cell(floors))
			return curvePoint{rate: rate, p50: p50.median(rounds), p99: p99.median(rounds), floorP99: p99.median(floors)}
		}
		var points []curvePoint
		for _, percent := range []int{10, 25, 50, 65, 80} {
			points = append(points, at(percent, ""))
		}
		before := metricValue(t, pdp, "pdp_bundle_loaded_timestamp_seconds")
		stop := periodic.Start(reloadEvery, func() {
			manifest := fmt.Appendf(nil, `{"revision": "%d"}`, time.Now().UnixNano())
			if err := os.WriteFile(filepath.Join(pdp.Bundle, ".manifest"), manifest, 0o600); err != nil {
				t.Errorf("%v", err)
			}
		})
		testbed.Eventually(t, "a reload", func() bool { return metricValue(t, pdp, "pdp_bundle_loaded_timestamp_seconds") > before })
		at(50, ", while bundles reload")
		stop()
		if o.plot != "" {
			testbed.Check(t, os.WriteFile(o.plot, plot(points), 0o644))
		}
	},
}

// onSchedule sends each call at its time, whether or not earlier ones are answered,
// and counts its wait from that time.
func (s *server) onSchedule(t testbed.T, count int, rate float64) round {
	calls := s.calls(count)
	defer withoutCollection()()
	latencies, faults := make([]time.Duration, count), make([]error, count)
	var all sync.WaitGroup
	start := time.Now()
	for i, c := range calls {
		due := start.Add(time.Duration(float64(i) / rate * float64(time.Second)))
		time.Sleep(time.Until(due))
		all.Go(func() {
			faults[i] = s.check(context.Background(), c)
			latencies[i] = time.Since(due)
		})
	}
	all.Wait()
	testbed.Check(t, cmp.Or(faults...))
	slices.Sort(latencies)
	return round{latencies: latencies}
}
