package main

import (
	"fmt"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// usage is what a process has consumed since it started.
type usage struct {
	cpu                    time.Duration // user and system, all threads
	resident, peakResident int           // bytes
	anonymous, mapped      int           // the resident bytes that are the process's own, and those of mapped files
}

// clockTick is the unit of times in /proc, which Linux fixes at 100 Hz for programs.
const clockTick = 10 * time.Millisecond

// usageOf is readUsage for a process that must be running.
func usageOf(t testbed.T, pid int) usage {
	used, err := readUsage(pid)
	testbed.Check(t, err)
	return used
}

func readUsage(pid int) (usage, error) {
	stat, err := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid))
	if err != nil {
		return usage{}, fmt.Errorf("measuring a server needs Linux's /proc: %w", err)
	}
	status, err := os.ReadFile(fmt.Sprintf("/proc/%d/status", pid))
	if err != nil {
		return usage{}, err
	}

	// The program's name, in parentheses, may hold spaces. utime and stime are the 12th and 13th
	// fields after it.
	fields := strings.Fields(string(stat[strings.LastIndexByte(string(stat), ')')+1:]))
	var user, system int
	if _, err := fmt.Sscan(strings.Join(fields[min(11, len(fields)):], " "), &user, &system); err != nil {
		return usage{}, fmt.Errorf("reading the CPU time of process %d: %w", pid, err)
	}
	used := usage{cpu: time.Duration(user+system) * clockTick}
	for field, size := range map[string]*int{
		"VmRSS:":   &used.resident,
		"VmHWM:":   &used.peakResident,
		"RssAnon:": &used.anonymous,
		"RssFile:": &used.mapped,
	} {
		_, kibibytes, _ := strings.Cut(string(status), field)
		if _, err := fmt.Sscan(kibibytes, size); err != nil {
			return usage{}, fmt.Errorf("reading the memory of process %d: %w", pid, err)
		}
		*size <<= 10
	}
	return used, nil
}

// metricValue reads one of the server's Prometheus metrics that has no label.
func metricValue(t testbed.T, pdp *testbed.PDP, name string) (value float64) {
	_, rest, _ := strings.Cut(string(pdp.Operate(t, http.MethodGet, "/metrics", nil).Body), "\n"+name+" ")
	if _, err := fmt.Sscan(rest, &value); err != nil {
		t.Fatalf("reading the metric %s: %v", name, err)
	}
	return value
}
