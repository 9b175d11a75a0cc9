package main

import (
	"bytes"
	"fmt"
	"io"
	"path/filepath"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/evidence/keyring"
	"github.com/seal-pdp/seal-pdp/internal/transport/hook/agent"
	"github.com/seal-pdp/seal-pdp/internal/transport/hook/install"
)

var hookScenario = scenario{
	name:  "hook",
	about: "pdp hook with the coding preset and a log of 10 records for each envelope, from start to exit",
	run: func(t testbed.T, o options, out io.Writer) {
		home := t.TempDir()
		bundle := filepath.Join(home, "policy")
		state := filepath.Join(home, "state")
		timed := func(stdin []byte, args ...string) round {
			cmd := testbed.Command(testbed.Binary(t), args...)
			cmd.Env = append(cmd.Env, "HOME="+home)
			cmd.Stdin = bytes.NewReader(stdin)
			start := time.Now()
			output, err := cmd.CombinedOutput()
			if err != nil || stdin != nil && len(output) > 0 {
				t.Fatalf("pdp %s: %v\n%s", args[0], err, output)
			}
			return round{latencies: []time.Duration{time.Since(start)}, cpu: cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()}
		}
		event := install.ShellEvent(agent.Claude, "bench", filepath.Join(home, "app"), "git status --short && git diff | head -50 > out.txt")
		hook := []string{"hook", "--agent", "claude", "--bundle", bundle, "--context", "coding", "--state", state}
		timed(nil, "init", bundle, "--preset", "coding")
		timed(event, hook...)
		lengthenLog(t, state, 10*o.envelopes)

		var hooks, starts []round
		for range 10 * o.rounds {
			starts = append(starts, timed(nil, "version"))
			hooks = append(hooks, timed(event, hook...))
		}
		fmt.Fprintln(out)
		printPair(out, "hook", "version", hooks, starts, p50, cpuPerDecision)
	},
}

func lengthenLog(t testbed.T, state string, records int) {
	keys, err := keyring.Open(state)
	testbed.Check(t, err)
	log, err := audit.Open(filepath.Join(state, "audit"), audit.Options{Keys: keys})
	testbed.Check(t, err)
	for range records {
		testbed.Check(t, log.Write(&audit.Record{Event: audit.ToolCallAuthorized, Decision: audit.Allow, Tool: "cmd.run", Subject: "claude"}))
	}
	testbed.Check(t, log.Close())
}
