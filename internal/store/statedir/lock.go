package statedir

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"runtime"
	"time"

	"github.com/gofrs/flock"

	"github.com/seal-pdp/seal-pdp/internal/base/setting"
)

const (
	lockFile = "lock"
	// lockTimeout lets a server that was killed a moment ago finish dying.
	lockTimeout = 500 * time.Millisecond
)

var errInUse = errors.New("in use by another pdp process")

type locks []*flock.Flock

// lock takes two locks. The one on a file is what other machines see on a network file system, but deleting
// the file defeats it. The one on the folder itself cannot be deleted without the state.
func lock(folder string, acquire func(*flock.Flock) error) (locks, error) {
	onFile := flock.New(filepath.Join(folder, lockFile))
	if err := acquire(onFile); err != nil {
		return nil, err
	}
	if runtime.GOOS == "windows" { // It cannot lock a folder, and it refuses to delete or rename the open file.
		return locks{onFile}, nil
	}
	onFolder := flock.New(folder, flock.SetFlag(os.O_RDONLY))
	err := acquire(onFolder)
	if errors.Is(err, errInUse) || errors.Is(err, errStuck) {
		return nil, errors.Join(err, onFile.Close())
	}
	if err != nil {
		slog.Warn("this file system cannot lock the state folder itself, so never delete its lock file", "folder", folder, "error", err)
	}
	return locks{onFolder, onFile}, nil
}

func acquire(lock *flock.Flock) error {
	ctx, cancel := context.WithTimeout(context.Background(), lockTimeout)
	defer cancel()
	_, err := lock.TryLockContext(ctx, lockTimeout/20)
	if errors.Is(err, context.DeadlineExceeded) {
		return fmt.Errorf("%w; stop that one, or give this one its own %s", errInUse, setting.Name("--state", "state folder"))
	}
	return err
}

func (l locks) release() (err error) {
	for _, lock := range l {
		err = errors.Join(err, lock.Close())
	}
	return err
}
