package redis_test

import (
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/ratelimit"
)

func TestADecisionTakesOneSharedRoundTrip(t *testing.T) {
	t.Parallel()
	relay := startRelay(t, testbed.StartRedis(t))
	r := join(t, relay.url)
	r.register("a")
	r.register("b", "a")
	r.register("c", "a", "b")
	decide := func() {
		s, err := r.Lookup(t.Context(), "c")
		if err == nil {
			err = r.Admit(t.Context(), s, fresh(s))
		}
		if err != nil {
			t.Error(err)
		}
	}
	decide() // caches the session and loads the script

	relay.watch(":session:", nil)
	for range 20 {
		decide()
	}
	if trips := relay.count(); trips != 20 {
		t.Errorf("20 decisions in turn took %d round trips", trips)
	}

	// While both pipelines wait for their replies, the other callers gather.
	const crowd = 50
	release := make(chan struct{})
	relay.watch(":session:", func() bool { <-release; return true })
	var callers sync.WaitGroup
	for sent := 1; sent <= 2; sent++ {
		callers.Go(decide)
		testbed.Eventually(t, "a pipeline to be sent", func() bool { return relay.count() == sent })
	}
	for range crowd {
		callers.Go(decide)
	}
	testbed.Eventually(t, "the callers to queue", func() bool { return r.Waiting() == crowd })
	close(release)
	if callers.Wait(); relay.count() > 4 {
		t.Errorf("%d concurrent decisions took %d round trips, want one for each pipeline", crowd, relay.count()-2)
	}
}

func TestAResentCommandCountsOnce(t *testing.T) {
	t.Parallel()
	relay := startRelay(t, testbed.StartRedis(t))
	r, ctx := join(t, relay.url), t.Context()
	s, calls := r.register("a"), 0
	for word, succeeds := range map[string]func() (bool, error){
		":seen:": func() (bool, error) { return true, r.Admit(ctx, s, fresh(s)) },
		":used:": func() (bool, error) {
			return r.UseOnce(ctx, session.Use{Digest: fresh(s).Digest, NotBefore: time.Now(), Expires: time.Now().Add(time.Hour)})
		},
		":bucket": func() (bool, error) {
			result, err := r.Limiter().Take(ctx, ratelimit.Key{}, ratelimit.Limit{Calls: 2, Per: time.Hour})
			return result.OK, err
		},
		":value:": func() (bool, error) {
			calls++
			return r.Records().Swap(ctx, "space", string(rune('a'+calls)), nil, []byte("v"), time.Hour)
		},
		":children:": func() (bool, error) {
			calls++
			revoked, err := r.Revoke(ctx, r.register(string(rune('a'+calls))).Execution)
			return len(revoked) == 1, err
		},
	} {
		if ok, err := succeeds(); !ok || err != nil { // which also loads the script
			t.Fatalf("%s: %v, %v", word, ok, err)
		}
		var dropped atomic.Bool
		relay.watch(word, func() bool { return dropped.Swap(true) })
		if ok, err := succeeds(); !ok || err != nil || relay.count() != 2 {
			t.Errorf("%s, with its reply lost: %v, %v, after %d sendings", word, ok, err, relay.count())
		}
		relay.watch("", nil)
	}
}
