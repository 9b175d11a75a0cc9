package ratelimit_test

import (
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/ratelimittest"
	"github.com/seal-pdp/seal-pdp/ratelimit"
)

func TestLocalContract(t *testing.T) {
	ratelimittest.Run(t, func(t *testing.T) (ratelimit.Limiter, func(time.Duration)) {
		limiter, clock := ratelimit.NewLocalForTest(t, 1024)
		return limiter, clock.Advance
	})
}

func TestStoredContract(t *testing.T) {
	ratelimittest.Run(t, func(t *testing.T) (ratelimit.Limiter, func(time.Duration)) {
		limiter, clock := ratelimit.OpenLocalForTest(t)
		return limiter, clock.Advance
	})
}
