package audit

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
	"github.com/seal-pdp/seal-pdp/internal/evidence"
)

const (
	// statEvery is the least time between two checks that the current file is still in place.
	statEvery = time.Millisecond
	// maxPending bounds the records that wait to enter the tree.
	maxPending = 1 << 18
)

var (
	errClosed = errors.New("the audit log is closed")
	errBehind = errors.New("its tree has fallen too far behind")
)

var lineBuffers = sync.Pool{New: func() any { return new([]byte) }}

// Log is a [Sink] that appends to numbered files in one folder, and makes each record a leaf of a
// Merkle tree. A writer only hashes its line and appends it; the tree grows, and is signed, behind it.
//
// Its locks are taken in the order signing, syncing or growing, mu.
type Log struct {
	dir     string
	id      string
	options Options
	sampler *sampler
	stop    func()
	// wake tells growWhenWoken that pending is no longer empty.
	wake chan struct{}
	// takesTurns is set by [OpenTurn].
	takesTurns bool

	// mu orders the lines. Records are encoded and hashed outside it.
	mu        sync.Mutex
	current   *segment   // nil when the next write has to start a file
	finished  []*segment // not yet synced and closed
	newName   bool       // the folder has not been synced since a file began
	sequence  uint64
	size      uint64
	pending   []leaf
	treeFault error
	lastStat  time.Time
	lost      int // records refused since the last good write
	closed    bool

	syncing     sync.Mutex
	synced      uint64 // the records before it have been through a sync
	unsafeBelow uint64 // the records before it may have been through a sync that failed

	growing sync.Mutex
	tree    tree
	spare   []leaf

	signing  sync.Mutex
	signedAt time.Time
	head     atomic.Pointer[evidence.Head]
}

// Open continues the log in dir, and creates both if need be.
func Open(dir string, options Options) (*Log, error) {
	l := newLog(dir, options)
	if err := l.resume(); err != nil {
		return nil, fmt.Errorf("audit log: %w", errors.Join(err, l.closeFiles()))
	}
	l.start()
	return l, nil
}

func newLog(dir string, options Options) *Log {
	options = options.withDefaults()
	return &Log{dir: dir, options: options, sampler: newSampler(options.Settings), wake: make(chan struct{}, 1)}
}

// ID names the log. It lasts as long as the folder.
func (l *Log) ID() string { return l.id }

// Write hands the record to the operating system, so that it outlives a crash of this process,
// and sets its Place. With [Settings.Sync] it also waits for the disk.
func (l *Log) Write(record *Record) error {
	buffer := lineBuffers.Get().(*[]byte)
	defer lineBuffers.Put(buffer)
	line := record.appendLine((*buffer)[:0])
	*buffer = line
	if !l.sampler.admit(record, len(line)) {
		record.Place = Place{Omitted: true}
		return nil
	}
	row := evidence.RowHash(line[:len(line)-1])

	l.mu.Lock()
	err := l.ready()
	if err == nil && record.Seal.late(l.size) {
		l.mu.Unlock()
		return ErrLate
	}
	if err == nil {
		record.Place = Place{Index: l.size, RowHash: row}
		err = l.append(line, row)
	}
	if err != nil {
		l.lost++
	}
	l.mu.Unlock()

	if err != nil {
		return fmt.Errorf("audit log: %w", err)
	}
	if l.options.Sync {
		return l.Sync(record.Place.Index)
	}
	return nil
}

// Healthy reports why the log cannot be written. After a failure it tries again by itself,
// because a server that is not ready gets no calls that would.
func (l *Log) Healthy() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.ready(); err != nil {
		return fmt.Errorf("audit log: %w", err)
	}
	return nil
}

func (l *Log) ready() error {
	switch {
	case l.closed:
		return errClosed
	case l.treeFault != nil:
		return l.treeFault
	case len(l.pending) >= maxPending:
		return errBehind
	}
	if err := l.prepare(); err != nil || l.lost == 0 {
		return err
	}
	notice := Record{Event: AuditResumed, Count: l.lost, Detail: fmt.Sprintf("records that could not be written: %d", l.lost)}
	line := notice.appendLine(nil)
	if err := l.append(line, evidence.RowHash(line[:len(line)-1])); err != nil {
		return err
	}
	l.lost = 0
	return nil
}

func (l *Log) append(line []byte, row evidence.Hash) error {
	if err := l.current.append(line); err != nil {
		return err
	}
	l.size++
	l.pending = append(l.pending, leaf{row, l.current.name, l.current.size})
	if len(l.pending) == 1 {
		periodic.Wake(l.wake)
	}
	return nil
}

// prepare makes sure that the current file has room and is still in the folder.
func (l *Log) prepare() error {
	if l.current != nil {
		usable := true
		if time.Since(l.lastStat) >= statEvery {
			usable = l.current.inPlace()
			l.lastStat = time.Now()
		}
		if usable && (l.current.size < l.options.FileSize || l.current.torn) {
			return l.current.mend()
		}
		l.finish()
	}
	if err := os.MkdirAll(l.dir, 0o700); err != nil {
		return err
	}
	if err := l.markWriting(); err != nil {
		return err
	}
	next, err := createSegment(l.dir, l.sequence+1)
	if err != nil {
		return err
	}
	l.current, l.newName = next, true
	l.sequence++
	return nil
}

// finish leaves the current file to the next sync, which takes too long for calls to wait for.
func (l *Log) finish() {
	if l.current != nil {
		l.finished = append(l.finished, l.current)
		l.current = nil
	}
}

func (l *Log) markWriting() error {
	return os.WriteFile(filepath.Join(l.dir, writingFile), nil, 0o600)
}

// Close signs a last tree head. Later writes fail.
func (l *Log) Close() error {
	l.stop()
	l.reportOmitted()
	l.mu.Lock()
	closedBefore := l.closed
	torn := l.current != nil && l.current.mend() != nil
	l.closed = true
	l.mu.Unlock()
	if closedBefore {
		return nil
	}
	head, err := l.Head(context.Background())
	if err != nil {
		// The records are on the disk or with the system, so this is no worse than a crash.
		l.options.Log.Error("the audit log ends without a tree head; the next start signs one", "error", err)
	} else if !torn {
		l.options.Log.Info("the audit log is closed", "log_id", l.id, "tree_head", string(head.Signed))
		_ = os.Remove(filepath.Join(l.dir, writingFile)) // If it stays, the log only looks as if it had crashed.
	}
	return l.closeFiles()
}

func (l *Log) closeFiles() error {
	l.mu.Lock()
	l.finish()
	l.mu.Unlock()
	l.syncing.Lock()
	err := l.syncAll()
	l.syncing.Unlock()
	l.growing.Lock()
	defer l.growing.Unlock()
	return errors.Join(err, l.tree.close())
}
