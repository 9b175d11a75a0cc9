package replay

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	// MaxLifetime is how far ahead a use may expire: a window of a day either way, and some slack.
	MaxLifetime = 50 * time.Hour

	// Uses share a file by their expiry, rounded up. A near expiry is rounded finely, so that it is not kept
	// much too long, and a far one coarsely, so that there are few files.
	nearSeconds, nearWidth, farWidth = 900, 30, 3600
)

var (
	// ErrLapsed refuses a use whose expiry has passed, since its first use may be forgotten.
	ErrLapsed = seal.Errorf(seal.TokenExpired, "stale_timestamp", "the time in which this could be used has passed")
	// ErrTooLong means that a use asked to be remembered for more than MaxLifetime.
	ErrTooLong = fmt.Errorf("a single use can be remembered for at most %v", MaxLifetime)
)

// UseKey stands for a digest within a scope.
func UseKey(scope string, digest [32]byte) [keySize]byte {
	sum := sha256.Sum256(append(digest[:], scope...))
	return [keySize]byte(sum[:keySize])
}

// Once remembers single uses, up to MaxEntries. Unlike a [Cache] it knows a second use that
// comes with another expiry. It is safe for concurrent use.
type Once struct {
	now    func() time.Time
	limit  int
	folder *folder // nil when nothing is stored

	mu        sync.Mutex
	used      map[key]struct{} // nil once closed
	groups    map[int64]*group // by the second at which all of its uses have expired
	forgotten spans
	swept     int64
}

type group struct {
	keys []key
	file *bucketFile // nil when nothing is stored
}

// NewOnce returns a memory of uses that ends with the process.
func NewOnce(now func() time.Time) *Once {
	return &Once{now: now, limit: MaxEntries, used: map[key]struct{}{}, groups: map[int64]*group{}}
}

// OpenOnce returns the uses that are stored in dir, which only this process may use.
// With usedBefore, finding nothing there means that everything was lost.
func OpenOnce(dir string, usedBefore bool, now func() time.Time) (o *Once, err error) {
	o = NewOnce(now)
	o.folder = &folder{path: dir, spanOf: groupSpan}
	second := now().Unix()
	live := span{second, second + int64(MaxLifetime/time.Second) + 1}
	o.forgotten, err = o.folder.load(usedBefore, second, live, func(stored *bucket) {
		o.groups[stored.start] = &group{file: stored.file, keys: slices.Collect(maps.Keys(stored.seen))}

		maps.Copy(o.used, stored.seen)
	})
	if err == nil {
		err = o.sweep(second)
	}
	if err != nil {
		return nil, errors.Join(fmt.Errorf("record of single uses: %w", err), o.Close())
	}
	return o, nil
}

// Use reports whether this is the first use of digest within scope, which it then remembers
// at least until expires. By then the operating system has the entry.
// notBefore is the earliest time of a first use. A loss of data before that time does not refuse this use.
func (o *Once) Use(scope string, digest [32]byte, notBefore, expires time.Time) (first bool, err error) {
	entry := key(UseKey(scope, digest))
	o.mu.Lock()
	defer o.mu.Unlock()
	now := o.now()
	switch {
	case o.used == nil:
		return false, errClosed
	case !expires.After(now):
		return false, ErrLapsed
	case expires.Sub(now) > MaxLifetime:
		return false, ErrTooLong
	case o.forgotten.contain(expires.Unix()):
		return false, ErrForgotten
	case o.folder != nil && o.folder.lost.contain(expires.Unix()) && notBefore.Unix() <= o.folder.lostAt:
		return false, ErrLost
	}
	first, err = o.add(entry, expires.Unix(), now.Unix())
	if err != nil {
		return false, fmt.Errorf("record of single uses: %w", err)
	}
	return first, nil
}

func (o *Once) add(entry key, expires, now int64) (bool, error) {
	if err := o.sweep(now); err != nil {
		return false, err
	}
	if _, used := o.used[entry]; used {
		return false, nil
	}
	if len(o.used) >= o.limit {
		return false, ErrFull
	}
	width := int64(nearWidth)
	if expires-now > nearSeconds {
		width = farWidth
	}
	g, err := o.group(expires - expires%width + width)
	if err == nil {
		err = g.file.append(entry)
	}
	if err != nil {
		return false, err
	}
	o.used[entry] = struct{}{}
	g.keys = append(g.keys, entry)
	return true, nil
}

func (o *Once) group(end int64) (*group, error) {
	if g := o.groups[end]; g != nil {
		return g, nil
	}
	file, err := o.folder.create(end)
	if err != nil {
		return nil, err
	}
	o.groups[end] = &group{file: file}
	return o.groups[end], nil
}

// groupSpan returns the expiries that a group can contain.
func groupSpan(end int64) span {
	if end%farWidth == 0 {
		return span{end - farWidth, end}
	}
	return span{end - nearWidth, end}
}

// sweep drops the groups that have expired, each only once its seconds are stored as forgotten.
func (o *Once) sweep(now int64) error {
	if o.swept == now {
		return nil
	}
	o.swept = now
	for end, g := range o.groups {
		if end+graceSeconds > now {
			continue
		}
		o.forgotten = o.forgotten.with(groupSpan(end))
		if g.file != nil {
			_ = g.file.Close() // nothing in it is needed any more
			if err := o.folder.forget(o.forgotten, end); err != nil {
				return err
			}
		}
		for _, entry := range g.keys {
			delete(o.used, entry)
		}
		delete(o.groups, end)
	}
	return nil
}

// Len is how many uses are remembered.
func (o *Once) Len() int {
	o.mu.Lock()
	defer o.mu.Unlock()
	return len(o.used)
}

// Close flushes the files to the disk. Later calls of Use fail.
func (o *Once) Close() (err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, g := range o.groups {
		err = errors.Join(err, g.file.syncAndClose())
	}
	o.used, o.groups = nil, nil
	return err
}
