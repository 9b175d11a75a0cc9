package issuer

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/base/outbound"
	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
)

const (
	// fetchSpacing is the least time between two fetches that tokens cause, and the wait after a failure.
	fetchSpacing = 5 * time.Second
	// fetchEvery bounds how long a withdrawn key stays trusted. A shorter max-age lowers it.
	fetchEvery = 30 * time.Second
	// refreshTimeout is how long a call waits for keys. The fetch goes on without it.
	refreshTimeout = 2 * time.Second
)

// TrustOptions says how to reach a key set's URL. The zero value uses the system's authorities.
type TrustOptions struct {
	// CAFile contains PEM certificates to trust beside the system's.
	CAFile string
	// TokenFile contains a bearer token for the URL's own host, as the Kubernetes API wants. It is read for each fetch.
	TokenFile string
	// TrustDomain picks one key set from a file that has one for each SPIFFE trust domain.
	TrustDomain string
	Log         *slog.Logger
	// Transport replaces the network.
	Transport http.RoundTripper
}

// Trust follows the key set in a file or at an http(s) URL until stop is called.
// A URL that ends in /.well-known/openid-configuration stands for its jwks_uri.
// One that does not answer is logged and tried again, and has no keys until then.
func Trust(location string, options TrustOptions) (source envelope.KeySource, stop func() error, err error) {
	if !strings.Contains(location, "://") {
		source, err = trustFile(location, options)
		return source, func() error { return nil }, err
	}
	endpoint, err := newEndpoint(location, options)
	if err != nil {
		return nil, nil, err
	}
	remote := &trustedURL{endpoint: endpoint, wake: make(chan struct{}, 1), fetching: make(chan struct{})}
	remote.log = cmp.Or(options.Log, slog.Default()).With("url", outbound.Shown(endpoint.address))
	remote.trustDomain = options.TrustDomain
	if outbound.Exposed(endpoint.address) {
		remote.log.Warn("trusted keys travel without TLS; whoever can change them on the way can forge tokens")
	}
	remote.keys.Store(new([]envelope.Key))
	first := remote.fetching
	stopFollowing := periodic.Go(remote.follow)
	await(context.Background(), first)
	return remote, func() error { stopFollowing(); return nil }, nil
}

type trustedURL struct {
	trustedKeys
	endpoint *endpoint
	wake     chan struct{}

	mu       sync.Mutex
	fetching chan struct{} // not nil from when a fetch is asked for until it ends
	asked    time.Time
}

func (u *trustedURL) Keys() []envelope.Key { return *u.keys.Load() }

// Refresh joins the fetch under way, or starts one unless a token has just done so.
func (u *trustedURL) Refresh(ctx context.Context) {
	u.mu.Lock()
	if u.fetching == nil && time.Since(u.asked) >= fetchSpacing {
		u.fetching = make(chan struct{})
		u.asked = time.Now()
		periodic.Wake(u.wake)
	}
	fetching := u.fetching
	u.mu.Unlock()
	if fetching != nil {
		await(ctx, fetching)
	}
}

func (u *trustedURL) follow(ctx context.Context) {
	for {
		pause := u.fetch(ctx)
		u.mu.Lock()
		close(u.fetching)
		u.fetching = nil
		u.mu.Unlock()
		select {
		case <-u.wake:
		case <-time.After(pause):
		case <-ctx.Done():
			return
		}
		u.mu.Lock()
		if u.fetching == nil {
			u.fetching = make(chan struct{})
		}
		select {
		case <-u.wake: // This fetch answers it too.
		default:
		}
		u.mu.Unlock()
	}
}

// fetch returns the time until the next one is due.
func (u *trustedURL) fetch(ctx context.Context) time.Duration {
	content, header, err := u.endpoint.keySet(ctx)
	if err == nil {
		err = u.update(content)
	}
	if ctx.Err() != nil {
		return fetchSpacing // The source is being closed, which is no fault.
	}
	if err == nil && u.fault != "" {
		u.log.Info("trusted keys were fetched again", "keys_in_use", len(u.Keys()))
	}
	u.report(err)
	if err != nil {
		return fetchSpacing
	}
	return freshFor(header)
}

func freshFor(header http.Header) time.Duration {
	for directive := range strings.SplitSeq(strings.ToLower(header.Get("Cache-Control")), ",") {
		if digits, ok := strings.CutPrefix(strings.TrimSpace(directive), "max-age="); ok {
			if seconds, err := strconv.ParseInt(digits, 10, 32); err == nil {
				return min(max(time.Duration(seconds)*time.Second, fetchSpacing), fetchEvery)
			}
		}
	}
	return fetchEvery
}

func await(ctx context.Context, done <-chan struct{}) {
	select {
	case <-done:
	case <-ctx.Done():
	case <-time.After(refreshTimeout):
	}
}
