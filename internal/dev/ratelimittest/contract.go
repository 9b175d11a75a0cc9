// Package ratelimittest holds the tests that every ratelimit.Limiter has to pass.
package ratelimittest

import (
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/ratelimit"
)

// Open returns an empty limiter, and a way to let time pass for it: moving its clock, or sleeping.
type Open func(t *testing.T) (limiter ratelimit.Limiter, wait func(time.Duration))

type subject struct {
	*testing.T
	limiter ratelimit.Limiter
	wait    func(time.Duration)
}

var key = ratelimit.Key{Tenant: "t", Subject: "s", Context: "c", Pattern: "p"}

func hourly(calls int) ratelimit.Limit { return ratelimit.Limit{Calls: calls, Per: time.Hour} }

// Run tests the contract.
func Run(t *testing.T, open Open) {
	for name, test := range map[string]func(subject){
		"exactly the limit passes":        exactlyTheLimit,
		"one call fits after RetryAfter":  retryAfter,
		"each part of the key counts":     separateKeys,
		"a changed limit does not refill": changedLimit,
		"no calls and no period":          degenerateLimits,
	} {
		t.Run(name, func(t *testing.T) {
			limiter, wait := open(t)
			test(subject{t, limiter, wait})
		})
	}
}

func (s subject) expect(key ratelimit.Key, limit ratelimit.Limit, oks ...bool) (last ratelimit.Result) {
	s.Helper()
	for i, ok := range oks {
		var err error
		last, err = s.limiter.Take(s.Context(), key, limit)
		if err != nil || last.OK != ok {
			s.Fatalf("call %d of %v under %v: %+v, %v", i+1, key, limit, last, err)
		}
	}
	return last
}

func exactlyTheLimit(s subject) {
	var passed atomic.Int32
	var callers sync.WaitGroup
	for range 50 {
		callers.Go(func() {
			if result, err := s.limiter.Take(s.Context(), key, hourly(7)); err == nil && result.OK {
				passed.Add(1)
			}
		})
	}
	callers.Wait()
	if passed.Load() != 7 {
		s.Errorf("%d calls passed a limit of 7", passed.Load())
	}
}

func retryAfter(s subject) {
	limit := ratelimit.Limit{Calls: 3, Per: 7 * time.Second}
	wait := s.expect(key, limit, true, true, true, false, false, false).RetryAfter
	if wait <= 0 || wait > limit.Per/3+time.Millisecond {
		s.Fatalf("RetryAfter is %s", wait)
	}
	s.wait(wait)
	s.expect(key, limit, true, false)
}

func separateKeys(s subject) {
	keys := []ratelimit.Key{key, key, key, key, key, key, key}
	keys[1].Tenant = "x"
	keys[2].Subject = "x"
	keys[3].Context = "x"
	keys[4].Pattern = "x"
	keys[5].Rank = 1
	keys[6].Tenant, keys[6].Subject = "ts", ""
	for _, key := range keys {
		s.expect(key, hourly(1), true, false)
	}
}

func changedLimit(s subject) {
	s.expect(key, hourly(10), true)
	s.expect(key, hourly(2), true, true, false)
	s.expect(key, hourly(20), false)
}

func degenerateLimits(s subject) {
	s.expect(key, hourly(0), false)
	if result, err := s.limiter.Take(s.Context(), key, ratelimit.Limit{Calls: 1}); err == nil || result.OK {
		s.Errorf("a period of zero: %+v, %v", result, err)
	}
}
