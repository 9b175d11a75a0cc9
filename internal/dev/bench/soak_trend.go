package main

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

const (
	soakSamples = 240
	// soakSpans divides a soak. The first span is a warm-up, in which caches and the replay cache fill.
	soakSpans = 4
)

// A gauge is flat if its median in the last span exceeds that of the second by no more than slack.
type gauge struct {
	label string
	slack float64
}

var gauges = [...]gauge{
	{"own memory, MB", 15},
	// sessions.db is mapped, and keeps each session for a day. The kernel can take those pages back.
	{"mapped, MB", math.Inf(1)},
	{"goroutines", 5},
	{"file handles", 5},
}

type sample [len(gauges)]float64

func takeSample(t testbed.T, pdp *testbed.PDP) sample {
	used := usageOf(t, pdp.PID())
	return sample{
		float64(used.anonymous) / 1e6,
		float64(used.mapped) / 1e6,
		metricValue(t, pdp, "go_goroutines"),
		metricValue(t, pdp, "process_open_fds"),
	}
}

// inSpan returns the median, least and greatest value of one gauge in one span.
func inSpan(samples []sample, gauge, span int) (median, low, high float64) {
	var values []float64
	for _, s := range samples[span*len(samples)/soakSpans : (span+1)*len(samples)/soakSpans] {
		values = append(values, s[gauge])
	}
	slices.Sort(values)
	return values[len(values)/2], values[0], values[len(values)-1]
}

func printTrends(out io.Writer, samples []sample, duration time.Duration) {
	if len(samples) < soakSpans {
		return
	}
	fmt.Fprintf(out, "  %-14s", "until")
	for span := range soakSpans {
		fmt.Fprintf(out, " %-16v", duration*time.Duration(span+1)/soakSpans)
	}
	for i, g := range gauges {
		fmt.Fprintf(out, "\n  %-14s", g.label)
		for span := range soakSpans {
			median, low, high := inSpan(samples, i, span)
			fmt.Fprintf(out, " %-16s", fmt.Sprintf("%.0f (%.0f-%.0f)", median, low, high))
		}
	}
	fmt.Fprintln(out)
}

func checkFlat(samples []sample) (err error) {
	if len(samples) < soakSpans {
		return fmt.Errorf("%d samples show no trend; give -soak more time", len(samples))
	}
	for i, g := range gauges {
		warm, _, _ := inSpan(samples, i, 1)
		if last, _, _ := inSpan(samples, i, soakSpans-1); last > warm+g.slack {
			err = errors.Join(err, fmt.Errorf("%s: grew from %.0f to %.0f, which is by more than %.0f", g.label, warm, last, g.slack))
		}
	}
	return err
}
