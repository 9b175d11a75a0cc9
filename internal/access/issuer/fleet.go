package issuer

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"sync"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
	"github.com/seal-pdp/seal-pdp/internal/store/records"
)

const (
	ringSpace    = "token-keys"
	replicaSpace = "token-key-replicas"
	// ringLife matters only when every replica is gone, since each puts back what the store has lost.
	ringLife = 48 * time.Hour

	pollEvery = 500 * time.Millisecond
	// pollSpacing bounds the reads that tokens under unknown keys can cause.
	pollSpacing = 10 * time.Millisecond
	pollTimeout = 2 * time.Second
	// heartbeatTTL is how long a replica that has died is still waited for.
	heartbeatTTL    = 5 * time.Second
	heartbeatFormat = 1
)

var (
	errStore     = errors.New("the fleet's store cannot be used")
	errUnchanged = errors.New("the ring is as the store has it")
)

// fleet is this replica's side of the shared ring.
type fleet struct {
	store records.Store
	// ring and self are keys in the store: of the shared ring, and of this process's heartbeat.
	ring, self string
	wake       chan struct{}

	mu       sync.Mutex
	nextPoll chan struct{} // closed when a poll that has not yet begun ends
}

// heartbeat says that a replica is alive, and how far it has followed a ring.
type heartbeat struct {
	Format   int    `json:"version"`
	Ring     string `json:"ring"`
	Revision int    `json:"revision"`
}

func newFleet(store records.Store, ring string) *fleet {
	host, _ := os.Hostname() // It only helps a person to find the replica.
	return &fleet{store: store, ring: ring, self: host + "/" + rand.Text()[:8], wake: make(chan struct{}, 1), nextPoll: make(chan struct{})}
}

// exchange replaces the shared ring with what build makes of it.
func (f *fleet) exchange(ctx context.Context, build func(shared *ring) ([]byte, error)) error {
	var buildErr error
	err := records.Update(ctx, f.store, ringSpace, f.ring, ringLife, func(current []byte) (next []byte, err error) {
		shared, err := decodeRing("the fleet's record of token keys", current)
		if err == nil {
			next, err = build(shared)
		}
		buildErr = err
		if err == nil && bytes.Equal(next, current) {
			return nil, errUnchanged
		}
		return next, err
	})
	if buildErr != nil || err == nil || errors.Is(err, errUnchanged) {
		return buildErr
	}
	return fmt.Errorf("%w: %w", errStore, err)
}

// Refresh waits for a read of the fleet's ring that begins after the call, since the token in
// hand may be the first of a new replica. Callers share reads.
func (i *Issuer) Refresh(ctx context.Context) {
	if i.fleet == nil {
		return
	}
	i.fleet.mu.Lock()
	polled := i.fleet.nextPoll
	i.fleet.mu.Unlock()
	periodic.Wake(i.fleet.wake)
	await(ctx, polled)
}

func (i *Issuer) followFleet(ctx context.Context) {
	f := i.fleet
	defer f.leave()
	var announced int
	var announcedAt time.Time
	for {
		f.mu.Lock()
		polled := f.nextPoll
		f.nextPoll = make(chan struct{})
		f.mu.Unlock()
		err := i.poll(ctx)
		close(polled)
		// A replica that cannot follow still says how far it is, so that the operator hears of it.
		revision := i.live.Load().ring.revision()
		due := revision != announced || time.Since(announcedAt) > heartbeatTTL/4
		if due && !errors.Is(err, errStore) && f.announce(ctx, revision) == nil {
			announced, announcedAt = revision, time.Now()
		}
		if ctx.Err() != nil {
			return
		}
		i.faults.note(fleetFault, err)
		time.Sleep(pollSpacing)
		select {
		case <-f.wake:
		case <-time.After(pollEvery):
		case <-ctx.Done():
			return
		}
	}
}

func (i *Issuer) poll(ctx context.Context) error {
	ctx, cancel := context.WithTimeout(ctx, pollTimeout)
	defer cancel()
	shared, err := i.fleet.store.Get(ctx, ringSpace, i.fleet.ring)
	if err != nil {
		return fmt.Errorf("%w: %w", errStore, err)
	}
	if live := i.live.Load(); bytes.Equal(shared, live.encoded) {
		return nil
	}
	return i.update(ctx, "", nil)
}

func (f *fleet) announce(ctx context.Context, revision int) error {
	value, _ := json.Marshal(heartbeat{heartbeatFormat, f.ring, revision}) // Numbers and strings always encode.
	return f.setHeartbeat(ctx, value)
}

// leave deletes the heartbeat, so that a rotation does not wait for this replica. If it fails, the heartbeat expires.
func (f *fleet) leave() { _ = f.setHeartbeat(context.Background(), nil) }

func (f *fleet) setHeartbeat(ctx context.Context, value []byte) error {
	ctx, cancel := context.WithTimeout(ctx, pollTimeout)
	defer cancel()
	return records.Put(ctx, f.store, replicaSpace, f.self, value, heartbeatTTL)
}

// others lists the other live replicas: those that have reached a revision of our ring, those
// that have not, and those that sign with another key.
func (f *fleet) others(ctx context.Context, revision int) (following, behind, apart []string, err error) {
	list, err := f.store.List(ctx, replicaSpace)
	if err != nil {
		return nil, nil, nil, fmt.Errorf("%w: %w", errStore, err)
	}
	for _, entry := range list {
		var theirs heartbeat
		switch unreadable := json.Unmarshal(entry.Value, &theirs) != nil || theirs.Format != heartbeatFormat; {
		case entry.Key == f.self:
		case unreadable || theirs.Ring != f.ring:
			apart = append(apart, entry.Key)
		case theirs.Revision < revision:
			behind = append(behind, entry.Key)
		default:
			following = append(following, entry.Key)
		}
	}
	return following, behind, apart, nil
}

// awaitOthers returns nil once every live replica has reached a revision.
func (f *fleet) awaitOthers(ctx context.Context, revision int) error {
	for deadline := time.Now().Add(heartbeatTTL + 2*pollTimeout); ; {
		_, behind, _, err := f.others(ctx, revision)
		if err == nil && len(behind) == 0 {
			return nil
		}
		if err == nil {
			err = fmt.Errorf("these replicas have not followed it: %q", behind)
		}
		if time.Now().After(deadline) || ctx.Err() != nil {
			return fmt.Errorf("the change is stored, but %w; send the command again to wait longer", err)
		}
		time.Sleep(pollEvery / 5)
	}
}
