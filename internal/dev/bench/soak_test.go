package main

import (
	"io"
	"math"
	"strings"
	"testing"
	"time"
)

// This checks that the soak runs and gets its verdicts. It is too short to be flat.
func TestTheSoakRuns(t *testing.T) {
	needLinux(t)
	s := startSoak(t, 2)
	samples := s.run(time.Second, io.Discard)
	if s.allowed.Load() == 0 || s.revoked.Load() == 0 || s.reloads.Load() == 0 {
		t.Errorf("%d calls allowed, %d sessions revoked, %d reloads", s.allowed.Load(), s.revoked.Load(), s.reloads.Load())
	}
	for i, g := range gauges {
		if samples[0][i] < 3 {
			t.Errorf("%s: %v", g.label, samples[0][i])
		}
	}
}

func TestOnlyLastingGrowthFailsASoak(t *testing.T) {
	for i, g := range gauges {
		if math.IsInf(g.slack, 1) {
			continue
		}
		for name, c := range map[string]struct {
			at   func(n int) float64
			flat bool
		}{
			"a warm-up": {func(n int) float64 { return float64(min(n, 20)) * g.slack }, true},
			"spikes":    {func(n int) float64 { return float64(n % 10 / 9 * n * 100) }, true},
			"a leak":    {func(n int) float64 { return float64(n) * g.slack / 40 }, false},
		} {
			samples := make([]sample, 100)
			for n := range samples {
				samples[n][i] = c.at(n)
			}
			if err := checkFlat(samples); (err == nil) != c.flat || err != nil && !strings.Contains(err.Error(), g.label) {
				t.Errorf("%s in %s: got %v", name, g.label, err)
			}
		}
	}
}
