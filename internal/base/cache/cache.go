// Package cache keeps recently used values within a budget of bytes.
package cache

import (
	"strings"
	"sync"
)

// Cache has two generations. When the young one has used half the budget the old one is dropped
// whole, so that reading a value in steady use needs only a shared lock.
type Cache[V any] struct {
	mu         sync.RWMutex
	young, old map[string]entry[V]
	used, half int
}

type entry[V any] struct {
	key   string // the cache's own copy: a caller's may be part of a large request
	value V
	size  int
}

// New returns a cache whose entries' sizes add up to at most budget.
func New[V any](budget int) *Cache[V] {
	return &Cache[V]{young: map[string]entry[V]{}, half: budget / 2}
}

// Get returns the value kept under key.
func (c *Cache[V]) Get(key string) (V, bool) {
	c.mu.RLock()
	found, ok := c.young[key]
	aging := false
	if !ok {
		_, aging = c.old[key]
	}
	c.mu.RUnlock()
	if !aging {
		return found.value, ok
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	found, ok = c.old[key]
	if ok {
		c.insert(found)
	} else {
		found, ok = c.young[key]
	}
	return found.value, ok
}

// Put keeps value, which with its key takes about size bytes.
func (c *Cache[V]) Put(key string, value V, size int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.insert(entry[V]{strings.Clone(key), value, size})
}

// Delete forgets key.
func (c *Cache[V]) Delete(key string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.remove(key)
}

func (c *Cache[V]) insert(e entry[V]) {
	c.remove(e.key)
	if e.size > c.half {
		return
	}
	if c.used+e.size > c.half {
		c.old = c.young
		c.young = map[string]entry[V]{}
		c.used = 0
	}
	c.young[e.key] = e
	c.used += e.size
}

func (c *Cache[V]) remove(key string) {
	c.used -= c.young[key].size
	delete(c.young, key)
	delete(c.old, key)
}
