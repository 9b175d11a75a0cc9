package enforce

import (
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/store/records"
	"github.com/seal-pdp/seal-pdp/ratelimit"
	"github.com/seal-pdp/seal-pdp/seal"
)

func openRecords(t *testing.T) *records.Bolt {
	store, err := records.OpenBolt(filepath.Join(t.TempDir(), "records.db"))
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = store.Close() })
	return store
}

// takeMany asks all replicas at once, and returns the places that were given.
func takeMany(t *testing.T, key ratelimit.Key, limit int, replicas ...slots) (releases []func()) {
	var mu sync.Mutex
	var all sync.WaitGroup
	for i := range 4 * limit {
		all.Go(func() {
			release, err := replicas[i%len(replicas)].take(t.Context(), key, limit)
			mu.Lock()
			defer mu.Unlock()
			if err != nil {
				t.Error(err)
			} else if release != nil {
				releases = append(releases, release)
			}
		})
	}
	all.Wait()
	return releases
}

func TestExactlyTheLimitIsInFlight(t *testing.T) {
	store, local := openRecords(t), newLocalSlots()
	first := newSharedSlots(store)
	for name, replicas := range map[string][]slots{"local": {local}, "shared": {first, newSharedSlots(store)}} {
		for range 2 {
			mine, others := takeMany(t, ratelimit.Key{Subject: "a"}, 3, replicas...), takeMany(t, ratelimit.Key{Subject: "b"}, 1, replicas...)
			if len(mine) != 3 || len(others) != 1 {
				t.Fatalf("%s: %d and %d places were given, want 3 and 1", name, len(mine), len(others))
			}
			for _, release := range append(mine, others...) {
				release()
			}
		}
	}
	if left, err := store.List(t.Context(), slotSpace); err != nil || len(left)+len(local.taken)+len(first.shares) > 0 {
		t.Errorf("with nothing in flight there is still %v, %v, %v (%v)", left, local.taken, first.shares, err)
	}
}

func TestADeadReplicasCallsStopCounting(t *testing.T) {
	store := openRecords(t)
	dead, live := newSharedSlots(store), newSharedSlots(store)
	defer takeMany(t, ratelimit.Key{}, 1, dead)[0]()
	if len(takeMany(t, ratelimit.Key{}, 1, live)) != 0 {
		t.Fatal("a place was given twice")
	}
	live.now = func() time.Time { return time.Now().Add(2 * slotLease) }
	given := takeMany(t, ratelimit.Key{}, 1, live)
	if len(given) != 1 {
		t.Fatalf("%d places were given after the lease", len(given))
	}
	given[0]()

	_ = store.Close()
	if release, err := live.take(t.Context(), ratelimit.Key{}, 1); release != nil || err == nil {
		t.Error("a place was given without the store")
	}
}

func TestASessionTagNamesTheWholeCaller(t *testing.T) {
	store := openRecords(t)
	bind := func(key *sessionKey, caller seal.Caller) string {
		id, err := key.bind(t.Context(), &caller, "id")
		if err != nil {
			t.Fatal(err)
		}
		return id
	}
	seen := map[string]bool{bind(&sessionKey{store: openRecords(t)}, seal.Caller{}): true}
	for _, caller := range []seal.Caller{{}, {Tenant: "a"}, {Subject: "a"}, {Context: "a"}, {Execution: "a"}} {
		id := bind(&sessionKey{store: store}, caller)
		if seen[id] || bind(&sessionKey{store: store}, caller) != id {
			t.Errorf("the tag of %+v is another's, or differs between replicas", caller)
		}
		seen[id] = true
	}
}
