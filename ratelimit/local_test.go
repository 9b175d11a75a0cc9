package ratelimit

import (
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/fakeclock"
)

func NewLocalForTest(t *testing.T, capacity int) (*Local, *fakeclock.Clock) {
	clock := new(fakeclock.Clock)
	limiter := newLocal(clock.Now, capacity, nil)
	t.Cleanup(func() { limiter.Close() })
	return limiter, clock
}

func (l *Local) count() (buckets int) {
	for i := range l.shards {
		buckets += len(l.shards[i].buckets)
	}
	return buckets
}

func TestOnlyFullBucketsAreDropped(t *testing.T) {
	limiter, clock := NewLocalForTest(t, 1024)
	take := func() { _, _ = limiter.Take(t.Context(), Key{Subject: "s"}, Limit{1, time.Hour}) }
	if allocations := testing.AllocsPerRun(10, take); allocations > 0 {
		t.Errorf("a call takes %v allocations", allocations)
	}
	for _, want := range []int{1, 0} {
		clock.Advance(59 * time.Minute)
		if limiter.sweep(); limiter.count() != want {
			t.Fatalf("%d buckets, want %d", limiter.count(), want)
		}
	}
}

func TestAFullLimiterFailsClosedAndRecovers(t *testing.T) {
	limiter, clock := NewLocalForTest(t, shardCount)
	var refused Key
	for rank := range shardCount + 1 {
		if result, err := limiter.Take(t.Context(), Key{Rank: rank}, Limit{1, time.Hour}); err != nil && !result.OK {
			refused = Key{Rank: rank}
		}
	}
	if refused.Rank == 0 || limiter.count() > shardCount {
		t.Fatalf("the bound did not hold: %d buckets", limiter.count())
	}
	clock.Advance(61 * time.Minute)
	if result, err := limiter.Take(t.Context(), refused, Limit{1, time.Hour}); !result.OK {
		t.Errorf("still refused: %v", err)
	}
}
