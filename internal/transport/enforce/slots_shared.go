package enforce

import (
	"context"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"maps"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/seal-pdp/seal-pdp/internal/store/records"
	"github.com/seal-pdp/seal-pdp/ratelimit"
)

const (
	slotSpace   = "in-flight"
	slotVersion = 1
	// slotLease is how long the calls of a replica that has died still count.
	slotLease   = 30 * time.Second
	slotTimeout = 2 * time.Second
)

// sharedSlots counts over a fleet. Each replica writes its own whole count under a lease, so a
// write that is lost is corrected by the next.
type sharedSlots struct {
	store   records.Store
	replica string
	now     func() time.Time

	mu     sync.Mutex
	shares map[ratelimit.Key]*share
}

// share is this replica's part of one capability's calls. It exists while it has users.
type share struct {
	users int
	name  string

	// lock is a mutex that can be waited for with a deadline. It guards the fields below,
	// and keeps this replica's writers from contending with each other.
	lock    *semaphore.Weighted
	calls   int
	renewal *time.Timer
}

type slotEntry struct {
	Version  int              `json:"version"`
	Replicas map[string]lease `json:"replicas"`
}

type lease struct {
	Calls int   `json:"calls"`
	Until int64 `json:"until"`
}

var errFull = errors.New("no place is free")

func newSharedSlots(store records.Store) *sharedSlots {
	return &sharedSlots{store: store, replica: rand.Text(), now: time.Now, shares: map[ratelimit.Key]*share{}}
}

func (s *sharedSlots) take(ctx context.Context, key ratelimit.Key, limit int) (func(), error) {
	own := s.join(key)
	err := s.enter(ctx, own, limit)
	if err == nil {
		return func() {
			defer s.leave(key, own)
			s.update(own, -1)
		}, nil
	}
	s.leave(key, own)
	if errors.Is(err, errFull) {
		return nil, nil
	}
	return nil, err
}

func (s *sharedSlots) join(key ratelimit.Key) *share {
	s.mu.Lock()
	defer s.mu.Unlock()
	own := s.shares[key]
	if own == nil {
		digest := sha256.Sum256(fmt.Appendf(nil, "%q %q %q %q %d", key.Tenant, key.Subject, key.Context, key.Pattern, key.Rank))
		own = &share{name: hex.EncodeToString(digest[:]), lock: semaphore.NewWeighted(1)}
		s.shares[key] = own
	}
	own.users++
	return own
}

func (s *sharedSlots) leave(key ratelimit.Key, own *share) {
	s.mu.Lock()
	defer s.mu.Unlock()
	own.users--
	if own.users == 0 {
		delete(s.shares, key)
	}
}

func (s *sharedSlots) enter(ctx context.Context, own *share, limit int) error {
	ctx, cancel := context.WithTimeout(ctx, slotTimeout)
	defer cancel()
	if err := own.lock.Acquire(ctx, 1); err != nil {
		return err
	}
	defer own.lock.Release(1)
	if own.calls >= limit {
		return errFull
	}
	// publish ignores ctx: a write that is cancelled halfway could count a call for a whole lease.
	if err := s.publish(own.name, own.calls+1, limit); err != nil {
		return err
	}
	own.calls++
	if own.calls == 1 {
		own.renewal = time.AfterFunc(slotLease/3, func() { s.update(own, 0) })
	}
	return nil
}

// update changes the count, and writes it with a new lease.
func (s *sharedSlots) update(own *share, change int) {
	_ = own.lock.Acquire(context.Background(), 1) // Only the context could make it fail.
	defer own.lock.Release(1)
	if own.calls == 0 {
		return
	}
	own.calls += change
	if own.calls == 0 {
		own.renewal.Stop()
	} else {
		own.renewal.Reset(slotLease / 3)
	}
	_ = s.publish(own.name, own.calls, 0) // Failing that, the old lease runs out.
}

// publish refuses with errFull a count that takes the fleet over a limit other than zero.
func (s *sharedSlots) publish(name string, calls, limit int) error {
	ctx, cancel := context.WithTimeout(context.Background(), slotTimeout)
	defer cancel()
	return records.Update(ctx, s.store, slotSpace, name, slotLease, func(current []byte) ([]byte, error) {
		now := s.now()
		entry := slotEntry{Version: slotVersion, Replicas: map[string]lease{}}
		if current != nil && (json.Unmarshal(current, &entry) != nil || entry.Version != slotVersion || entry.Replicas == nil) {
			return nil, errors.New("the count is stored in a format that this version cannot read")
		}
		entry.Replicas[s.replica] = lease{calls, now.Add(slotLease).Unix()}
		maps.DeleteFunc(entry.Replicas, func(_ string, l lease) bool { return l.Calls == 0 || l.Until < now.Unix() })
		total := 0
		for _, l := range entry.Replicas {
			total += l.Calls
		}
		switch {
		case limit > 0 && total > limit:
			return nil, errFull
		case total == 0:
			return nil, nil
		}
		return json.Marshal(entry)
	})
}
