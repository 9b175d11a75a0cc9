// Package replay remembers envelopes for as long as their timestamps are fresh.
//
// The timestamp is signed, so a copy always falls into the same bucket as its original,
// and a bucket can be dropped whole once none of its timestamps can pass.
package replay

import (
	"errors"
	"fmt"
	"sync"
	"sync/atomic"
	"time"

	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	// Window is how many seconds a timestamp may lie from the clock.
	Window = 30
	// MaxEntries bounds the cache. It is enough for 100,000 envelopes a second.
	MaxEntries = 4_000_000

	bucketSeconds = 5
	// graceSeconds keeps a bucket through a small correction of the clock.
	graceSeconds = 2
	keySize      = 16
)

// ErrFull means that an envelope was refused because the cache is full.
var ErrFull = fmt.Errorf("the replay record is full: it holds %d envelopes", MaxEntries)

var errClosed = errors.New("the replay record is closed")

// The refusals of an envelope.
var (
	ErrReplay = seal.Errorf(seal.TokenExpired, "replay",
		"this envelope has been seen before; sign a new one, with a new id or timestamp")
	ErrStale = seal.Errorf(seal.TokenExpired, "stale_timestamp",
		"the timestamp is more than %d seconds from the server's clock", Window)
	ErrForgotten = seal.Errorf(seal.TokenExpired, "clock_stepped_back",
		"the server's clock has stepped back to a time whose envelopes it no longer remembers; try again later")
	ErrLost = seal.Errorf(seal.TokenExpired, "store_reset",
		"the server has lost its record of what was used, and this could be from before; sign a new envelope with a new token")
)

// key is half a SHA-256 digest. A collision could only refuse an envelope, never admit one.
type key [keySize]byte

// Cache is safe for concurrent use.
type Cache struct {
	now     func() time.Time
	limit   int64
	entries atomic.Int64
	folder  *folder // nil when nothing is stored
	stop    func()

	mu        sync.RWMutex
	buckets   map[int64]*bucket // by first second
	forgotten spans
	dropped   []int64 // files still to be removed
	closed    bool
}

type bucket struct {
	start int64
	file  *bucketFile // nil when nothing is stored

	mu   sync.Mutex
	seen map[key]struct{} // nil once dropped
}

// NewMemory returns a cache that ends with the process.
func NewMemory(now func() time.Time) *Cache {
	return &Cache{now: now, limit: MaxEntries, stop: func() {}, buckets: map[int64]*bucket{}}
}

// Add remembers an envelope. Of all calls with one digest and timestamp at most one returns nil,
// and by then the operating system has the entry. A refusal is a [*seal.Error] with code 1003.
func (r *Cache) Add(digest [32]byte, timestamp int64) error {
	now := r.now().Unix()
	if timestamp < now-Window || timestamp > now+Window {
		return ErrStale
	}
	if r.entries.Load() >= r.limit {
		r.expire(now)
	}
	b, err := r.bucket(timestamp-timestamp%bucketSeconds, now)
	if err != nil {
		return err
	}
	entry := key(digest[:keySize])
	if err := r.claim(b, entry); err != nil {
		return err
	}
	if err := b.file.append(entry); err != nil {
		r.release(b, entry) // the call is refused, so the same envelope may try again
		return fmt.Errorf("replay record: %w", err)
	}
	return nil
}

func (r *Cache) claim(b *bucket, entry key) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.seen == nil {
		return ErrStale
	}
	if _, seen := b.seen[entry]; seen {
		return ErrReplay
	}
	if r.entries.Add(1) > r.limit {
		r.entries.Add(-1)
		return ErrFull
	}
	b.seen[entry] = struct{}{}
	return nil
}

func (r *Cache) release(b *bucket, entry key) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if b.seen != nil {
		delete(b.seen, entry)
		r.entries.Add(-1)
	}
}

func (r *Cache) bucket(start, now int64) (*bucket, error) {
	r.mu.RLock()
	b := r.buckets[start]
	r.mu.RUnlock()
	if b != nil {
		return b, nil
	}
	r.expire(now)
	r.mu.Lock()
	defer r.mu.Unlock()
	b = r.buckets[start]
	switch {
	case b != nil:
		return b, nil
	case r.closed:
		return nil, errClosed
	case r.forgotten.contain(start):
		return nil, ErrForgotten
	case r.folder != nil && r.folder.lost.contain(start):
		return nil, ErrLost
	}
	file, err := r.folder.create(start)
	if err != nil {
		return nil, fmt.Errorf("replay record: %w", err)
	}
	b = &bucket{start: start, file: file, seen: map[key]struct{}{}}
	r.buckets[start] = b
	return b, nil
}

// expire drops the buckets that can no longer be fresh, and notes their seconds
// in case the clock returns to them.
func (r *Cache) expire(now int64) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for start, b := range r.buckets {
		if start+bucketSeconds+Window+graceSeconds > now {
			continue
		}
		b.mu.Lock()
		r.entries.Add(-int64(len(b.seen)))
		b.seen = nil
		b.mu.Unlock()
		delete(r.buckets, start)
		r.forgotten = r.forgotten.with(span{start, start + bucketSeconds})
		if b.file != nil {
			_ = b.file.Close() // nothing in it is needed any more
			r.dropped = append(r.dropped, start)
		}
	}
}

// Len is how many envelopes the cache has.
func (r *Cache) Len() int { return int(r.entries.Load()) }

// Close flushes the files to the disk. Later calls of Add fail.
func (r *Cache) Close() error {
	r.stop()
	r.mu.Lock()
	defer r.mu.Unlock()
	var err error
	for _, b := range r.buckets {
		err = errors.Join(err, b.file.syncAndClose())
	}
	r.buckets = nil
	r.closed = true
	return err
}
