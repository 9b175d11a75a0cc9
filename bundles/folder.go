package bundles

import (
	"errors"
	"io"
	"io/fs"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
)

const (
	maxEntries     = 100_000
	maxFolderDepth = 32
	maxLinks       = 40
)

// folder is one read of a bundle folder or archive: its files, and the places on disk that they
// came from. Those paths are absolute and free of links.
type folder struct {
	*fileSet
	// listed holds the folders in which any new name matters.
	listed map[string]bool
	// followed holds each file that was read and each link on the way to one, even a missing one.
	followed map[string]bool
	// modified holds the time of each policy file, by its name in the bundle.
	modified map[string]int64
	// busy is set when a file is still open for writing, which is looked for only on request.
	busy, findWriters bool
	entries           int
}

func readFolder(root string, findWriters bool) *folder {
	f := &folder{
		fileSet: newFileSet(), findWriters: findWriters,
		listed: map[string]bool{}, followed: map[string]bool{}, modified: map[string]int64{},
	}
	if root == "" {
		f.abandon("", "no bundle is named")
		return f
	}
	absolute, err := filepath.Abs(root)
	if err != nil {
		f.abandon(root, "cannot open the bundle: %v", err)
		return f
	}
	switch location, info, err := f.resolve(absolute); {
	case err != nil:
		f.abandon(root, "cannot open the bundle: %v", cause(err))
	case !info.IsDir():
		if err := f.read(root, location, info.Mode(), true, f.unpack); err != nil {
			f.abandon(root, "cannot be read: %v", cause(err))
		}
	default:
		f.walk(".", location, nil)
	}
	return f
}

// same reports whether no policy file changed between two readings. The times show a file that was
// rewritten and caught at the same point twice.
func (f *folder) same(other *folder) bool {
	return slices.Equal(f.problems, other.problems) && maps.Equal(f.modified, other.modified) && f.policyDigest() == other.policyDigest()
}

// walk reads the folder at location, which the bundle calls name. Parents are the folders that led here.
func (f *folder) walk(name, location string, parents []string) {
	if slices.Contains(parents, location) {
		f.fail(name, "this symbolic link leads back to a folder that holds it")
		return
	}
	if len(parents) > maxFolderDepth {
		f.abandon(name, "folders are nested more than %d deep", maxFolderDepth)
		return
	}
	f.listed[location] = true
	entries, err := list(location, maxEntries-f.entries+1)
	if err != nil {
		f.abandon(name, "cannot be listed: %v", cause(err))
		return
	}
	f.entries += len(entries)
	if f.entries > maxEntries {
		f.abandon(name, "the bundle has more than %d files and folders", maxEntries)
	}
	parents = append(parents, location)
	for _, entry := range entries {
		if child := path.Join(name, entry.Name()); !f.incomplete && !ignored(child) {
			f.visit(child, filepath.Join(location, entry.Name()), entry.Type(), parents)
		}
	}
}

func (f *folder) visit(name, location string, mode fs.FileMode, parents []string) {
	// Windows reports a junction as irregular.
	if mode&(fs.ModeSymlink|fs.ModeIrregular) != 0 {
		target, info, err := f.resolve(location)
		if err != nil {
			// A link without an extension may have been a folder of rules.
			if path.Ext(name) == "" || isPolicyFile(name) {
				f.fail(name, "this symbolic link cannot be followed: %v", cause(err))
			}
			return
		}
		location, mode = target, info.Mode()
	}
	switch {
	case mode.IsDir():
		f.walk(name, location, parents)
	case f.wants(name):
		if err := f.read(name, location, mode, isPolicyFile(name), f.add); err != nil && isPolicyFile(name) {
			f.fail(name, "cannot be read: %v", cause(err))
		}
	}
}

func isPolicyFile(name string) bool {
	role := roleOf(name)
	return role != otherFile && role != strayFile
}

var errNotRegular = errors.New("it is a pipe, socket or device and not a regular file")

// read hands the file at location to take. A policy file must not be open for writing.
func (f *folder) read(name, location string, mode fs.FileMode, policy bool, take func(string, io.Reader)) error {
	if mode&(fs.ModeNamedPipe|fs.ModeSocket|fs.ModeDevice) != 0 {
		return errNotRegular
	}
	file, err := open(location)
	if err != nil {
		return err
	}
	defer func() { _ = file.Close() }()
	info, err := file.Stat()
	if err != nil {
		return err
	}
	f.followed[location] = true
	if policy {
		f.modified[name] = info.ModTime().UnixNano()
		if f.findWriters && hasWriter(file) {
			f.busy = true
			return errors.New("a program still has it open for writing")
		}
	}
	take(name, file)
	return nil
}

// open does not wait, even if a pipe has just taken the file's place.
func open(location string) (*os.File, error) {
	return os.OpenFile(location, os.O_RDONLY|syscall.O_NONBLOCK, 0)
}

// list returns at most limit entries, by name.
func list(location string, limit int) ([]fs.DirEntry, error) {
	dir, err := open(location)
	if err != nil {
		return nil, err
	}
	defer func() { _ = dir.Close() }()
	var entries []fs.DirEntry
	for len(entries) < limit {
		more, err := dir.ReadDir(limit - len(entries))
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		entries = append(entries, more...)
	}
	slices.SortFunc(entries, func(a, b fs.DirEntry) int { return strings.Compare(a.Name(), b.Name()) })
	return entries, nil
}

// resolve returns what location leads to, and notes the way there.
func (f *folder) resolve(location string) (string, fs.FileInfo, error) {
	budget := maxLinks
	f.noteLinks(location, &budget)
	target, err := filepath.EvalSymlinks(location)
	if err != nil {
		return "", nil, err
	}
	info, err := os.Stat(target)
	return target, info, err
}

// noteLinks notes location, even if it is missing, and every link that it passes through: swapping
// any of them changes the bundle without touching a file.
func (f *folder) noteLinks(location string, budget *int) {
	for step, needed := location, true; step != filepath.Dir(step) && !f.listed[step]; step = filepath.Dir(step) {
		target, err := os.Readlink(step)
		if err != nil && !needed {
			continue
		}
		parent, parentErr := filepath.EvalSymlinks(filepath.Dir(step))
		needed = parentErr != nil
		if needed {
			continue
		}
		f.followed[filepath.Join(parent, filepath.Base(step))] = true
		if err == nil && *budget > 0 {
			*budget--
			if !filepath.IsAbs(target) {
				target = filepath.Join(parent, target)
			}
			f.noteLinks(filepath.Clean(target), budget)
		}
	}
}

// cause drops the operation and the absolute path, since a problem names its file already.
func cause(err error) error {
	if pathErr := (*fs.PathError)(nil); errors.As(err, &pathErr) {
		return pathErr.Err
	}
	return err
}
