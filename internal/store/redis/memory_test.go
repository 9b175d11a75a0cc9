package redis_test

import (
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/memory"
	"github.com/seal-pdp/seal-pdp/internal/access/memory/shared"
	"github.com/seal-pdp/seal-pdp/internal/dev/memorytest"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

func memoriesAt(t *testing.T, url string) *shared.Store {
	store := shared.New(join(t, url).Client)
	t.Cleanup(func() { store.Close() })
	return store
}

func memoryContract(t *testing.T, url string) {
	memorytest.Run(t, memoriesAt(t, url), memoriesAt(t, url))
}

func TestAMemoryTakesOneRoundTripAndARepeatCountsOnce(t *testing.T) {
	t.Parallel()
	relay := startRelay(t, testbed.StartRedis(t))
	service := memory.New(memoriesAt(t, relay.url))
	owner := memory.OfSubject("vpe", "", "agent", time.Now())
	testbed.Check(t, service.See(t.Context(), owner, memory.Result{Body: []byte("ann@example.com"), Trusted: true}))
	decide := func() *memory.Visit {
		v, err := service.Begin(t.Context(), owner, "", time.Now())
		testbed.Check(t, err)
		v.Labels()
		v.Calls()
		v.Vouched("ann@example.com", false)
		testbed.Check(t, v.Commit(t.Context(), memory.Call{
			Source:   memory.Source{Tool: "send"},
			Labels:   []string{memory.Untrusted},
			Expenses: []memory.Expense{{Budget: "session"}, {Budget: "hourly", Period: time.Hour}},
			Spender:  memory.Spender("", "agent"),
		}))
		return v
	}
	relay.watch(":memory:", nil)
	for range 20 {
		decide()
	}
	if trips := relay.count(); trips != 20 {
		t.Errorf("20 decisions took %d round trips", trips)
	}

	relay.watch(":memory:", func() bool { return relay.count() > 1 })
	if calls := decide().Calls()["send"]; calls != 21 || relay.count() != 2 {
		t.Errorf("after a lost reply %d calls are counted, in %d round trips", calls, relay.count())
	}
}

func TestASubjectIsUntrustedAfterRedisHasLostItsData(t *testing.T) {
	t.Parallel()
	server := testbed.StartRedis(t)
	service := memory.New(memoriesAt(t, server.URL))
	owner := memory.OfSubject("vpe", "", "agent", time.Now())
	isClean := func() bool {
		v, err := service.Begin(t.Context(), owner, "", time.Now())
		testbed.Check(t, err)
		return len(v.Labels()) == 0 && v.Confirm(t.Context()) == nil
	}
	if !isClean() {
		t.Error("a new subject has a label")
	}
	server.Do(t, "flushall")
	if isClean() {
		t.Error("a label could have been lost unnoticed")
	}
	testbed.Check(t, service.Clear(t.Context(), owner))
	if !isClean() {
		t.Error("clearing left the label")
	}
}
