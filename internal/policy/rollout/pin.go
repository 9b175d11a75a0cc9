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
	// The pin is one small record that replicas poll. Its archive lies beside it, in parts.
	pinSpace, pinKey = "pins", "bundle"
	partSpace        = "pinned-bundles"
	partSize         = 1 << 20
	maxParts         = 128
	pinLifetime      = 365 * 24 * time.Hour
)

// Pin holds a fleet at one revision.
type Pin struct {
	// ID is the id of the request that set it.
	ID       string    `json:"request_id"`
	Revision string    `json:"revision"`
	Digest   string    `json:"digest"`
	PinnedAt time.Time `json:"pinned_at"`
	Reason   string    `json:"reason,omitempty"`
}

// pinRecord has no Pin after an unpinning, which tells that from a store that has lost its data.
type pinRecord struct {
	Version int  `json:"version"`
	Pin     *Pin `json:"pin,omitempty"`
	Parts   int  `json:"parts,omitempty"`
	// Sum is the SHA-256 of the archive that the parts make up.
	Sum string `json:"sum,omitempty"`
	// UnpinnedBy is the id of a request.
	UnpinnedBy string `json:"unpinned_by,omitempty"`
}

func (r pinRecord) partKeys() (keys []string) {
	if r.Pin != nil {
		for i := range min(r.Parts, maxParts) {
			keys = append(keys, r.Pin.ID+"/"+r.Sum+"/"+strconv.Itoa(i))
		}
	}
	return keys
}

func decodePin(stored []byte) (record pinRecord, err error) {
	if stored != nil {
		err = statedir.DecodeVersioned("the rollback pin", stored, pinVersion, &record)
	}
	return record, err
}

type pinStore struct{ records.Store }

// putParts stores an archive, and returns the record that names it.
func (s pinStore) putParts(ctx context.Context, pin *Pin, archive []byte) (pinRecord, error) {
	parts := slices.Collect(slices.Chunk(archive, partSize))
	record := pinRecord{Version: pinVersion, Pin: pin, Parts: len(parts), Sum: archiveSum(archive)}
	for i, key := range record.partKeys() {
		// Under one key, a part that is there already is the same.
		if _, err := s.Swap(ctx, partSpace, key, nil, parts[i], pinLifetime); err != nil {
			return record, err
		}
	}
	return record, nil
}

func (s pinStore) archive(ctx context.Context, record pinRecord) (archive []byte, err error) {
	for _, key := range record.partKeys() {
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
func (s pinStore) replace(ctx context.Context, next pinRecord) error {
	var old pinRecord
	err := records.Update(ctx, s, pinSpace, pinKey, pinLifetime, func(stored []byte) ([]byte, error) {
		old, _ = decodePin(stored) // The operator may replace a record that we cannot read.
		return json.Marshal(next)
	})
	// A write whose answer was lost can meet itself.
	if err != nil || old.Pin != nil && next.Pin != nil && old.Pin.ID == next.Pin.ID {
		return err
	}
	for _, key := range old.partKeys() {
		// A part that stays behind expires.
		_ = records.Update(ctx, s, partSpace, key, pinLifetime, func([]byte) ([]byte, error) { return nil, nil })
	}
	return nil
}

// restore puts a lost pin back, unless an operator has spoken since.
func (s pinStore) restore(ctx context.Context, pin *Pin, archive []byte) error {
	record, err := s.putParts(ctx, pin, archive)
	if err != nil {
		return err
	}
	stored, err := json.Marshal(record)
	if err == nil {
		_, err = s.Swap(ctx, pinSpace, pinKey, nil, stored, pinLifetime)
	}
	return err
}

// replaced reports whether the store now holds something else than this pin.
func (s pinStore) replaced(ctx context.Context, pin *Pin) bool {
	stored, err := s.Get(ctx, pinSpace, pinKey)
	record, _ := decodePin(stored)
	return err == nil && stored != nil && (record.Pin == nil || record.Pin.ID != pin.ID)
}

// renew starts the lifetime of the pin and its archive again, and puts back a part that was lost.
func (s pinStore) renew(ctx context.Context, pin *Pin, archive []byte) error {
	stored, err := s.Get(ctx, pinSpace, pinKey)
	record, _ := decodePin(stored)
	parts := slices.Collect(slices.Chunk(archive, partSize))
	if err != nil || record.Pin == nil || record.Pin.ID != pin.ID {
		return err
	}
	// Another build of pdp may compress the same files to other bytes. Then the stored ones stay.
	ours := record.Sum == archiveSum(archive) && record.Parts == len(parts)
	for i, key := range record.partKeys() {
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
