package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/evidence/keyring"
)

var auditScenario = scenario{
	name:  "audit",
	about: "the Merkle tree's share of a decision, the cost of --audit-sync, and verifying a large log",
	run: func(t testbed.T, o options, out io.Writer) {
		results := interleave(t, o.rounds, load{o.envelopes, o.inFlight}, startPDP(t, o), startPDP(t, o, "--audit-sync"))
		const row = "  %-34s %-14s %s\n"
		fmt.Fprintf(out, "\n"+row, "", "default", "--audit-sync")
		for _, m := range []metric{cpuPerDecision, decisionsPerSecond, p99} {
			fmt.Fprintf(out, row, m.label, m.cell(results[0]), m.cell(results[1]))
		}

		// The server cannot run without its tree, so the log is measured alone, against the same lines in a plain file.
		record := typicalRecord(t)
		count := 10 * o.envelopes
		var plain, tree []round
		for range o.rounds {
			plain = append(plain, ownCPU(t, func(dir string) { writePlain(t, dir, record, count) }))
			tree = append(tree, ownCPU(t, func(dir string) { writeLog(t, dir, record, count) }))
		}
		perRecord := metric{decimals: 2, of: func(r round) float64 { return float64(r.cpu.Microseconds()) / float64(count) }}
		share := (perRecord.median(tree) - perRecord.median(plain)) / cpuPerDecision.median(results[0])
		fmt.Fprintf(out, "\n"+row, "", "plain file", "signed tree")
		fmt.Fprintf(out, row, fmt.Sprintf("CPU per record of %d bytes, µs", len(record.Line())), perRecord.cell(plain), perRecord.cell(tree))
		fmt.Fprintf(out, row, "the tree's share of a decision", "", fmt.Sprintf("%.1f%%", 100*share))

		fmt.Fprintf(out, "\n"+row, "pdp audit verify", "seconds", "peak resident, MB")
		for _, count := range []int{5 * o.envelopes, 50 * o.envelopes} {
			r := timeVerify(t, record, count)
			fmt.Fprintf(out, row, fmt.Sprintf("%d records", count), fmt.Sprintf("%.2f", r.elapsed.Seconds()), peakResident.cell([]round{r}))
		}
	},
}

// typicalRecord is what the server writes for the first call of the mix.
func typicalRecord(t testbed.T) *audit.Record {
	pdp := testbed.StartPDP(t, testbed.Path(t, bundleFolder))
	call := signMix(t, []*testbed.Agent{pdp.NewAgent(t, "bench")}, 1)[0]
	testbed.Send(t, pdp.HTTP, testbed.Request{Target: "/v1/decide", Body: call.request.GetAttributes().GetRequest().GetHttp().GetRawBody()})
	pdp.Kill()
	log, err := audit.NewReader(pdp.State)
	testbed.Check(t, err)
	for entry, err := range log.Entries() {
		testbed.Check(t, err)
		if entry.Event == audit.ToolCallAuthorized {
			return &entry.Record
		}
	}
	t.Fatalf("the server has recorded no allowed call")
	return nil
}

// ownCPU measures work in this process, and removes what it wrote.
func ownCPU(t testbed.T, work func(dir string)) round {
	dir := t.TempDir()
	before := usageOf(t, os.Getpid())
	work(dir)
	after := usageOf(t, os.Getpid())
	testbed.Check(t, os.RemoveAll(dir))
	return round{cpu: after.cpu - before.cpu}
}

func writePlain(t testbed.T, dir string, record *audit.Record, count int) {
	file, err := os.OpenFile(filepath.Join(dir, "plain"), os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	for i := 0; i < count && err == nil; i++ {
		_, err = file.WriteString(record.Line())
	}
	testbed.Check(t, err)
	testbed.Check(t, file.Sync())
	testbed.Check(t, file.Close())
}

func writeLog(t testbed.T, state string, record *audit.Record, count int) {
	keys, err := keyring.Open(state)
	testbed.Check(t, err)
	log, err := audit.Open(filepath.Join(state, "audit"), audit.Options{Keys: keys})
	for i := 0; i < count && err == nil; i++ {
		record.Timestamp++
		err = log.Write(record)
	}
	testbed.Check(t, err)
	testbed.Check(t, log.Close())
}

func timeVerify(t testbed.T, record *audit.Record, count int) (r round) {
	state := t.TempDir()
	writeLog(t, state, record, count)
	start := time.Now()
	verify := testbed.Start(t, testbed.Command(testbed.Binary(t), "audit", "verify", "--state", state))
	// The peak can be read only while the process lives.
	for used, err := readUsage(verify.PID()); err == nil; used, err = readUsage(verify.PID()) {
		r.peakResident = used.peakResident
		time.Sleep(5 * time.Millisecond)
	}
	if verify.ExitCode(t) != 0 {
		t.Fatalf("the log does not verify: %s", verify.Log(t))
	}
	r.elapsed = time.Since(start)
	testbed.Check(t, os.RemoveAll(state))
	return r
}
