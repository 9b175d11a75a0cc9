package session_test

import (
	"path/filepath"
	"strconv"
	"sync"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/dev/fakeclock"
	"github.com/seal-pdp/seal-pdp/internal/dev/sessiontest"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func expect(t *testing.T, err error, want string) {
	t.Helper()
	if got := sessiontest.Reason(err); got != want {
		t.Fatalf("got %q, want %q", got, want)
	}
}

func openBolt(t *testing.T, dir string, clock *fakeclock.Clock) session.Store {
	store := must(session.OpenBolt(filepath.Join(dir, "sessions.db"), session.WithClock(clock.Now)))
	t.Cleanup(func() { store.Close() })
	return store
}

func TestBoltContract(t *testing.T) {
	sessiontest.Run(t, func(t *testing.T) (session.Store, sessiontest.Clock) {
		clock := new(fakeclock.Clock)
		return openBolt(t, t.TempDir(), clock), clock
	})
}

func TestMemoryContract(t *testing.T) {
	sessiontest.Run(t, func(t *testing.T) (session.Store, sessiontest.Clock) {
		clock := new(fakeclock.Clock)
		store := session.NewMemory(session.WithClock(clock.Now))
		t.Cleanup(func() { store.Close() })
		return store, clock
	})
}

func TestRestartsKeepSessionsUntilNoTokenCanLive(t *testing.T) {
	dir, clock, ctx := t.TempDir(), new(fakeclock.Clock), t.Context()
	store := openBolt(t, dir, clock)
	admitAfter := func(wait time.Duration, s *session.Session) error {
		expect(t, store.Close(), "")
		clock.Advance(wait)
		store = openBolt(t, dir, clock)
		return store.Admit(ctx, s, session.Envelope{Digest: [32]byte{1}, Timestamp: clock.Now().Unix()})
	}
	parent := must(store.Create(ctx, sessiontest.Sample("parent", clock.Now())))
	child := must(store.Create(ctx, sessiontest.Sample("child", clock.Now(), "parent")))
	expect(t, admitAfter(0, child), "")
	expect(t, admitAfter(0, child), "replay")
	must(store.Revoke(ctx, "parent"))
	expect(t, admitAfter(time.Hour+24*time.Hour+time.Minute, child), "session_revoked")
	expect(t, admitAfter(time.Hour, parent), "session_not_found")

	// The ids are free again, and no longer related.
	must(store.Create(ctx, sessiontest.Sample("parent", clock.Now())))
	must(store.Create(ctx, sessiontest.Sample("child", clock.Now())))
	must(store.Revoke(ctx, "parent"))
	expect(t, admitAfter(0, child), "")
}

func TestConcurrentLookupsCannotHideARevocation(t *testing.T) {
	store, ctx := session.NewMemory(), t.Context()
	defer store.Close()
	for i := range 300 {
		s := must(store.Create(ctx, sessiontest.Sample(strconv.Itoa(i), time.Now())))
		var readers sync.WaitGroup
		for range 4 {
			readers.Go(func() { must(store.Lookup(ctx, s.Execution)) })
		}
		must(store.Revoke(ctx, s.Execution))
		readers.Wait()
		expect(t, store.Admit(ctx, s, session.Envelope{Digest: [32]byte{}, Timestamp: time.Now().Unix()}), "session_revoked")
	}
}

func TestHotPathAllocations(t *testing.T) {
	clock, ctx := new(fakeclock.Clock), t.Context()
	store := openBolt(t, t.TempDir(), clock)
	must(store.Create(ctx, sessiontest.Sample("a", clock.Now())))
	var digest [32]byte
	allocations := testing.AllocsPerRun(200, func() {
		digest[0]++
		if err := store.Admit(ctx, must(store.Lookup(ctx, "a")), session.Envelope{Digest: digest, Timestamp: clock.Now().Unix()}); err != nil {
			t.Error(err)
		}
	})
	if allocations > 1 { // none, but the race detector adds one
		t.Errorf("Lookup and Admit take %v allocations", allocations)
	}
}
