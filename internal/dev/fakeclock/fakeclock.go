// Package fakeclock is a clock that tests move by hand.
package fakeclock

import (
	"sync/atomic"
	"time"
)

// Clock starts on a whole minute in 2027. The zero Clock is ready, and safe for concurrent use.
type Clock struct{ elapsed atomic.Int64 }

// Now returns the clock's time.
func (c *Clock) Now() time.Time { return time.Unix(1_800_000_000, c.elapsed.Load()) }

// Advance moves the clock, backwards if by is negative.
func (c *Clock) Advance(by time.Duration) { c.elapsed.Add(int64(by)) }
