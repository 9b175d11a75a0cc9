package main

import (
	"os"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"
)

func TestMain(m *testing.M) {
	serveFloorIfAsked()
	serveStdioIfAsked()
	os.Exit(m.Run())
}

func needLinux(t *testing.T) {
	t.Helper()
	if runtime.GOOS != "linux" {
		t.Skip("the benchmark reads Linux's /proc")
	}
}

// This checks that each scenario runs and that the mix gets its verdicts, not how fast.
func TestScenariosRun(t *testing.T) {
	needLinux(t)
	for _, s := range scenarios {
		t.Run(s.name, func(t *testing.T) {
			var out strings.Builder
			s.run(t, options{sessions: 2, envelopes: 4 * len(mix), inFlight: 4, rounds: 1, floodScale: 0.01}, &out)
			if !regexp.MustCompile(`\d \([\d.]+-[\d.]+\)`).MatchString(out.String()) {
				t.Errorf("the table has no median with its range:\n%s", &out)
			}
		})
	}
}

func TestAWrongVerdictStopsTheRound(t *testing.T) {
	needLinux(t)
	pdp := startPDP(t, options{sessions: 1})
	for _, c := range []struct{ call, want int }{{0, 2002}, {4, allow}, {4, 2002}} {
		calls := pdp.calls(5)
		calls[c.call].want = c.want
		if _, err := pdp.send(calls, 1); err == nil {
			t.Errorf("call %d passed for verdict %d", c.call, c.want)
		}
	}
}

func TestPercentilesAndMedians(t *testing.T) {
	upTo := func(n int) round {
		var r round
		for i := range n {
			r.latencies = append(r.latencies, time.Duration(i+1)*time.Millisecond)
		}
		return r
	}
	if median, low, high := p99.over([]round{upTo(200), upTo(1), upTo(100)}); median != 99 || low != 1 || high != 198 {
		t.Errorf("p99 over three rounds is %v (%v-%v), want 99 (1-198)", median, low, high)
	}
	if median, _, _ := p50.over([]round{upTo(2), upTo(4)}); median != 1.5 {
		t.Errorf("p50 over two rounds is %v, want 1.5", median)
	}
}
