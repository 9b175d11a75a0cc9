package intake

import (
	"context"
	"sync"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
)

// pool is a number of bytes that owners share.
type pool struct {
	size int
	// waitLock lets one waiter at a time look for room, and freed wakes that one.
	waitLock, freed chan struct{}

	mu        sync.Mutex
	used      int
	evictable []*allocation
}

func newPool(size int) *pool {
	return &pool{size: size, waitLock: make(chan struct{}, 1), freed: make(chan struct{}, 1)}
}

// allocation is one owner's part of a pool. A nil allocation has no bytes, and cannot be evicted.
type allocation struct {
	pool  *pool
	since time.Time
	// evict makes the owner let go of its memory. It must not block, or wait for a lock of the owner's.
	evict func()

	// The pool's lock guards these.
	bytes int
	// index is the place in evictable, or -1.
	index int
	ended bool
}

// open starts an allocation of no bytes.
func (p *pool) open(evict func()) *allocation {
	a := &allocation{pool: p, since: time.Now(), evict: evict}
	p.mu.Lock()
	defer p.mu.Unlock()
	a.index = len(p.evictable)
	p.evictable = append(p.evictable, a)
	return a
}

// take starts an allocation and grows it.
func (p *pool) take(bytes int, evict func()) *allocation {
	a := p.open(evict)
	a.grow(bytes)
	return a
}

// grow never waits. Where the bytes do not fit it evicts the costliest owners, which may include this one.
func (a *allocation) grow(bytes int) {
	p := a.pool
	var victims []*allocation
	p.mu.Lock()
	a.add(bytes)
	for p.used > p.size {
		victim := p.costliest(0)
		if victim == nil {
			break
		}
		victim.end()
		victims = append(victims, victim)
	}
	p.mu.Unlock()
	for _, victim := range victims {
		victim.evict()
	}
}

// await grows an allocation once there is room, and reports whether that came before ctx or lost ended.
func (a *allocation) await(ctx context.Context, lost <-chan struct{}, bytes int) bool {
	if a.tryGrow(bytes) {
		return true
	}
	p := a.pool
	select {
	case p.waitLock <- struct{}{}:
		defer func() { <-p.waitLock }()
	case <-ctx.Done():
		return false
	case <-lost:
		return false
	}
	// Owners become slow as time passes, with no event to tell of it.
	poll := time.Tick(slowBody / 10)
	for !a.tryGrow(bytes) {
		select {
		case <-p.freed:
		case <-poll:
		case <-ctx.Done():
			return false
		case <-lost:
			return false
		}
	}
	return true
}

// tryGrow leaves room for three times the bytes that it takes, so that a crowd of large owners
// cannot keep out a smaller one. It evicts only slow owners.
func (a *allocation) tryGrow(bytes int) bool {
	p := a.pool
	for {
		p.mu.Lock()
		if a.ended {
			p.mu.Unlock()
			return false
		}
		if p.used+min(4*bytes, p.size/2+bytes/2) <= p.size || p.used == a.bytes {
			if a.bytes == 0 {
				a.since = time.Now() // The wait was not the owner's slowness.
			}
			a.add(bytes)
			p.mu.Unlock()
			return true
		}
		victim := p.costliest(slowBody)
		if victim == nil {
			p.mu.Unlock()
			return false
		}
		victim.end()
		p.mu.Unlock()
		victim.evict()
	}
}

// costliest returns the owner with the most bytes times age, among those of at least minAge.
func (p *pool) costliest(minAge time.Duration) (found *allocation) {
	now, most := time.Now(), 0.0
	for _, a := range p.evictable {
		age := now.Sub(a.since)
		if cost := float64(a.bytes) * float64(age+1); age >= minAge && cost > most {
			found, most = a, cost
		}
	}
	return found
}

// keep shields the allocation from eviction, and reports whether it came in time.
func (a *allocation) keep() bool {
	if a == nil {
		return true
	}
	a.pool.mu.Lock()
	defer a.pool.mu.Unlock()
	a.unlist()
	return !a.ended
}

// release gives the bytes back, and reports whether the allocation still had them.
func (a *allocation) release() bool {
	if a == nil {
		return true
	}
	a.pool.mu.Lock()
	defer a.pool.mu.Unlock()
	had := !a.ended
	a.end()
	return had
}

// The methods below need the pool's lock.

func (a *allocation) add(bytes int) {
	if !a.ended {
		a.bytes += bytes
		a.pool.used += bytes
	}
}

func (a *allocation) end() {
	a.unlist()
	a.add(-a.bytes)
	a.ended = true
	periodic.Wake(a.pool.freed)
}

func (a *allocation) unlist() {
	if a.index < 0 {
		return
	}
	list := a.pool.evictable
	last := len(list) - 1
	list[a.index] = list[last]
	list[a.index].index = a.index
	list[last] = nil
	a.pool.evictable = list[:last]
	a.index = -1
}
