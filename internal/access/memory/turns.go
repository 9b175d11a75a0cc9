package memory

import (
	"context"
	"sync"
)

// turns has a lock for each memory that a decision of this process waits for or holds.
type turns struct {
	mu    sync.Mutex
	byKey map[string]*turn
}

type turn struct {
	taken chan struct{}
	users int
}

// AwaitTurn lets the decisions on one memory go one at a time, until end is called. It is for those that read the counts
// of calls: each allowed call changes those, so parallel decisions would keep making each other start again.
func (s *Service) AwaitTurn(ctx context.Context, owner Owner) (end func(), err error) {
	t := s.turns.join(owner.Key)
	select {
	case t.taken <- struct{}{}:
		return func() {
			<-t.taken
			s.turns.leave(owner.Key, t)
		}, nil
	case <-ctx.Done():
		s.turns.leave(owner.Key, t)
		return nil, ctx.Err()
	}
}

func (ts *turns) join(key string) *turn {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	if ts.byKey == nil {
		ts.byKey = map[string]*turn{}
	}
	t := ts.byKey[key]
	if t == nil {
		t = &turn{taken: make(chan struct{}, 1)}
		ts.byKey[key] = t
	}
	t.users++
	return t
}

func (ts *turns) leave(key string, t *turn) {
	ts.mu.Lock()
	defer ts.mu.Unlock()
	t.users--
	if t.users == 0 {
		delete(ts.byKey, key)
	}
}
