// Package ratelimit counts calls against a capability's rate_limit.
package ratelimit

import (
	"context"
	"time"
)

// Key names a bucket. It contains no session and no bundle revision, so neither a new session
// nor a reload gets a fresh one.
type Key struct {
	Tenant, Subject, Context string
	// Pattern is the capability's tool pattern, and Rank its place among capabilities with that pattern.
	Pattern string
	Rank    int
}

// Limit is a bucket of Calls that refills evenly over Per. With no Calls it allows nothing.
type Limit struct {
	Calls int
	Per   time.Duration
}

// Result is the answer to one call.
type Result struct {
	OK bool
	// RetryAfter is, for a refused call, the time until one fits.
	RetryAfter time.Duration
}

// Limiter is safe for concurrent use.
type Limiter interface {
	// Take charges one call to a bucket if it has room, and else charges nothing. A bucket starts full.
	// When its limit changes it keeps what it has left, up to the new size, and refills at the new rate.
	// An error means that the call could not be counted and has to be denied.
	Take(ctx context.Context, key Key, limit Limit) (Result, error)
}
