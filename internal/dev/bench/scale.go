package main

import (
	"context"
	"crypto/ed25519"
	"crypto/rand"
	"fmt"
	"io"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

const (
	// With the default of 100 sessions these are 500 entries of each kind, and 100,000 sessions.
	entriesPerSession = 5
	idlePerSession    = 999

	benchRules = `package seal.rules

deny contains "the note must be short text" if not short_note

short_note if count(input.call.arguments.note) < 2000

deny contains "no forced pushes" if {
	some argv in input.call.commands
	"--force" in argv
}

hold contains "a release needs a person" if input.call.tool == "release.publish"
`
)

var scaleScenario = scenario{
	name:  "scale",
	about: "what a large context, many contexts, many sessions and authors' rules add",
	run: func(t testbed.T, o options, out io.Writer) {
		entries := entriesPerSession * o.sessions
		contexts := contextsPerSession * o.sessions
		idle := idlePerSession * o.sessions
		many := map[string]string{}
		for i := range contexts {
			many[fmt.Sprintf("contexts/copy-%d.yaml", i)] = strings.Replace(benchContext(t), "name: bench", fmt.Sprint("name: copy-", i), 1)
		}
		crowded := testbed.StartPDP(t, benchBundle(t, nil))
		addIdleSessions(t, crowded, idle)

		labels := []string{
			"the small context", fmt.Sprintf("%d more capabilities, paths and domains", entries),
			fmt.Sprintf("%d contexts, one to a session", contexts), fmt.Sprintf("%d live sessions", idle+o.sessions),
			"a deny entry that Rego must try on each call", "three authors' rules",
		}
		results := interleave(t, o.rounds, load{o.envelopes, o.inFlight},
			startPDP(t, o),
			sendingMix(t, o, testbed.StartPDP(t, benchBundle(t, map[string]string{benchContextFile: widened(benchContext(t), entries)})), nil),
			sendingMix(t, o, testbed.StartPDP(t, benchBundle(t, many)), func(i int) string { return fmt.Sprint("copy-", i*contextsPerSession) }),
			sendingMix(t, o, crowded, nil),
			sendingMix(t, o, testbed.StartPDP(t, benchBundle(t, map[string]string{benchContextFile: neverNarrowed(benchContext(t))})), nil),
			sendingMix(t, o, testbed.StartPDP(t, benchBundle(t, map[string]string{"rules.rego": benchRules})), nil),
		)
		fmt.Fprintf(out, "%d busy sessions, %d envelopes a round, %d in flight\n\n", o.sessions, o.envelopes, o.inFlight)
		const row = "  %-46s %-22s %-8s %s\n"
		fmt.Fprintf(out, row, "", cpuPerDecision.label, "/ small", peakResident.label)
		small := cpuPerDecision.median(results[0])
		for i, rounds := range results {
			median := cpuPerDecision.median(rounds)
			fmt.Fprintf(out, row, labels[i], cpuPerDecision.cell(rounds), fmt.Sprintf("%.2f", median/small), peakResident.cell(rounds))
		}
	},
}

// widened puts more entries ahead of each that the mix uses.
func widened(text string, entries int) string {
	var capabilities, paths, domains strings.Builder
	for i := range entries {
		fmt.Fprintf(&capabilities, "  - tool_pattern: %s\n", fmt.Sprintf([]string{"service%d.*", "fs.tool%d", "web.api%d.*"}[i%3], i))
		fmt.Fprintf(&paths, []string{"/workspace-%d, ", "/srv/*/team%d, ", "/usr/share/set%d/*, "}[i%3], i)
		fmt.Fprintf(&domains, []string{"site%d.example, ", `"*.zone%d.example", `}[i%2], i)
	}
	return strings.NewReplacer(
		"capabilities:\n", "capabilities:\n"+capabilities.String(),
		"path_allowlist: [", "path_allowlist: ["+paths.String(),
		"domain_allowlist: [", "domain_allowlist: ["+domains.String(),
	).Replace(text)
}

// neverNarrowed adds an entry that could be a port, and so cannot be ruled out by a call's text.
// Rego then sees each path and command whole, and few of its answers can be used again.
func neverNarrowed(text string) string {
	return strings.Replace(text, "deny_list: [", `deny_list: ["*:99999999", `, 1)
}

// addIdleSessions writes to the store of a stopped server, which is far quicker than registering each.
func addIdleSessions(t testbed.T, pdp *testbed.PDP, count int) {
	pdp.Kill()
	store, err := session.OpenBolt(filepath.Join(pdp.State, "sessions.db"))
	testbed.Check(t, err)
	const writers = 1000
	var all sync.WaitGroup
	for first := range writers {
		all.Go(func() {
			for i := first; i < count; i += writers {
				key, now := make(ed25519.PublicKey, ed25519.PublicKeySize), time.Now().Truncate(time.Second)
				_, _ = rand.Read(key)
				idle := &session.Session{
					Execution: fmt.Sprint("idle-", i), Subject: "idle", Context: "bench", Workload: "idle",
					PublicKey: key, CreatedAt: now, ExpiresAt: now.Add(time.Hour),
				}
				if _, err := store.Create(context.Background(), idle); err != nil {
					t.Errorf("adding a session: %v", err)
					return
				}
			}
		})
	}
	all.Wait()
	testbed.Check(t, store.Close())
	pdp.Restart(t)
}
