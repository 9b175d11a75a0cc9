package audit

import (
	"errors"
	"fmt"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
)

var errSyncFailed = errors.New("the disk failed to store the record")

// Sync returns once the record at index is on the disk. Callers that wait together share one sync.
func (l *Log) Sync(index uint64) error {
	l.syncing.Lock()
	defer l.syncing.Unlock()
	var err error
	switch {
	case index < l.unsafeBelow:
		err = errSyncFailed
	case index >= l.synced:
		err = l.syncAll()
	}
	if err != nil {
		return fmt.Errorf("audit log: %w", err)
	}
	return nil
}

// syncAll flushes every open file. The caller has locked l.syncing, which also keeps a file from being closed under it.
func (l *Log) syncAll() error {
	l.mu.Lock()
	size, current := l.size, l.current
	finished, newName := l.finished, l.newName
	l.finished, l.newName = nil, false
	l.mu.Unlock()

	var err error
	for _, s := range finished {
		err = errors.Join(err, s.file.Sync(), s.file.Close())
	}
	if current != nil {
		err = errors.Join(err, current.file.Sync())
	}
	if newName {
		fileio.SyncFolder(l.dir)
	}
	l.synced = size
	if err != nil {
		// The system reports a failure once, so a later sync says nothing about what has been written by now.
		l.mu.Lock()
		l.unsafeBelow = l.size
		l.mu.Unlock()
	}
	return err
}
