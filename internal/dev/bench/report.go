package main

import (
	"fmt"
	"io"
	"slices"
	"time"
)

// metric is one row of a table.
type metric struct {
	label    string
	decimals int
	of       func(round) float64
}

var (
	cpuPerDecision = metric{"CPU per decision, µs", 0, func(r round) float64 {
		return float64(r.cpu.Microseconds()) / float64(len(r.latencies))
	}}
	decisionsPerSecond = metric{"decisions a second", 0, func(r round) float64 {
		return float64(len(r.latencies)) / r.elapsed.Seconds()
	}}
	peakResident = metric{"peak resident, MB", 0, func(r round) float64 { return float64(r.peakResident) / 1e6 }}

	p50, p99 = percentile(50), percentile(99)
)

// percentile is by nearest rank.
func percentile(p int) metric {
	return metric{fmt.Sprintf("p%d latency, ms", p), 2, func(r round) float64 {
		rank := (len(r.latencies)*p + 99) / 100
		return float64(r.latencies[rank-1]) / float64(time.Millisecond)
	}}
}

// over returns the metric's median, least and greatest value.
func (m metric) over(rounds []round) (median, low, high float64) {
	values := make([]float64, len(rounds))
	for i, r := range rounds {
		values[i] = m.of(r)
	}
	slices.Sort(values)
	last := len(values) - 1
	return (values[last/2] + values[(last+1)/2]) / 2, values[0], values[last]
}

func (m metric) median(rounds []round) float64 {
	median, _, _ := m.over(rounds)
	return median
}

// cell shows the median with the range of the rounds, which tells how noisy the machine was.
func (m metric) cell(rounds []round) string {
	median, low, high := m.over(rounds)
	return fmt.Sprintf("%.*f (%.*f-%.*f)", m.decimals, median, m.decimals, low, m.decimals, high)
}

func printTable(out io.Writer, pdp, floor []round, metrics ...metric) {
	printPair(out, "pdp", "floor", pdp, floor, metrics...)
}

// printPair sets two series of rounds side by side, with their ratio.
func printPair(out io.Writer, name, baseName string, rounds, base []round, metrics ...metric) {
	const row = "  %-22s %-24s %-24s %s\n"
	fmt.Fprintf(out, row, "", name+" (range)", baseName+" (range)", name+" / "+baseName)
	for _, m := range metrics {
		fmt.Fprintf(out, row, m.label, m.cell(rounds), m.cell(base), fmt.Sprintf("%.2f", m.median(rounds)/m.median(base)))
	}
}
