// Package statedir owns the state folder: its place, its format version, its lock and the operator's token.
package statedir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
)

const (
	formatVersion = 1
	formatFile    = "format.json"
)

// Dir is a state folder that this process has locked.
type Dir struct {
	path          string
	locks         locks
	operatorToken string
}

// Default returns pdp under the XDG state home; on Windows, under the local application data.
func Default() (string, error) {
	if home := os.Getenv("XDG_STATE_HOME"); filepath.IsAbs(home) {
		return filepath.Join(home, "pdp"), nil
	}
	if data := os.Getenv("LocalAppData"); runtime.GOOS == "windows" && data != "" {
		return filepath.Join(data, "pdp"), nil
	}
	home, err := os.UserHomeDir()
	if err != nil {
		return "", fmt.Errorf("there is no default state folder (%w); name one with --state", err)
	}
	return filepath.Join(home, ".local", "state", "pdp"), nil
}

// Open creates the folder if need be and locks it until Close or the end of the process.
func Open(path string) (*Dir, error) {
	dir, err := open(path)
	if err != nil {
		return nil, fmt.Errorf("state folder %s: %w", path, err)
	}
	return dir, nil
}

func open(path string) (dir *Dir, err error) {
	dir = &Dir{}
	dir.path, err = create(path)
	if err != nil {
		return nil, err
	}
	dir.locks, err = lock(dir.path, acquire)
	if err != nil {
		return nil, err
	}
	err = dir.checkFormat(false)
	if err == nil {
		dir.operatorToken, err = ensureOperatorToken(dir.path)
	}
	if err != nil {
		return nil, errors.Join(err, dir.Close())
	}
	return dir, nil
}

// create makes the folder if need be, and returns its absolute path.
func create(path string) (string, error) {
	if path == "" {
		return "", errors.New("the path is empty")
	}
	path, err := filepath.Abs(path)
	if err != nil {
		return "", err
	}
	if err := os.MkdirAll(path, 0o700); err != nil {
		return "", err
	}
	// A folder with other things in it keeps its mode, and so does a volume that we may not change.
	// Everything that we put there is private by itself.
	if entries, err := os.ReadDir(path); err == nil && len(entries) == 0 {
		_ = os.Chmod(path, 0o700) //nolint:gosec // a folder needs its search bit
	}
	return path, nil
}

// checkFormat gives a new folder to hooks or to a server, and refuses one that belongs to the other.
func (d *Dir) checkFormat(forHooks bool) error {
	stored, err := readFormat(d.path)
	switch {
	case errors.Is(err, fs.ErrNotExist) && forHooks:
		return fileio.ReplaceJSON(d.Path(formatFile), folderFormat{Version: formatVersion, Hooks: true})
	case errors.Is(err, fs.ErrNotExist):
		return fileio.Replace(d.Path(formatFile), fmt.Appendf(nil, "{\"version\": %d}\n", formatVersion), fileio.Private)
	case err != nil, stored.Hooks == forHooks:
		return err
	case stored.Hooks:
		return errOfHooks
	}
	return errOfServer
}

// Path returns the absolute path of something in the folder, or of the folder itself.
func (d *Dir) Path(elem ...string) string { return filepath.Join(d.path, filepath.Join(elem...)) }

// OperatorToken returns the bearer token of the admin routes.
func (d *Dir) OperatorToken() string { return d.operatorToken }

// Close releases the folder.
func (d *Dir) Close() error { return d.locks.release() }
