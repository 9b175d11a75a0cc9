package install

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
)

const (
	maxSettingsBytes = 4 << 20
	maxLinks         = 40
)

// settingsFile is an agent's settings, which may not exist yet.
type settingsFile struct {
	// name is where the agent looks, and path where links lead from there.
	name, path string
	mode       fs.FileMode
	original   []byte
	document   *document
}

func openSettings(target Target) (*settingsFile, error) {
	name, err := target.File()
	if err != nil {
		return nil, err
	}
	file := &settingsFile{name: name, mode: fileio.Public}
	if target.Scope == User {
		file.mode = fileio.Private // People put API keys there later.
	}
	if err := file.load(); err != nil {
		return nil, file.refusal(err)
	}
	return file, nil
}

func (f *settingsFile) load() (err error) {
	f.path, err = followLinks(f.name)
	if err != nil {
		return err
	}
	if info, err := os.Stat(f.path); err == nil {
		f.mode = info.Mode().Perm()
	}
	f.original, err = readSettings(f.path)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	f.document, err = parseDocument(f.original)
	return err
}

// readSettings does not open a pipe, which could keep it waiting for ever.
func readSettings(path string) ([]byte, error) {
	info, err := os.Stat(path)
	if err != nil {
		return nil, err
	}
	if !info.Mode().IsRegular() {
		return nil, errors.New("it is not a regular file")
	}
	return fileio.Read(path, maxSettingsBytes)
}

// followLinks also follows a link to a file that does not exist yet.
func followLinks(path string) (string, error) {
	for range maxLinks {
		next, err := os.Readlink(path)
		if err != nil {
			return path, nil //nolint:nilerr // It is no link. Reading it reports any other fault.
		}
		if !filepath.IsAbs(next) {
			folder, err := filepath.EvalSymlinks(filepath.Dir(path))
			if err != nil {
				return "", err
			}
			next = filepath.Join(folder, next)
		}
		path = next
	}
	return "", errors.New("its symbolic links form a loop")
}

func (f *settingsFile) isLink() bool {
	return f.path != f.name
}

func (f *settingsFile) refusal(cause error) error {
	return fmt.Errorf("%s is left as it is: %w", f.name, cause)
}

func (f *settingsFile) save() (changed bool, err error) {
	text := f.document.bytes()
	if bytes.Equal(text, f.original) {
		return false, nil
	}
	folderMode := fs.FileMode(0o755)
	if f.mode == fileio.Private {
		folderMode = 0o700
	}
	if err := makeFolder(filepath.Dir(f.path), folderMode); err != nil {
		return false, fmt.Errorf("cannot write %s: %w", f.name, err)
	}
	return true, fileio.Replace(f.path, text, f.mode)
}

func (f *settingsFile) remove() error {
	return os.Remove(f.path)
}

// makeFolder ignores the umask, since an administrator's strict one would hide a managed hook from every user.
func makeFolder(path string, mode fs.FileMode) error {
	if _, err := os.Stat(path); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := makeFolder(filepath.Dir(path), mode); err != nil {
		return err
	}
	if err := os.MkdirAll(path, mode); err != nil {
		return err
	}
	return os.Chmod(path, mode)
}
