package enforce

import (
	"context"
	"errors"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/seal"
)

// fixedSessions fails for a session that it lacks.
type fixedSessions struct {
	session.Store
	sessions map[string]*session.Session
}

func (f fixedSessions) Fetch(_ context.Context, execution string) (*session.Session, error) {
	if s := f.sessions[execution]; s != nil {
		return s, nil
	}
	return nil, errors.New("the store is down")
}

func TestAWatchEndsWithItsSession(t *testing.T) {
	later := time.Now().Add(time.Hour)
	l := newLiveness(fixedSessions{sessions: map[string]*session.Session{
		"active":  {ExpiresAt: later},
		"expired": {},
		"revoked": {ExpiresAt: later, RevokedAt: time.Now()},
		"child":   {ExpiresAt: later, Ancestors: []string{"revoked", "active"}},
	}})
	l.interval, l.grace = time.Millisecond, 20*time.Millisecond
	active, leaveActive := l.join("active")
	for execution, reason := range map[string]string{
		"expired": "session_expired", "revoked": "session_revoked", "child": "session_revoked", "unreadable": "store_unavailable",
	} {
		sessionCtx, leave := l.join(execution)
		testbed.Eventually(t, "the end of "+execution, func() bool { return sessionCtx.Err() != nil })
		if cause, ok := errors.AsType[*seal.Error](context.Cause(sessionCtx)); !ok || cause.Reason != reason {
			t.Errorf("%s ended with %v, want %s", execution, context.Cause(sessionCtx), reason)
		}
		leave()
	}
	if leaveActive(); active.Err() != nil || len(l.watches) > 0 {
		t.Errorf("the active session has %v, and %d watches are left", active.Err(), len(l.watches))
	}
}
