package enforce

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	// livenessInterval is how long an open reply can outlast its caller's session. The store is asked,
	// since only it knows of a revocation at another replica.
	livenessInterval = time.Second
	livenessTimeout  = 2 * time.Second
	// livenessGrace is how long open replies go on while the store fails, so that a failover ends none.
	livenessGrace = 10 * time.Second
)

var errSessionUnknown = seal.Errorf(seal.ExecutionFailed, "store_unavailable",
	"the store that holds the caller's session cannot be read")

// asInterruption rewords the end of a session during a call. If a client were told that its session had
// expired, it would get a new one and repeat a call that the tool may have run. No client repeats a call
// after a revocation, so that cause is kept.
func (x *Exchange) asInterruption(cause *seal.Error) *seal.Error {
	lapsed := cause.Reason == "session_expired" || cause.Code == seal.SessionNotFound || cause == errSessionUnknown
	if !lapsed || x.Listens() {
		return cause
	}
	return seal.Errorf(seal.ExecutionFailed, "call_interrupted", "the call was cut off, and the tool may have run it: %s", cause.Message)
}

// SessionCheck returns a *[seal.Error] once a session has been revoked or has expired, or an ancestor has.
// Any other error means that the store failed.
type SessionCheck func() error

func sessionCheck(store session.Store, execution string) SessionCheck {
	return func() error {
		ctx, cancel := context.WithTimeout(context.Background(), livenessTimeout)
		defer cancel()
		own, err := store.Fetch(ctx, execution)
		if err == nil {
			err = own.CheckActive(time.Now())
		}
		if err != nil {
			return err
		}
		// A replica that revokes a family in Redis can die before it has marked the descendants.
		for _, id := range own.Ancestors {
			ancestor, err := store.Fetch(ctx, id)
			if err != nil {
				return err
			}
			if err := ancestor.CheckActive(time.Now()); err != nil {
				return err
			}
		}
		return nil
	}
}

// liveness watches each session that has a request in flight, once for all of its requests.
// A request that ends within livenessInterval costs the store nothing.
type liveness struct {
	store           session.Store
	interval, grace time.Duration

	mu      sync.Mutex
	watches map[string]*watch
}

type watch struct {
	// sessionCtx ends with the session, and its cause is then a *seal.Error.
	sessionCtx context.Context
	end        context.CancelCauseFunc
	timer      *time.Timer
	users      int
	// confirmed is when the store last showed the session as active.
	confirmed time.Time
}

func newLiveness(store session.Store) *liveness {
	return &liveness{store: store, interval: livenessInterval, grace: livenessGrace, watches: map[string]*watch{}}
}

func (l *liveness) join(execution string) (sessionCtx context.Context, leave func()) {
	l.mu.Lock()
	defer l.mu.Unlock()
	w := l.watches[execution]
	if w == nil {
		w = &watch{confirmed: time.Now()}
		w.sessionCtx, w.end = context.WithCancelCause(context.Background())
		w.timer = time.AfterFunc(l.interval, func() { l.check(execution, w) })
		l.watches[execution] = w
	}
	w.users++
	return w.sessionCtx, func() {
		l.mu.Lock()
		defer l.mu.Unlock()
		w.users--
		if w.users == 0 && l.watches[execution] == w {
			w.timer.Stop()
			delete(l.watches, execution)
		}
	}
}

func (l *liveness) check(execution string, w *watch) {
	err := sessionCheck(l.store, execution)()
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.watches[execution] != w {
		return
	}
	cause, ended := errors.AsType[*seal.Error](err)
	switch {
	case err == nil:
		w.confirmed = time.Now()
	case !ended && time.Since(w.confirmed) > l.grace:
		cause = errSessionUnknown
	}
	if cause == nil {
		w.timer.Reset(l.interval)
		return
	}
	delete(l.watches, execution)
	w.end(cause)
}

// hasSession reports whether an allowed caller has a session. Only SEAL knows of sessions.
func (x *Exchange) hasSession() bool { return x.Decision.Allow && x.format() == format.SEAL }

// WatchSession returns a context that ends, with a *[seal.Error] as its cause, when the caller's session does.
// The transport then has to end the request. It calls stop once, when the request is over.
func (x *Exchange) WatchSession() (sessionCtx context.Context, stop func()) {
	if !x.hasSession() {
		return context.Background(), func() {}
	}
	x.sessionCtx, stop = x.enforcer.liveness.join(x.Decision.Caller.Execution)
	return x.sessionCtx, stop
}

// SessionEnded returns why the context of [Exchange.WatchSession] has ended, or nil.
func (x *Exchange) SessionEnded() *seal.Error {
	if x.sessionCtx == nil {
		return nil
	}
	cause, _ := errors.AsType[*seal.Error](context.Cause(x.sessionCtx))
	return cause
}

// SessionCheck is for what outlasts the request. It returns nil if the caller has no session.
func (x *Exchange) SessionCheck() SessionCheck {
	if !x.hasSession() {
		return nil
	}
	return sessionCheck(x.enforcer.Sessions, x.Decision.Caller.Execution)
}
