package replay

import (
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
)

// Open returns the cache that is stored in dir, which only this process may use.
// With usedBefore, finding nothing there means that everything was lost.
func Open(dir string, usedBefore bool, now func() time.Time) (*Cache, error) {
	r := NewMemory(now)
	r.folder = &folder{path: dir, spanOf: func(start int64) span { return span{start, start + bucketSeconds} }}
	second := now().Unix()
	live := span{second - Window - bucketSeconds, second + Window + 1}
	forgotten, err := r.folder.load(usedBefore, second, live, func(b *bucket) {
		r.buckets[b.start] = b
		r.entries.Add(int64(len(b.seen)))
	})
	if err != nil {
		return nil, errors.Join(fmt.Errorf("replay record: %w", err), r.Close())
	}
	r.forgotten = forgotten
	r.expire(second)
	r.stop = periodic.Start(bucketSeconds*time.Second, func() {
		if err := r.tidy(); err != nil {
			slog.Warn("old replay files stay for now", "error", err)
		}
	})
	return r, nil
}

// Pause returns how long to wait before serving, at most five seconds, so that new envelopes are not
// refused for the loss of the present bucket.
func (r *Cache) Pause() time.Duration {
	now := r.now()
	next := now.Truncate(bucketSeconds * time.Second).Add(bucketSeconds * time.Second)
	if !r.folder.lost.contain(now.Unix()) || r.folder.lost.contain(next.Unix()) {
		return 0
	}
	return next.Sub(now)
}

// tidy removes the files of dropped buckets.
func (r *Cache) tidy() error {
	r.expire(r.now().Unix())
	r.mu.RLock()
	dropped, forgotten := r.dropped, r.forgotten
	r.mu.RUnlock()
	if len(dropped) == 0 {
		return nil
	}
	if err := r.folder.forget(forgotten, dropped...); err != nil {
		return err
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.dropped = r.dropped[len(dropped):]
	return nil
}
