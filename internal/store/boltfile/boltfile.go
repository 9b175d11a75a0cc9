// Package boltfile opens bbolt databases so that damage is found and named.
//
// bbolt checks only its two meta pages, falls back to the older in silence, and panics on other damage.
// So the whole file is inspected before bbolt sees it, against a checksum that every transaction keeps.
package boltfile

import (
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"strconv"
	"sync"
	"sync/atomic"
	"time"

	"go.etcd.io/bbolt"
	bolterrors "go.etcd.io/bbolt/errors"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
)

const (
	// formatVersion adds the checksum to version 1, which is migrated when it is opened.
	formatVersion = 2
	checkEvery    = time.Second
)

// DB is safe for concurrent use. A change is on the disk before its call returns.
type DB struct {
	path       string
	metaBucket string
	bolt       *bbolt.DB
	file       *os.File // bbolt's own
	mark       *os.File
	stop       func()
	// mirrored is the newest transaction that both meta pages and the mark file name.
	mirrored atomic.Uint64
	damage   atomic.Pointer[error]

	mu      sync.Mutex
	writers int
	known   fs.FileInfo // the file as the last writer left it
}

// Open opens or creates the database at path. It keeps the format version and the checksum in metaBucket.
func Open(path, metaBucket string) (*DB, error) {
	db := &DB{path: path, metaBucket: metaBucket}
	newest, err := readMark(path)
	if err != nil {
		return nil, err
	}
	if _, err := os.Stat(path); errors.Is(err, fs.ErrNotExist) && !WasCreated(path) {
		if err := create(path); err != nil {
			return nil, fmt.Errorf("cannot create %s: %w", path, err)
		}
	}
	found, err := db.verify(newest)
	if err != nil {
		return nil, err
	}
	if newest == 0 && found.version == formatVersion {
		slog.Warn("a mark is missing or damaged, so an older copy of its database would not be noticed", "file", markPath(path))
	}
	if err := db.open(); err != nil {
		return nil, err
	}
	if err := db.prepare(found); err != nil {
		return nil, errors.Join(fmt.Errorf("%s: %w", path, err), db.closeFiles())
	}
	db.stop = periodic.Start(checkEvery, func() { _ = db.check() }) // Damage reports the outcome.
	return db, nil
}

// create gives the file its name only once it is whole, so that an empty file is always damage.
func create(path string) error {
	draft := path + ".new"
	if err := os.RemoveAll(draft); err != nil {
		return err
	}
	empty, err := bbolt.Open(draft, fileio.Private, nil)
	if err != nil {
		return err
	}
	if err := empty.Close(); err != nil {
		return err
	}
	defer fileio.SyncFolder(filepath.Dir(path))
	return os.Rename(draft, path)
}

func (db *DB) open() (err error) {
	keepFile := func(name string, flag int, mode fs.FileMode) (*os.File, error) {
		file, err := os.OpenFile(name, flag, mode)
		db.file = file
		return file, err
	}
	options := &bbolt.Options{Timeout: time.Second, FreelistType: bbolt.FreelistMapType, OpenFile: keepFile}
	db.bolt, err = bbolt.Open(db.path, fileio.Private, options)
	if errors.Is(err, bolterrors.ErrTimeout) {
		return fmt.Errorf("%s is in use by another process", db.path)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", db.path, err)
	}
	db.bolt.MaxBatchDelay = time.Millisecond
	return nil
}

// prepare migrates an older format. Its transaction also mends a damaged meta page.
func (db *DB) prepare(found contents) (err error) {
	db.known, err = db.file.Stat()
	if err != nil {
		return err
	}
	return db.Update(func(tx *Tx) error {
		tx.sum = found.sum
		return tx.Put(db.metaBucket, []byte(versionKey), []byte(strconv.Itoa(formatVersion)))
	})
}

// verify inspects the file, whose last transaction must have the id newest or a higher one.
func (db *DB) verify(newest uint64) (found contents, err error) {
	file, err := os.Open(db.path)
	if errors.Is(err, fs.ErrNotExist) {
		return found, db.damaged("it is missing")
	}
	if err != nil {
		return found, err
	}
	defer file.Close() //nolint:errcheck // It is only read.
	info, err := file.Stat()
	if err != nil {
		return found, err
	}
	found, err = inspect(file, info.Size(), db.metaBucket)
	switch {
	case err != nil:
		return found, db.damaged(err.Error())
	case found.storedSum != "" && found.storedSum != formatSum(found.sum):
		return found, db.damaged("its records do not match their checksum")
	case found.txid < newest:
		return found, db.damaged("it lacks the newest changes that were made to it")
	case found.entries == 0:
		return found, nil
	case found.version == formatVersion && found.storedSum == "":
		return found, db.damaged("its checksum is missing")
	case found.badMeta && found.version < formatVersion:
		return found, db.damaged("a meta page is unreadable, and may have held the newest change")
	case found.badMeta:
		slog.Warn("a meta page of a database is damaged or torn, and its copy is used; check the disk", "file", db.path)
	}
	return found, statedir.CheckVersion(db.path, found.version, formatVersion)
}

