package enforce

import (
	"context"
	"sync"

	"github.com/seal-pdp/seal-pdp/ratelimit"
)

// slots counts the calls in flight under each capability.
type slots interface {
	// take returns the function that frees the slot, or nil if limit calls are in flight.
	take(ctx context.Context, key ratelimit.Key, limit int) (release func(), err error)
}

// localSlots has an entry only while a call is in flight.
type localSlots struct {
	mu    sync.Mutex
	taken map[ratelimit.Key]int
}

func newLocalSlots() *localSlots { return &localSlots{taken: map[ratelimit.Key]int{}} }

func (s *localSlots) take(_ context.Context, key ratelimit.Key, limit int) (func(), error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.taken[key] >= limit {
		return nil, nil
	}
	s.taken[key]++
	return func() {
		s.mu.Lock()
		defer s.mu.Unlock()
		s.taken[key]--
		if s.taken[key] == 0 {
			delete(s.taken, key)
		}
	}, nil
}
