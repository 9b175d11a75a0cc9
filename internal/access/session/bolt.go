package session

import (
	"bytes"
	"errors"
	"iter"
	"path/filepath"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/replay"
	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
	"github.com/seal-pdp/seal-pdp/internal/store/boltfile"
)

const metaBucket, sessionBucket = "meta", "sessions"

// Bolt is the Store of a single server.
type Bolt interface {
	Store
	// Ready names the damage that the database has taken while it was open, or returns nil.
	Ready() error
}

// OpenBolt opens the store in the file at path, with the folders "replay" and "used" beside it.
// A change to a session is on the disk before its call returns.
func OpenBolt(path string, options ...StoreOption) (Bolt, error) {
	store := newEmbedded(nil, options)
	// The folders come first, so that if the database exists, a missing folder must have been lost.
	folder, usedBefore := filepath.Dir(path), boltfile.WasCreated(path)
	var err error
	store.replay, err = replay.Open(filepath.Join(folder, "replay"), usedBefore, store.now)
	if err != nil {
		return nil, err
	}
	store.once, err = replay.OpenOnce(filepath.Join(folder, "used"), usedBefore, store.now)
	if err != nil {
		return nil, errors.Join(err, store.replay.Close())
	}
	db, err := boltfile.Open(path, metaBucket)
	if err != nil {
		return nil, errors.Join(err, store.replay.Close(), store.once.Close())
	}
	store.db = boltDatabase{db}
	store.sweepOrWarn() // a server that restarts often would never reach the first tick
	store.stop = periodic.Start(sweepEvery, store.sweepOrWarn)
	time.Sleep(store.replay.Pause())
	return store, nil
}

type boltDatabase struct{ *boltfile.DB }

func (d boltDatabase) view(read func(table) error) error {
	return d.View(func(tx *boltfile.Tx) error { return read(boltTable{tx}) })
}

func (d boltDatabase) update(change func(table) error) error {
	return d.Batch(func(tx *boltfile.Tx) error { return change(boltTable{tx}) })
}

type boltTable struct{ tx *boltfile.Tx }

func (t boltTable) get(key string) []byte { return t.tx.Get(sessionBucket, []byte(key)) }
func (t boltTable) put(key string, value []byte) error {
	return t.tx.Put(sessionBucket, []byte(key), value)
}
func (t boltTable) delete(key string) error { return t.tx.Delete(sessionBucket, []byte(key)) }

func (t boltTable) scan(prefix, from string) iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		for key, value := range t.tx.From(sessionBucket, []byte(prefix+from)) {
			if rest, ok := bytes.CutPrefix(key, []byte(prefix)); !ok || !yield(string(rest), value) {
				return
			}
		}
	}
}