func (db *DB) damaged(cause string) error {
	return fmt.Errorf("%s is damaged: %s. With pdp stopped, remove it or put a backup in its place, and remove %s; "+
		"what it held beyond that backup is then lost, revocations included", db.path, cause, markPath(db.path))
}

// Damage returns the damage that was found while the database was open, or nil. Nothing works after that.
func (db *DB) Damage() error {
	if err := db.damage.Load(); err != nil {
		return *err
	}
	return nil
}

// check inspects the file again if something else has written to it.
func (db *DB) check() error {
	db.mu.Lock()
	defer db.mu.Unlock()
	if err := db.Damage(); err != nil || db.writers > 0 {
		return err
	}
	info, err := os.Stat(db.path)
	switch {
	case errors.Is(err, fs.ErrNotExist), err == nil && !os.SameFile(info, db.known):
		err = db.damaged("it was removed or replaced while in use")
	case err != nil:
		return err
	case info.Size() == db.known.Size() && info.ModTime().Equal(db.known.ModTime()):
		return nil
	default:
		_, err = db.verify(db.mirrored.Load())
	}
	if err == nil {
		db.known = info
		return nil
	}
	if _, unopened := errors.AsType[*fs.PathError](err); !unopened {
		slog.Error("calls that need a damaged database are denied", "error", err)
		db.damage.Store(new(err))
	}
	return err
}

// View runs read in a transaction that cannot write.
func (db *DB) View(read func(*Tx) error) error {
	if err := db.check(); err != nil {
		return err
	}
	return db.bolt.View(func(tx *bbolt.Tx) error { return read(&Tx{bolt: tx}) })
}

// Update runs change in a transaction, which an error rolls back.
func (db *DB) Update(change func(*Tx) error) error { return db.write(db.bolt.Update, change) }

// Batch is Update that lets concurrent changes share one flush to the disk. It may run change more than once.
func (db *DB) Batch(change func(*Tx) error) error { return db.write(db.bolt.Batch, change) }

func (db *DB) write(commit func(func(*bbolt.Tx) error) error, change func(*Tx) error) error {
	if err := db.check(); err != nil {
		return err
	}
	db.countWriter(1)
	defer db.countWriter(-1)
	if err := commit(func(tx *bbolt.Tx) error { return keepingSum(tx, db.metaBucket, change) }); err != nil {
		return err
	}
	return db.mirrorMeta()
}

func (db *DB) countWriter(delta int) {
	db.mu.Lock()
	defer db.mu.Unlock()
	db.writers += delta
	if db.writers > 0 {
		return
	}
	if info, err := db.file.Stat(); err == nil {
		db.known = info
	}
}

// mirrorMeta copies the newest meta page over the older, so that falling back to the other undoes nothing.
// It needs no flush: a power cut that loses or tears the copy leaves the original.
func (db *DB) mirrorMeta() error {
	tx, err := db.bolt.Begin(true) // for the write lock
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // It has changed nothing.
	newest := int64(tx.ID() - 1)
	txid := uint64(max(0, newest))
	if txid == db.mirrored.Load() {
		return nil
	}
	var meta [metaSize]byte
	pageSize := int64(db.bolt.Info().PageSize)
	if _, err := db.file.ReadAt(meta[:], newest%2*pageSize+headerSize); err != nil {
		return err
	}
	if _, err := db.file.WriteAt(meta[:], (newest+1)%2*pageSize+headerSize); err != nil {
		return err
	}
	if err := db.writeMark(txid); err != nil {
		return err
	}
	db.mirrored.Store(txid)
	return nil
}

// Close closes the file.
func (db *DB) Close() error {
	db.stop()
	return db.closeFiles()
}

func (db *DB) closeFiles() error {

	_ = db.mark.Close() // It may be nil. A mark that is behind does no harm.
	return db.bolt.Close()
}
