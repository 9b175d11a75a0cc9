package statedir

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"

	"github.com/gofrs/flock"
)

var (
	errOfHooks  = errors.New("it belongs to pdp hook, which a server would lock out; to see it, run `pdp hook console` with this --state")
	errOfServer = errors.New("it belongs to pdp serve; give the hook a --state of its own")
	errStuck    = errors.New("another process has kept its lock for too long; end the pdp process that is stuck")
)

// DefaultForHooks returns pdp-hook, beside the folder that [Default] returns.
func DefaultForHooks() (string, error) {
	path, err := Default()
	return path + "-hook", err
}

// IsForHooks reports whether [OpenTurn] has made the folder.
func IsForHooks(path string) bool {
	stored, err := readFormat(path)
	return err == nil && stored.Hooks
}

// IsForServer reports whether [Open] has made the folder.
func IsForServer(path string) bool {
	stored, err := readFormat(path)
	return err == nil && !stored.Hooks
}

// OpenTurn is [Open] for the state of hooks, at which any number of short processes take turns.
// It waits for the lock until ctx ends. Such a folder has no operator token.
func OpenTurn(ctx context.Context, path string) (*Dir, error) {
	dir, err := openTurn(ctx, path)
	if err != nil {
		return nil, fmt.Errorf("state folder %s: %w", path, err)
	}
	return dir, nil
}

func openTurn(ctx context.Context, path string) (*Dir, error) {
	// A running server never gives up its lock, so there is no use in waiting to find out.
	stored, err := readFormat(path)
	if err == nil && !stored.Hooks {
		return nil, errOfServer
	}
	known := err == nil
	dir := &Dir{}
	dir.path, err = create(path)
	if err != nil {
		return nil, err
	}
	dir.locks, err = lock(dir.path, func(lock *flock.Flock) error { return await(ctx, lock) })
	if err != nil {
		return nil, err
	}
	if known {
		return dir, nil
	}
	if err := dir.checkFormat(true); err != nil {
		return nil, errors.Join(err, dir.Close())
	}
	return dir, nil
}

// await lets the system queue the processes, which polling would wake at random and too late.
func await(ctx context.Context, lock *flock.Flock) error {
	outcome := make(chan error)
	go func() {
		err := lock.Lock()
		select {
		case outcome <- err:
		case <-ctx.Done():
			_ = lock.Close() // Nobody waits for it any more.
		}
	}()
	select {
	case err := <-outcome:
		return err
	case <-ctx.Done():
		return errStuck
	}
}

// folderFormat is the content of format.json.
type folderFormat struct {
	Version int  `json:"version"`
	Hooks   bool `json:"hooks"`
}

func readFormat(folder string) (stored folderFormat, err error) {
	data, err := os.ReadFile(filepath.Join(folder, formatFile))
	if err != nil {
		return stored, err
	}
	err = DecodeVersioned(formatFile, data, formatVersion, &stored)
	return stored, err
}
