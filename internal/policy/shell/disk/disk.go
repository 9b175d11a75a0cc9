// Package disk finds out what a path leads to: it resolves '..' and symbolic links, expands globs and walks
// folders, each within a bound. Paths are absolute and use '/'.
package disk

import (
	"errors"
	"io"
	"io/fs"
	"os"
	"syscall"
)

// ErrTooMany is the error of a walk or a glob that has reached its limit.
var ErrTooMany = errors.New("it reaches too many files to look at")

// View is as much of a file system as this package looks at. It never opens a file's content.
type View interface {
	Lstat(path string) (fs.FileInfo, error)
	Readlink(path string) (string, error)
	// ReadDir returns at most limit entries of a folder, in any order.
	ReadDir(path string, limit int) ([]fs.DirEntry, error)
}

// Local is the View of this machine.
type Local struct{}

// Lstat describes a file without following a link in its last segment.
func (Local) Lstat(path string) (fs.FileInfo, error) { return os.Lstat(path) }

// Readlink returns the text of a symbolic link.
func (Local) Readlink(path string) (string, error) { return os.Readlink(path) }

// ReadDir returns at most limit entries of a folder.
func (Local) ReadDir(path string, limit int) ([]fs.DirEntry, error) {
	// The last segment makes this fail on a named pipe, which would otherwise block.
	folder, err := os.Open(path + "/.")
	if err != nil {
		return nil, err
	}
	defer func() { _ = folder.Close() }()
	entries, err := folder.ReadDir(max(limit, 1))
	if errors.Is(err, io.EOF) {
		return nil, nil
	}
	return entries, err
}

// IsFolder reports whether path leads to a folder that can be entered.
func IsFolder(view View, path string) bool {
	info, err := view.Lstat(path + "/.")
	return err == nil && info.IsDir()
}

// outOfReach reports whether the error would also stop a program that is run by the same user.
func outOfReach(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) ||
		errors.Is(err, syscall.ENOTDIR) || errors.Is(err, syscall.ENAMETOOLONG) || errors.Is(err, syscall.ELOOP)
}
