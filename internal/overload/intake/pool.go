package intake

import (
	"context"
	"sync"
	"time"
)

// pool is a number of bytes that holders share.
type pool struct {
	size int
	// line lets one waiter at a time look for room, and freed wakes that one.
	line, freed chan struct{}

	mu        sync.Mutex
	used      int
	evictable []*hold
}

func newPool(size int) *pool {
	return &pool{size: size, line: make(chan struct{}, 1), freed: make(chan struct{}, 1)}
}

// hold is one holder's part of a pool. A nil hold has nothing, and cannot lose it.
type hold struct {
	pool  *pool
	since time.Time
	// evict makes the holder let go of its memory. It must not block, or wait for a lock of the holder's.
	evict func()

	// The pool's lock guards these.
	bytes int
	// index is the place in evictable, or -1.
	index int
	ended bool
}

// open starts a hold of no bytes.
func (p *pool) open(evict func()) *hold {
	h := &hold{pool: p, since: time.Now(), evict: evict}
	p.mu.Lock()
	defer p.mu.Unlock()
	h.index = len(p.evictable)
	p.evictable = append(p.evictable, h)
	return h
}

// take starts a hold and grows it.
func (p *pool) take(bytes int, evict func()) *hold {
	h := p.open(evict)
	h.grow(bytes)
	return h
}

// grow never waits. Where the bytes do not fit it evicts the costliest holders, which may include h.
func (h *hold) grow(bytes int) {
	p := h.pool
	var victims []*hold
	p.mu.Lock()
	h.add(bytes)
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

// await grows a hold once there is room, and reports whether that came before ctx or lost ended.
func (h *hold) await(ctx context.Context, lost <-chan struct{}, bytes int) bool {
	if h.tryGrow(bytes) {
		return true
	}
	p := h.pool
	select {
	case p.line <- struct{}{}:
		defer func() { <-p.line }()
	case <-ctx.Done():
		return false
	case <-lost:
		return false
	}
	// Holders become slow as time passes, with no event to tell of it.
	again := time.NewTicker(slowBody / 10)
	defer again.Stop()
	for !h.tryGrow(bytes) {
		select {
		case <-p.freed:
		case <-again.C:
		case <-ctx.Done():
			return false
		case <-lost:
			return false
		}
	}
	return true
}

// tryGrow leaves room for three times the bytes that it takes, so that a crowd of large holders
// cannot keep out a smaller one. It evicts only slow holders.
func (h *hold) tryGrow(bytes int) bool {
	p := h.pool
	for {
		p.mu.Lock()
		if h.ended {
			p.mu.Unlock()
			return false
		}
		if p.used+min(4*bytes, p.size/2+bytes/2) <= p.size || p.used == h.bytes {
			if h.bytes == 0 {
				h.since = time.Now() // The wait was not the holder's slowness.
			}
			h.add(bytes)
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

// costliest returns the holder with the most bytes times age, among those of at least minAge.
func (p *pool) costliest(minAge time.Duration) (found *hold) {
	now, most := time.Now(), 0.0
	for _, h := range p.evictable {
		age := now.Sub(h.since)
		if cost := float64(h.bytes) * float64(age+1); age >= minAge && cost > most {
			found, most = h, cost
		}
	}
	return found
}

// keep shields the hold from eviction, and reports whether it came in time.
func (h *hold) keep() bool {
	if h == nil {
		return true
	}
	h.pool.mu.Lock()
	defer h.pool.mu.Unlock()
	h.unlist()
	return !h.ended
}

// release gives the bytes back, and reports whether the hold still had them.
func (h *hold) release() bool {
	if h == nil {
		return true
	}
	h.pool.mu.Lock()
	defer h.pool.mu.Unlock()
	had := !h.ended
	h.end()
	return had
}

// The methods below need the pool's lock.

func (h *hold) add(bytes int) {
	if !h.ended {
		h.bytes += bytes
		h.pool.used += bytes
	}
}

func (h *hold) end() {
	h.unlist()
	h.add(-h.bytes)
	h.ended = true
	select {
	case h.pool.freed <- struct{}{}:
	default:
	}
}

func (h *hold) unlist() {
	if h.index < 0 {
		return
	}
	list := h.pool.evictable
	last := len(list) - 1
	list[h.index] = list[last]
	list[h.index].index = h.index
	list[last] = nil
	h.pool.evictable = list[:last]
	h.index = -1
}
