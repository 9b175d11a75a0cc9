package ratelimit

import (
	"context"
	"fmt"
	"hash/maphash"
	"math"
	"strings"
	"sync"
	"time"

	"golang.org/x/time/rate"

	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
)

const (
	shardCount = 64
	maxBuckets = 1 << 18
	sweepEvery = time.Minute
	// crowdedSweepEvery keeps a full shard from being searched for every call.
	crowdedSweepEvery = time.Second
)

// Local is a [Limiter] in memory, with room for about 260,000 buckets. It drops a bucket once that
// is full again, never sooner: with no room left, a call that needs a new bucket gets an error.
type Local struct {
	now       func() time.Time
	seed      maphash.Seed
	shardSize int
	shards    [shardCount]shard
	stop      func()
	file      *file // nil when nothing is stored
}

type shard struct {
	mu      sync.Mutex
	buckets map[Key]*bucket
	swept   time.Time
	buffer  [slotSize]byte // spares each write an allocation
}

type bucket struct {
	tokens *rate.Limiter
	limit  Limit
	// label and index are its name and place in the file.
	label label
	index int64
}

// NewLocal returns an empty limiter. Close it when done.
func NewLocal() *Local { return newLocal(time.Now, maxBuckets, nil) }

// OpenLocal returns a limiter that keeps its buckets in the file at path, which only this process may use.
// The operating system has each charge before Take returns, and the disk about a second later.
//
// Internal: for pdp's own commands.
func OpenLocal(path string) (*Local, error) { return openLocal(path, time.Now) }

func openLocal(path string, now func() time.Time) (*Local, error) {
	stored, err := openFile(path, now())
	if err != nil {
		return nil, fmt.Errorf("rate limits: %w", err)
	}
	return newLocal(now, maxBuckets, stored), nil
}

func newLocal(now func() time.Time, capacity int, stored *file) *Local {
	l := &Local{now: now, seed: maphash.MakeSeed(), shardSize: capacity / shardCount, file: stored}
	for i := range l.shards {
		l.shards[i].buckets = map[Key]*bucket{}
	}
	l.stop = periodic.Start(sweepEvery, l.sweep)
	return l
}

// Take implements [Limiter].
func (l *Local) Take(_ context.Context, key Key, limit Limit) (Result, error) {
	if limit.Calls < 0 || limit.Per <= 0 {
		return Result{}, fmt.Errorf("%d calls in %s is not a rate limit", limit.Calls, limit.Per)
	}
	if limit.Calls == 0 {
		return Result{RetryAfter: limit.Per}, nil
	}
	s := &l.shards[maphash.Comparable(l.seed, key)%shardCount]
	s.mu.Lock()
	defer s.mu.Unlock()
	// Read under the lock: rate.Limiter counts an interval twice when times reach it out of order.
	now := l.now()
	b, err := l.bucket(s, key, limit, now)
	if err != nil {
		return Result{}, err
	}
	changed := limit != b.limit
	result := b.take(now, limit)
	if l.file != nil && (result.OK || changed) {
		if err := l.file.write(b, now, &s.buffer); err != nil {
			return Result{}, err
		}
	}
	return result, nil
}

func (l *Local) bucket(s *shard, key Key, limit Limit, now time.Time) (b *bucket, err error) {
	b = s.buckets[key]
	if b != nil {
		return b, nil
	}
	if len(s.buckets) >= l.shardSize && now.Sub(s.swept) >= crowdedSweepEvery {
		l.sweepShard(s, now)
	}
	if len(s.buckets) >= l.shardSize {
		return nil, fullError(l.shardSize * shardCount)
	}
	if l.file == nil {
		b = newBucket(limit, time.Time{})
	} else {
		b, err = l.file.adopt(key, limit, now, &s.buffer)
	}
	if err != nil {
		return nil, err
	}
	s.buckets[key.clone()] = b
	return b, nil
}

func fullError(capacity int) error {
	return fmt.Errorf("the rate limiter is full: it has room for %d buckets", capacity)
}

// Close stops the sweeping of idle buckets, and flushes the file if there is one.
func (l *Local) Close() error {
	l.stop()
	if l.file != nil {
		return l.file.close()
	}
	return nil
}

func (l *Local) sweep() {
	for i := range l.shards {
		s := &l.shards[i]
		s.mu.Lock()
		l.sweepShard(s, l.now())
		s.mu.Unlock()
	}
	if l.file != nil {
		l.file.sweep(l.now())
	}
}

func (l *Local) sweepShard(s *shard, now time.Time) {
	s.swept = now
	for key, b := range s.buckets {
		if !b.full(now) {
			continue
		}
		delete(s.buckets, key)
		if l.file != nil {
			l.file.release(b)
		}
	}
}

// newBucket returns a bucket that has been filling since emptyAt, or a full one if that is zero.
func newBucket(limit Limit, emptyAt time.Time) *bucket {
	b := &bucket{tokens: rate.NewLimiter(limit.rate(), limit.Calls), limit: limit}
	if !emptyAt.IsZero() {
		b.tokens.AllowN(emptyAt, limit.Calls)
	}
	return b
}

// emptyAt returns the time from which an empty bucket would have filled to what this one has.
func (b *bucket) emptyAt(now time.Time) time.Time {
	filling := math.Ceil(b.tokens.TokensAt(now) / float64(b.limit.Calls) * float64(b.limit.Per))
	if filling >= float64(b.limit.Per) {
		return now.Add(-b.limit.Per)
	}
	return now.Add(-time.Duration(filling))
}

func (b *bucket) full(now time.Time) bool { return b.tokens.TokensAt(now) >= float64(b.limit.Calls) }

func (b *bucket) take(now time.Time, limit Limit) Result {
	if limit != b.limit {
		if b.full(now) { // the same as if it had been swept
			b.tokens = rate.NewLimiter(limit.rate(), limit.Calls)
		} else {
			b.tokens.SetLimitAt(now, limit.rate())
			b.tokens.SetBurstAt(now, limit.Calls)
		}
		b.limit = limit
	}
	if b.tokens.AllowN(now, 1) {
		return Result{OK: true}
	}
	wait := math.Ceil((1 - b.tokens.TokensAt(now)) * float64(limit.Per) / float64(limit.Calls))
	if wait >= float64(limit.Per) {
		return Result{RetryAfter: limit.Per}
	}
	return Result{RetryAfter: time.Duration(wait)}
}

func (l Limit) rate() rate.Limit { return rate.Limit(float64(l.Calls) / l.Per.Seconds()) }

// clone copies the strings, which would otherwise keep a whole request or bundle in memory.
func (k Key) clone() Key {
	return Key{strings.Clone(k.Tenant), strings.Clone(k.Subject), strings.Clone(k.Context), strings.Clone(k.Pattern), k.Rank}
}
