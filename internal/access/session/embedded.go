package session

import (
	"cmp"
	"context"
	"encoding/base64"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/replay"
	"github.com/seal-pdp/seal-pdp/internal/base/cache"
)

const (
	cacheBytes = 8 << 20
	sweepEvery = 10 * time.Minute
	// sweepBatch keeps each transaction of a sweep short.
	sweepBatch = 1000
)

// StoreOption adjusts [OpenBolt] and [NewMemory].
type StoreOption func(*embedded)

// WithClock replaces time.Now.
func WithClock(now func() time.Time) StoreOption { return func(e *embedded) { e.now = now } }

// embedded is the Store of a single process, over either database.
type embedded struct {
	db     database
	replay *replay.Cache
	once   *replay.Once
	now    func() time.Time
	stop   func()

	// replayShares and onceShares keep one caller from filling replay or once.
	replayShares, onceShares *replay.Shares

	recent *cache.Cache[*Session]
	// filling is read-locked from reading a session until it is cached, and write-locked to evict,
	// so that a read from before a revocation cannot be cached after it.
	filling sync.RWMutex
}

func newEmbedded(db database, options []StoreOption) *embedded {
	e := &embedded{db: db, now: time.Now, recent: cache.New[*Session](cacheBytes)}
	for _, option := range options {
		option(e)
	}
	e.replayShares = replay.NewShares(replay.MaxEntries, e.now)
	e.onceShares = replay.NewShares(replay.MaxEntries, e.now)
	return e
}

func (e *embedded) Ready() error { return e.db.Damage() }

func (e *embedded) Lookup(_ context.Context, execution string) (*Session, error) {
	if err := e.db.Damage(); err != nil { // A cached session must not serve once it cannot be revoked.
		return nil, err
	}
	if s, ok := e.recent.Get(execution); ok {
		return s, nil
	}
	return e.fill(execution)
}

func (e *embedded) Cached(execution string) (*Session, bool) { return e.recent.Get(execution) }

func (e *embedded) Fetch(ctx context.Context, execution string) (*Session, error) {
	return e.Lookup(ctx, execution)
}

func (e *embedded) fill(execution string) (s *Session, err error) {
	e.filling.RLock()
	defer e.filling.RUnlock()
	err = e.db.view(func(t table) (err error) {
		s, err = transaction{t}.require(execution)
		return err
	})
	if err != nil {
		return nil, err
	}
	e.recent.Put(execution, s, s.size())
	return s, nil
}

func (e *embedded) evict(sessions []*Session) {
	e.filling.Lock()
	defer e.filling.Unlock()
	for _, s := range sessions {
		e.recent.Delete(s.Execution)
	}
}

// Admit need not visit the ancestors: Revoke marks descendants, and Create keeps them from outliving a parent.
func (e *embedded) Admit(ctx context.Context, s *Session, envelope Envelope) error {
	current, err := e.Lookup(ctx, s.Execution)
	if err != nil {
		return err
	}
	if err := current.CheckActive(e.now()); err != nil {
		return err
	}
	owner := replay.Owner{Tenant: s.Tenant, Subject: s.ShareSubject()}
	expires := time.Unix(envelope.Timestamp+replay.Window, 0)
	_, err = e.replayShares.Add(owner, e.replay.Len(), expires, func() (bool, error) {
		err := e.replay.Add(envelope.Digest, envelope.Timestamp)
		return err == nil, err
	})
	return err
}

func (e *embedded) UseOnce(_ context.Context, use Use) (bool, error) {
	owner := replay.Owner{Tenant: use.Tenant, Subject: cmp.Or(use.Subject, use.Scope)}
	return e.onceShares.Add(owner, e.once.Len(), use.Expires, func() (bool, error) {
		return e.once.Use(use.Scope, use.Digest, use.NotBefore, use.Expires)
	})
}

func (e *embedded) Create(_ context.Context, s *Session) (stored *Session, err error) {
	err = e.db.update(func(t table) (err error) {
		stored, err = transaction{t}.create(s, e.now())
		return err
	})
	return stored, err
}

func (e *embedded) Revoke(_ context.Context, execution string) (revoked []*Session, err error) {
	err = e.db.update(func(t table) (err error) {
		revoked, err = transaction{t}.revoke(execution, e.now())
		return err
	})
	e.evict(revoked) // even after an error: a commit can fail late
	return revoked, err
}

func (e *embedded) List(_ context.Context, query Query) (page []*Session, next string, err error) {
	from, err := query.from()
	if err != nil {
		return nil, "", err
	}
	err = e.db.view(func(t table) (err error) {
		page, next, err = transaction{t}.list(query, from, e.now())
		return err
	})
	return page, base64.RawURLEncoding.EncodeToString([]byte(next)), err
}

func (e *embedded) sweepOrWarn() {
	for {
		var removed []*Session
		err := e.db.update(func(t table) (err error) {
			removed, err = transaction{t}.removeExpired(e.now().Add(-Retention), sweepBatch)
			return err
		})
		e.evict(removed)
		if err != nil {
			slog.Warn("expired sessions stay for now", "error", err)
		}
		if err != nil || len(removed) < sweepBatch {
			return
		}
	}
}

func (e *embedded) Close() error {
	e.stop()
	return errors.Join(e.replay.Close(), e.once.Close(), e.db.Close())
}

// size estimates the memory that s takes in the cache.
func (s *Session) size() int {
	size := 400 + 2*len(s.Execution) + len(s.Subject) + len(s.RootSubject) + len(s.Context) + len(s.Workload) + len(s.Tenant)
	size += len(s.Folders.Workspace) + len(s.Folders.Home)
	for _, list := range [][]string{s.ToolPatterns, s.Ancestors} {
		for _, text := range list {
			size += 16 + len(text)
		}
	}
	return size
}
