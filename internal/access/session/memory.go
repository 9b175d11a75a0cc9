package session

import (
	"iter"
	"slices"
	"strings"
	"sync"

	"github.com/seal-pdp/seal-pdp/internal/access/replay"
	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
)

// NewMemory returns a store that ends with the process, for commands that have no state folder.
// Adding a session takes time in proportion to their number, so it suits thousands, not millions.
func NewMemory(options ...StoreOption) Store {
	store := newEmbedded(&memoryDatabase{values: map[string][]byte{}}, options)
	store.replay, store.once = replay.NewMemory(store.now), replay.NewOnce(store.now)
	store.stop = periodic.Start(sweepEvery, store.sweepOrWarn)
	return store
}

// memoryDatabase needs no rollback: its writes cannot fail, and a transaction refuses before it writes.
type memoryDatabase struct {
	mu     sync.RWMutex
	keys   []string // sorted
	values map[string][]byte
}

func (m *memoryDatabase) view(read func(table) error) error {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return read(m)
}

func (m *memoryDatabase) update(change func(table) error) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	return change(m)
}

func (*memoryDatabase) Damage() error { return nil }
func (*memoryDatabase) Close() error  { return nil }

func (m *memoryDatabase) get(key string) []byte { return m.values[key] }

func (m *memoryDatabase) put(key string, value []byte) error {
	if at, found := slices.BinarySearch(m.keys, key); !found {
		m.keys = slices.Insert(m.keys, at, key)
	}
	m.values[key] = value
	return nil
}

func (m *memoryDatabase) delete(key string) error {
	if at, found := slices.BinarySearch(m.keys, key); found {
		m.keys = slices.Delete(m.keys, at, at+1)
	}
	delete(m.values, key)
	return nil
}

func (m *memoryDatabase) scan(prefix, from string) iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		at, _ := slices.BinarySearch(m.keys, prefix+from)
		for _, key := range m.keys[at:] {
			if rest, ok := strings.CutPrefix(key, prefix); !ok || !yield(rest, m.values[key]) {
				return
			}
		}
	}
}
