package audit

import (
	"strconv"
	"strings"
	"testing"
	"time"
)

// tally closes a log, and returns by subject how many records it has, and how many it has only counted.
func tally(t *testing.T, log *Log) (written, counted map[string]int) {
	t.Helper()
	check(t, log.Close())
	reader, err := NewReader(log.dir)
	check(t, err)
	written, counted = map[string]int{}, map[string]int{}
	for entry, err := range reader.Entries() {
		check(t, err)
		if entry.Event == RequestsOmitted {
			counted[entry.Tenant+"/"+entry.Subject] += entry.Count
		} else {
			written[entry.Tenant+"/"+entry.Subject]++
		}
	}
	return written, counted
}

func TestAFloodPushesOutNoOtherRecord(t *testing.T) {
	t.Parallel()
	const flood = 3000
	for name, c := range map[string]struct {
		record    Record
		countedAs string
	}{
		"denials":      {Record{Event: PolicyViolationBlocked, Dispensable: true}, "/hog"},
		"large fields": {Record{Event: PolicyViolationBlocked, Dispensable: true, Method: strings.Repeat("\x01", maxText)}, "/hog"},
		"pings":        {Record{Event: ToolCallAuthorized, Dispensable: true}, "/hog"},
		"replays":      {Record{Event: RequestRefused, Unverified: true, TokenID: "t"}, "/"},
	} {
		log := openWith(t, t.TempDir(), Settings{MaxSize: 256 << 10})
		others := func() {
			check(t, log.Write(&Record{Event: PolicyViolationBlocked, Tenant: "other", Subject: "hog", Dispensable: true}))
			check(t, log.Write(&Record{Event: SignatureVerificationFailed, Subject: "robbed", TokenID: "u", Unverified: true}))
			check(t, log.Write(&Record{Event: ToolCallAuthorized, Subject: "hog"}))
		}
		others()
		for i := range flood {
			record := c.record
			record.Subject, record.Execution = "hog", strconv.Itoa(i)
			check(t, log.Write(&record))
		}
		others()
		check(t, log.signAndPrune(t.Context()))
		written, counted := tally(t, log)
		if written["other/hog"] != 2 || written["/robbed"] != 2 || len(counted) != 1 || written["/hog"]+counted[c.countedAs] != flood+2 {
			t.Errorf("%s: written %v, counted %v", name, written, counted)
		}
	}
}

func TestAnAllowedCallIsWrittenEvenOverItsRate(t *testing.T) {
	t.Parallel()
	log := openWith(t, t.TempDir(), Settings{AllowedRate: 1})
	for range 100 {
		check(t, log.Write(&Record{Event: ToolCallAuthorized, Subject: "hog"}))
	}
	if hog, other := log.Overdrawn("", "hog"), log.Overdrawn("", "other"); hog <= 0 || other != 0 {
		t.Errorf("the hog has to wait %v, and another subject %v", hog, other)
	}
	if written, _ := tally(t, log); written["/hog"] != 100 {
		t.Errorf("written: %v", written)
	}
}

func TestABudgetRefillsAndIsThenForgotten(t *testing.T) {
	b, who, now := newBudgets(allowance{perSecond: 10, burst: 100}), owner{subject: "a"}, time.Now()
	b.spend(who, 150, now)
	b.forgetFull(now.Add(14 * time.Second))
	if left := b.left(who, now.Add(6*time.Second)); left != 10 {
		t.Errorf("%v bytes are left, want 10", left)
	}
	if b.forgetFull(now.Add(15 * time.Second)); len(b.balances) != 0 {
		t.Error("a full budget is kept")
	}
}
