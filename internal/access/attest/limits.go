package attest

import (
	"cmp"
	"context"
	"crypto/sha256"
	"net/netip"
	"time"

	"golang.org/x/time/rate"

	"github.com/seal-pdp/seal-pdp/ratelimit"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Rates is how many attempts a minute one address may make: in all, and under one workload id.
// A workload id is counted by address, so that a stranger cannot use up its attempts.
type Rates struct{ Address, Workload int }

// The default Rates.
const (
	DefaultAddressRate  = 120
	DefaultWorkloadRate = 10
)

// ThrottledError is the refusal of an attempt that is over a rate limit.
type ThrottledError struct{ RetrySeconds int64 }

func (t *ThrottledError) Error() string { return t.Unwrap().Error() }

// Unwrap returns the refusal, 2005.
func (t *ThrottledError) Unwrap() error {
	return seal.Errorf(seal.RateLimitExceeded, "attest_rate_limit", "too many attempts to attest; try again in %d s", t.RetrySeconds)
}

type limits struct {
	rates Rates
	// buckets are apart from those of calls, which strangers must not be able to crowd out.
	buckets *ratelimit.Local
	sample  rate.Sometimes
}

func newLimits(rates Rates) *limits {
	return &limits{
		rates:   Rates{cmp.Or(rates.Address, DefaultAddressRate), cmp.Or(rates.Workload, DefaultWorkloadRate)},
		buckets: ratelimit.NewLocal(), sample: rate.Sometimes{Interval: time.Second},
	}
}

func (l *limits) charge(ctx context.Context, address, workloadID string) error {
	key := ratelimit.Key{Subject: network(address)}
	if err := l.take(ctx, key, l.rates.Address); err != nil || workloadID == "" {
		return err
	}
	digest := sha256.Sum256([]byte(workloadID))
	key.Pattern = string(digest[:])
	return l.take(ctx, key, l.rates.Workload)
}

func (l *limits) take(ctx context.Context, key ratelimit.Key, calls int) error {
	result, err := l.buckets.Take(ctx, key, ratelimit.Limit{Calls: calls, Per: time.Minute})
	if err != nil || result.OK {
		return err
	}
	return &ThrottledError{max(1, int64((result.RetryAfter+time.Second-1)/time.Second))}
}

// network drops the port, and the half of an IPv6 address that its holder can choose freely.
func network(address string) string {
	peer, err := netip.ParseAddrPort(address)
	if err != nil {
		return "unix"
	}
	host := peer.Addr().Unmap()
	if host.Is4() {
		return host.String()
	}
	return netip.PrefixFrom(host, 64).Masked().String()
}
