package verifier

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/seal-pdp/seal-pdp/internal/access/principal"
	"github.com/seal-pdp/seal-pdp/internal/base/outbound"
	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
	"github.com/seal-pdp/seal-pdp/internal/format/sigilum"
)

const (
	// snapshotLifetime is how long a snapshot is used, from when its reading began. It bounds the delay of a revocation.
	snapshotLifetime = 30 * time.Second
	pollInterval     = 10 * time.Second
	// refreshGap is the shortest time between two readings, which limits what webhooks can trigger.
	refreshGap  = time.Second
	feedTimeout = 10 * time.Second

	pageSize      = 2000
	maxPageBytes  = 8 << 20
	maxFeedClaims = 100_000
)

// registry follows the approved claims of a Sigilum registry, one feed for each service.
type registry struct {
	address  *url.URL
	client   *http.Client
	identity *sigilum.Identity
	feeds    map[string]*feed
	log      *slog.Logger
	stop     func()
}

type feed struct {
	service, keyFile string
	latest           atomic.Pointer[snapshot]
	// tried is closed after the first reading, good or bad.
	tried chan struct{}
	wake  chan struct{}
}

type snapshot struct {
	// claims are by digest.
	claims map[string]Claim
	began  time.Time
}

func newFeed(service, keyFile string) *feed {
	return &feed{service: service, keyFile: keyFile, tried: make(chan struct{}), wake: make(chan struct{}, 1)}
}

func (r *registry) start() {
	var loops []func(context.Context)
	for _, f := range r.feeds {
		loops = append(loops, func(ctx context.Context) { r.follow(ctx, f) })
	}
	r.stop = periodic.Go(loops...)
}

func (r *registry) follow(ctx context.Context, f *feed) {
	tried, gap := sync.OnceFunc(func() { close(f.tried) }), rate.NewLimiter(rate.Every(refreshGap), 2)
	defer tried()
	for gap.Wait(ctx) == nil {
		if read, err := r.read(ctx, f); err == nil {
			f.latest.Store(read)
		} else if ctx.Err() == nil {
			r.log.Error("the registry's approved claims cannot be read", "service", f.service, "error", err)
		}
		tried()
		select {
		case <-time.After(pollInterval):
		case <-f.wake:
		case <-ctx.Done():
		}
	}
}

// refresh has every feed read again soon.
func (r *registry) refresh() {
	for _, f := range r.feeds {
		periodic.Wake(f.wake)
	}
}

type feedPage struct {
	Claims []struct {
		ID         string `json:"claim_id"`
		Namespace  string `json:"namespace"`
		Service    string `json:"service"`
		PublicKey  string `json:"public_key"`
		ApprovedAt string `json:"approved_at"`
	} `json:"claims"`
	Pagination struct {
		HasMore bool `json:"has_more"`
	} `json:"pagination"`
}

func (r *registry) read(ctx context.Context, f *feed) (*snapshot, error) {
	ctx, cancel := context.WithTimeout(ctx, feedTimeout)
	defer cancel()
	read := &snapshot{claims: map[string]Claim{}, began: time.Now()}
	// The key is read each time, so that it can be rotated.
	key, err := outbound.ReadSecret(f.keyFile)
	if err != nil {
		return nil, fmt.Errorf("the service's key: %w", err)
	}
	for offset := 0; offset < maxFeedClaims; {
		page, err := r.page(ctx, f.service, key, offset)
		if err != nil {
			return nil, err
		}
		for _, entry := range page.Claims {
			c := Claim{ID: entry.ID, Status: Approved, Namespace: entry.Namespace, Service: entry.Service, PublicKey: entry.PublicKey}
			c.UpdatedAt, _ = time.Parse(time.RFC3339, entry.ApprovedAt) // It is only shown.
			// No request could match an entry that fails these, and one such entry must not shut out the rest.
			if c.Service == f.service && c.Validate() == nil && principal.CheckName(c.ID) == nil {
				read.claims[c.digest()] = c
			}
		}
		offset += len(page.Claims)
		if !page.Pagination.HasMore {
			return read, nil
		} else if len(page.Claims) == 0 {
			return nil, errors.New("an empty page says that more follow")
		}
	}
	return nil, fmt.Errorf("the feed has more than %d claims", maxFeedClaims)
}

func (r *registry) page(ctx context.Context, service, key string, offset int) (*feedPage, error) {
	target := r.address.JoinPath("v1/namespaces/claims")
	target.RawQuery = url.Values{"service": {service}, "limit": {strconv.Itoa(pageSize)}, "offset": {strconv.Itoa(offset)}}.Encode()
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, target.String(), nil)
	if err != nil {
		return nil, err
	}
	request.Header, err = r.identity.Sign(request.Method, target.String(), nil, sigilum.SignOptions{})
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+key)
	response, err := r.client.Do(request)
	if err != nil {
		return nil, outbound.Cause(err)
	}
	defer response.Body.Close() //nolint:errcheck // It is only read.
	if response.StatusCode != http.StatusOK {
		return nil, fmt.Errorf("it answered with status %d", response.StatusCode)
	}
	page := &feedPage{}
	if err := json.NewDecoder(io.LimitReader(response.Body, maxPageBytes)).Decode(page); err != nil {
		return nil, fmt.Errorf("its answer is no page of claims: %w", err)
	}
	if page.Claims == nil {
		return nil, errors.New("its answer has no list 'claims'")
	}
	return page, nil
}

// current returns the feed's claims, or refuses if they are too old to go by.
func (f *feed) current(ctx context.Context, now time.Time) (map[string]Claim, error) {
	select {
	case <-f.tried:
	case <-ctx.Done():
	}
	if latest := f.latest.Load(); latest != nil && now.Sub(latest.began) <= snapshotLifetime {
		return latest.claims, nil
	}
	return nil, sigilum.Refuse("AUTH_CLAIMS_UNAVAILABLE",
		"the registry's claims for the service '%s' cannot be read; the server's log has the cause", f.service)
}

func (r *registry) approved(ctx context.Context, wanted Claim, now time.Time) (string, error) {
	f := r.feeds[wanted.Service]
	if f == nil {
		return "", sigilum.Refuse("AUTH_CLAIM_REQUIRED",
			"this server reads no claims for the service '%s'; see its --sigilum-registry-key", wanted.Service)
	}
	claims, err := f.current(ctx, now)
	if err != nil {
		return "", err
	}
	if found, ok := claims[wanted.digest()]; ok {
		return found.ID, nil
	}
	return "", sigilum.Refuse("AUTH_CLAIM_REQUIRED",
		"the registry has no approved claim of this key to the service '%s'", wanted.Service)
}

func (r *registry) list(ctx context.Context) (all []Claim, err error) {
	for _, f := range r.feeds {
		claims, err := f.current(ctx, time.Now())
		if err != nil {
			return nil, err
		}
		all = slices.AppendSeq(all, maps.Values(claims))
	}
	sortClaims(all)
	return all, nil
}
