package rollout

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/store/records"
	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
)

const (
	pinVersion = 1
	// The pin is one small entry that replicas poll. Its archive lies beside it, in parts.
	pinSpace, pinKey = "pins", "bundle"
	partSpace        = "pinned-bundles"
	partSize         = 1 << 20
	maxParts         = 128
	pinLifetime      = 365 * 24 * time.Hour
)

// Pin keeps every replica at one revision.
type Pin struct {
	// ID is the id of the request that set it.
	ID       string    `json:"request_id"`
	Revision string    `json:"revision"`
	Digest   string    `json:"digest"`
	PinnedAt time.Time `json:"pinned_at"`
	Reason   string    `json:"reason,omitempty"`
}

// storedPin has no Pin after an unpinning, which tells that from a store that has lost its data.
type storedPin struct {
	Version int  `json:"version"`
	Pin     *Pin `json:"pin,omitempty"`
	Parts   int  `json:"parts,omitempty"`
	// Sum is the SHA-256 of the archive that the parts make up.
	Sum string `json:"sum,omitempty"`
	// UnpinnedBy is the id of a request.
	UnpinnedBy string `json:"unpinned_by,omitempty"`
}

func (r storedPin) partKeys() (keys []string) {
	if r.Pin != nil {
		for i := range min(r.Parts, maxParts) {
			keys = append(keys, r.Pin.ID+"/"+r.Sum+"/"+strconv.Itoa(i))
		}
	}
	return keys
}

func decodePin(stored []byte) (entry storedPin, err error) {
	if stored != nil {
		err = statedir.DecodeVersioned("the rollback pin", stored, pinVersion, &entry)
	}
	return entry, err
}

type pinStore struct{ records.Store }

// putParts stores an archive, and returns the entry that names it.
func (s pinStore) putParts(ctx context.Context, pin *Pin, archive []byte) (storedPin, error) {
	parts := slices.Collect(slices.Chunk(archive, partSize))
	entry := storedPin{Version: pinVersion, Pin: pin, Parts: len(parts), Sum: archiveSum(archive)}
	for i, key := range entry.partKeys() {
		// Under one key, a part that is there already is the same.
		if _, err := s.Swap(ctx, partSpace, key, nil, parts[i], pinLifetime); err != nil {
			return entry, err
		}
	}
	return entry, nil
}

func (s pinStore) archive(ctx context.Context, entry storedPin) (archive []byte, err error) {
	for _, key := range entry.partKeys() {
		part, err := s.Get(ctx, partSpace, key)
		if err != nil {
			return nil, err
		} else if part == nil {
			return nil, errors.New("the store no longer has its content")
		}
		archive = append(archive, part...)
	}
	return archive, nil
}

// replace stores next whatever is there, and deletes the old pin's archive.
func (s pinStore) replace(ctx context.Context, next storedPin) error {
	var old storedPin
	err := records.Update(ctx, s, pinSpace, pinKey, pinLifetime, func(stored []byte) ([]byte, error) {
		old, _ = decodePin(stored) // The operator may replace an entry that we cannot read.
		return json.Marshal(next)
	})
	// If the answer to a write was lost, the retry finds the new pin as the old one. Its archive must stay.
	if err != nil || old.Pin != nil && next.Pin != nil && old.Pin.ID == next.Pin.ID {
		return err
	}
	for _, key := range old.partKeys() {
		// A part that stays behind expires.
		_ = records.Delete(ctx, s, partSpace, key)
	}
	return nil
}

// restore puts a lost pin back, unless an operator has pinned or unpinned since.
func (s pinStore) restore(ctx context.Context, pin *Pin, archive []byte) error {
	entry, err := s.putParts(ctx, pin, archive)
	if err != nil {
		return err
	}
	stored, _ := json.Marshal(entry) // It came from JSON, so it encodes.
	_, err = s.Swap(ctx, pinSpace, pinKey, nil, stored, pinLifetime)
	return err
}

// replaced reports whether the store now has something other than this pin.
func (s pinStore) replaced(ctx context.Context, pin *Pin) bool {
	stored, err := s.Get(ctx, pinSpace, pinKey)
	entry, _ := decodePin(stored)
	return err == nil && stored != nil && (entry.Pin == nil || entry.Pin.ID != pin.ID)
}

// renew starts the lifetime of the pin and its archive again, and puts back a part that was lost.
func (s pinStore) renew(ctx context.Context, pin *Pin, archive []byte) error {
	stored, err := s.Get(ctx, pinSpace, pinKey)
	entry, _ := decodePin(stored)
	parts := slices.Collect(slices.Chunk(archive, partSize))
	if err != nil || entry.Pin == nil || entry.Pin.ID != pin.ID {
		return err
	}
	// Another build of pdp may compress the same files to other bytes. Then the stored ones stay.
	ours := entry.Sum == archiveSum(archive) && entry.Parts == len(parts)
	for i, key := range entry.partKeys() {
		err := records.Update(ctx, s, partSpace, key, pinLifetime, func(stored []byte) ([]byte, error) {
			if ours {
				return parts[i], nil
			}
			return stored, nil
		})
		if err != nil {
			return fmt.Errorf("the pinned archive: %w", err)
		}
	}
	_, err = s.Swap(ctx, pinSpace, pinKey, stored, stored, pinLifetime)
	return err
}

func archiveSum(archive []byte) string { return fmt.Sprintf("%x", sha256.Sum256(archive)) }
