// Package records keeps the small, rarely changed values that all replicas must agree on,
// such as a rollback pin. It is a key-value store in which every entry expires.
package records

import (
	"context"
	"errors"
	"time"
)

// Limits that every Store enforces.
const (
	MaxKey   = 1024
	MaxValue = 8 << 20
	// MaxListed is the most entries that a space may contain for List to return them.
	MaxListed = 100_000
)

// Entry is a key and its value.
type Entry struct {
	Key   string
	Value []byte
}

// Store is safe for concurrent use. A space is a fixed name, such as "pins", that groups one
// kind of entry; a key may be a caller's text. Each kind of value carries its own format version.
type Store interface {
	// Get returns nil for an entry that is absent or has expired.
	Get(ctx context.Context, space, key string) ([]byte, error)
	// Swap sets an entry to next for ttl if, and only if, its value is expected.
	// An empty expected means that there is none, and an empty next deletes it.
	Swap(ctx context.Context, space, key string, expected, next []byte, ttl time.Duration) (swapped bool, err error)
	// List returns the entries of a space, by key.
	List(ctx context.Context, space string) ([]Entry, error)
}

var (
	errBounds    = errors.New("a record needs a key of 1 to 1,024 bytes, a value of at most 8 MiB and a lifetime")
	errContended = errors.New("the record kept changing while it was being updated")
	// ErrTooMany is List's error for a space with more than MaxListed entries.
	ErrTooMany = errors.New("there are too many records to list")
)

// CheckSwap refuses the arguments of a Swap that exceed the limits.
func CheckSwap(key string, next []byte, ttl time.Duration) error {
	if key == "" || len(key) > MaxKey || len(next) > MaxValue || len(next) > 0 && ttl < time.Millisecond {
		return errBounds
	}
	return nil
}

const maxAttempts = 64

// Put sets an entry, whatever its value was.
func Put(ctx context.Context, store Store, space, key string, value []byte, ttl time.Duration) error {
	return Update(ctx, store, space, key, ttl, func([]byte) ([]byte, error) { return value, nil })
}

// Delete removes an entry, if it is there.
func Delete(ctx context.Context, store Store, space, key string) error {
	return Put(ctx, store, space, key, nil, 0)
}

// Update replaces an entry with what change makes of it, and calls change again if another writer
// came between. It returns change's error as it is, and then changes nothing.
func Update(ctx context.Context, store Store, space, key string, ttl time.Duration, change func(current []byte) ([]byte, error)) error {
	for range maxAttempts {
		current, err := store.Get(ctx, space, key)
		if err != nil {
			return err
		}
		next, err := change(current)
		if err != nil {
			return err
		}
		if swapped, err := store.Swap(ctx, space, key, current, next, ttl); swapped || err != nil {
			return err
		}
	}
	return errContended
}
