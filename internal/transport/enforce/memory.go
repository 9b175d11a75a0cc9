package enforce

import (
	"context"
	"sync"
	"time"
)

const (
	// sharedBytes bounds the memory of all open calls, unless --max-body needs more.
	sharedBytes = 192 << 20
	// freeBytes of each call are not counted, so that ordinary calls never compete.
	freeBytes = 16 << 10
	// roomPollInterval is how often a waiting call checks whether other subjects have freed memory.
	roomPollInterval = 250 * time.Millisecond
)

// subject is the unit among which memory is shared. A child session has its parent's subject.
type subject struct{ tenant, name string }

// memory shares bytes among subjects. Each may use a third of what the others leave.
type memory struct {
	size int

	mu   sync.Mutex
	used int
	// shares has an entry only for a subject that uses any.
	shares map[subject]*portion
}

// portion is what one subject uses.
type portion struct {
	used int
	// overdrawn is the one claim that may grow beyond the share. Without it, replies that are each
	// half read would wait for one another for ever.
	overdrawn *claim
	// freed is closed when the subject gives bytes back. It is nil while nobody waits.
	freed chan struct{}
}

func newMemory(maxBody int) *memory {
	return &memory{size: max(sharedBytes, 48*maxBody), shares: map[subject]*portion{}}
}

// claim is what one call uses. It is for one goroutine.
type claim struct {
	memory *memory
	owner  subject
	bytes  int
}

// resize sets what the call uses, if there is room. If there is none, freed may be a channel to wait on.
func (c *claim) resize(bytes int, mayOverdraw bool) (ok bool, freed <-chan struct{}) {
	more := max(0, bytes-freeBytes) - c.bytes
	if more == 0 {
		return true, nil
	}
	m := c.memory
	m.mu.Lock()
	defer m.mu.Unlock()
	s := m.shares[c.owner]
	if s == nil {
		s = &portion{}
	}
	others := m.used - s.used
	switch within := s.used+more <= (m.size-others)/3; {
	case within && s.overdrawn == c:
		s.overdrawn = nil
	case within, more < 0:
	// The last eighth is for subjects that keep to their share.
	case mayOverdraw && (s.overdrawn == nil || s.overdrawn == c) && m.used+more <= m.size-m.size/8:
		s.overdrawn = c
	default:
		if s.freed == nil {
			s.freed = make(chan struct{})
		}
		return false, s.freed
	}
	c.bytes += more
	s.used += more
	m.used += more
	if c.bytes == 0 && s.overdrawn == c {
		s.overdrawn = nil
	}
	if more < 0 && s.freed != nil {
		close(s.freed)
		s.freed = nil
	}
	if s.used == 0 {
		delete(m.shares, c.owner)
	} else {
		m.shares[c.owner] = s
	}
	return true, nil
}

// await is resize for a reply, which may overdraw, and which waits for room for at most timeout.
func (c *claim) await(ctx context.Context, bytes int, timeout time.Duration) bool {
	ok, freed := c.resize(bytes, true)
	if ok || timeout == 0 {
		return ok
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()
	poll := time.Tick(roomPollInterval)
	for !ok {
		select {
		case <-freed:
		case <-poll:
		case <-ctx.Done():
			return false
		}
		ok, freed = c.resize(bytes, true)
	}
	return true
}
