package records

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
	"github.com/seal-pdp/seal-pdp/internal/store/boltfile"
)

const (
	// sweepInterval is the least time between two sweeps of a space, which its writes set off.
	sweepInterval = time.Minute
	// A stored value is its expiry in Unix milliseconds, and then the entry's value.
	expiryBytes = 8
)

// metaBucket has a name that no space can have.
const metaBucket = "\x00meta"

// Bolt is the Store of a single replica. A Swap is on the disk before it returns.
type Bolt struct {
	db    *boltfile.DB
	swept map[string]time.Time // guarded by the database's write lock
	stop  func()
}

// OpenBolt opens or creates the file at path.
func OpenBolt(path string) (*Bolt, error) {
	db, err := boltfile.Open(path, metaBucket)
	if err != nil {
		return nil, err
	}
	b := &Bolt{db: db, swept: map[string]time.Time{}}
	b.stop = periodic.Start(sweepInterval, func() { _ = b.sweepAll() }) // A failed sweep is tried again.
	return b, nil
}

// Ready names the damage that the file has taken while it was open, or returns nil.
func (b *Bolt) Ready() error { return b.db.Damage() }

// Close closes the file.
func (b *Bolt) Close() error {
	b.stop()
	return b.db.Close()
}

// sweepAll deletes what has expired in spaces that nobody writes to, since an entry may contain a secret.
func (b *Bolt) sweepAll() error {
	return b.db.Update(func(tx *boltfile.Tx) error {
		total := 0
		for _, space := range tx.Buckets() {
			if space == metaBucket {
				continue
			}
			count, err := sweep(tx, space, time.Now())
			if err != nil {
				return err
			}
			total += count
		}
		if total == 0 {
			return errNoChange // Rolling back spares the disk.
		}
		return nil
	})
}

// unexpired returns a stored value without its expiry, or nil if it has expired.
func unexpired(stored []byte, now time.Time) []byte {
	if len(stored) <= expiryBytes || binary.BigEndian.Uint64(stored) <= milliseconds(now) {
		return nil
	}
	return stored[expiryBytes:]
}

func milliseconds(at time.Time) uint64 { return uint64(max(0, at.UnixMilli())) }

// Get implements Store.
func (b *Bolt) Get(_ context.Context, space, key string) (value []byte, err error) {
	err = b.db.View(func(tx *boltfile.Tx) error {
		value = bytes.Clone(unexpired(tx.Get(space, []byte(key)), time.Now()))
		return nil
	})
	return value, err
}

// errNoChange rolls back a transaction that has nothing to write.
var errNoChange = errors.New("nothing has changed")

// Swap implements Store.
func (b *Bolt) Swap(_ context.Context, space, key string, expected, next []byte, ttl time.Duration) (bool, error) {
	if err := CheckSwap(key, next, ttl); err != nil {
		return false, err
	}
	err := b.db.Update(func(tx *boltfile.Tx) error {
		now := time.Now()
		if !bytes.Equal(unexpired(tx.Get(space, []byte(key)), now), expected) {
			return errNoChange // Rolling back spares the disk.
		}
		if now.Sub(b.swept[space]) > sweepInterval {
			b.swept[space] = now
			if _, err := sweep(tx, space, now); err != nil {
				return err
			}
		}
		if len(next) == 0 {
			return tx.Delete(space, []byte(key))
		}
		return tx.Put(space, []byte(key), append(binary.BigEndian.AppendUint64(nil, milliseconds(now.Add(ttl))), next...))
	})
	if errors.Is(err, errNoChange) {
		return false, nil
	}
	return err == nil, err
}

func sweep(tx *boltfile.Tx, space string, now time.Time) (count int, err error) {
	var expired [][]byte
	for key, stored := range tx.From(space, nil) {
		if unexpired(stored, now) == nil {
			expired = append(expired, bytes.Clone(key))
		}
	}
	for _, key := range expired {
		err = errors.Join(err, tx.Delete(space, key))
	}
	return len(expired), err
}

// List implements Store.
func (b *Bolt) List(_ context.Context, space string) (list []Entry, err error) {
	now := time.Now()
	err = b.db.View(func(tx *boltfile.Tx) error {
		for key, stored := range tx.From(space, nil) {
			if value := unexpired(stored, now); value != nil {
				list = append(list, Entry{string(key), bytes.Clone(value)})
			}
			if len(list) > MaxListed {
				return ErrTooMany
			}
		}
		return nil
	})
	return list, err
}
