package hook

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/approval"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/evidence/keyring"
	"github.com/seal-pdp/seal-pdp/internal/evidence/mint"
	"github.com/seal-pdp/seal-pdp/internal/store/records"
	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
	"github.com/seal-pdp/seal-pdp/ratelimit"
)

const (
	// maxLogSize is the size beyond which the log's oldest files are removed.
	maxLogSize = 1 << 30
	// maxHolds is how many holds one agent may have waiting, over all its sessions.
	maxHolds = 100
)

// Turn is one process's use of the state folder. It has a server's audit log, rate limits and store of holds, but opens
// each only when it is first used, and locks the folder from then until Close. It is for one goroutine.
type Turn struct {
	// ctx ends the wait for the lock.
	ctx  context.Context
	path string

	dir     *statedir.Dir
	log     *audit.Log
	limits  *ratelimit.Local
	store   *records.Bolt
	closers []func() error

	// fault is the first failure of a part, of which a decision tells only that there was one.
	fault error
	// lastDecision is that of the newest record.
	lastDecision string
}

// NewTurn touches nothing yet.
func NewTurn(ctx context.Context, state string) *Turn { return &Turn{ctx: ctx, path: state} }

// Close closes the parts and releases the folder. A second call does nothing.
func (t *Turn) Close() (err error) {
	for _, closePart := range slices.Backward(t.closers) {
		err = errors.Join(err, closePart())
	}
	*t = Turn{ctx: t.ctx, path: t.path}
	return err
}

func (t *Turn) note(err error) error {
	if t.fault == nil {
		t.fault = err
	}
	return err
}

// open fills a part of the turn on its first use.
func open[P any, Part interface {
	*P
	Close() error
}](t *Turn, part *Part, create func() (Part, error)) error {
	if *part != nil {
		return nil
	}
	if t.dir == nil {
		dir, err := statedir.OpenTurn(t.ctx, t.path)
		if err != nil {
			return t.note(err)
		}
		t.dir = dir
		t.closers = append(t.closers, dir.Close)
	}
	opened, err := create()
	if err != nil {
		return t.note(err)
	}
	*part = opened
	t.closers = append(t.closers, opened.Close)
	return nil
}

// Log returns the audit log.
func (t *Turn) Log() (*audit.Log, error) {
	err := open(t, &t.log, func() (*audit.Log, error) {
		keys, err := keyring.Open(t.dir.Path())
		if err != nil {
			return nil, err
		}
		return audit.OpenTurn(t.dir.Path("audit"), audit.Options{Settings: audit.Settings{MaxSize: maxLogSize}, Keys: keys})
	})
	return t.log, err
}

// Write implements [audit.Sink].
func (t *Turn) Write(record *audit.Record) error {
	log, err := t.Log()
	if err != nil {
		return err
	}
	t.lastDecision = record.Decision
	return t.note(log.Write(record))
}

// Take implements [ratelimit.Limiter].
func (t *Turn) Take(ctx context.Context, key ratelimit.Key, limit ratelimit.Limit) (ratelimit.Result, error) {
	err := open(t, &t.limits, func() (*ratelimit.Local, error) { return ratelimit.OpenLocal(t.dir.Path("limits")) })
	if err != nil {
		return ratelimit.Result{}, err
	}
	result, err := t.limits.Take(ctx, key, limit)
	return result, t.note(err)
}

// Approvals returns the service that keeps the held calls.
func (t *Turn) Approvals() *approval.Service {
	return approval.New(approval.Options{
		Settings:    approval.Settings{MaxHolds: maxHolds},
		Records:     turnStore{t},
		Audit:       t,
		Log:         slog.Default(),
		WorkspaceOf: mint.Settings{}.WorkspaceOf,
	})
}

// turnStore is the [records.Store] of a turn.
type turnStore struct{ turn *Turn }

func (s turnStore) open() error {
	t := s.turn
	return open(t, &t.store, func() (*records.Bolt, error) { return records.OpenBolt(t.dir.Path("records.db")) })
}

func (s turnStore) Get(ctx context.Context, space, key string) ([]byte, error) {
	if err := s.open(); err != nil {
		return nil, err
	}
	return s.turn.store.Get(ctx, space, key)
}

func (s turnStore) Swap(ctx context.Context, space, key string, expected, next []byte, ttl time.Duration) (bool, error) {
	if err := s.open(); err != nil {
		return false, err
	}
	swapped, err := s.turn.store.Swap(ctx, space, key, expected, next, ttl)
	return swapped, s.turn.note(err)
}

func (s turnStore) List(ctx context.Context, space string) ([]records.Entry, error) {
	if err := s.open(); err != nil {
		return nil, err
	}
	return s.turn.store.List(ctx, space)
}
