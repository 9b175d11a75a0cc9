package replay

import (
	"errors"
	"io/fs"
	"log/slog"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
)

const (
	formatVersion = 2
	bucketSuffix  = ".seen"
	forgottenFile = "forgotten.json"
)

// folder contains a file for each bucket, named by a second, and two copies of its index. The inner copy is
// flushed to the disk. The outer lies beside the folder, so that it outlasts the folder's deletion, and
// is not flushed, so that a decision can add a file to it.
//
// Damage does not stop a start, since a power cut causes the same: the seconds that it touches become lost.
type folder struct {
	path string
	// spanOf returns the seconds that a file covers.
	spanOf func(name int64) span
	// lost and lostAt are those of the index, and do not change after load.
	lost   spans
	lostAt int64

	mu    sync.Mutex
	index index
}

func bucketName(second int64) string { return strconv.FormatInt(second, 10) + bucketSuffix }

func (f *folder) filePath(name int64) string { return filepath.Join(f.path, bucketName(name)) }
func (f *folder) innerPath() string          { return filepath.Join(f.path, forgottenFile) }
func (f *folder) outerPath() string          { return filepath.Clean(f.path) + ".json" }

func isLoss(err error) bool { return errors.Is(err, errDamaged) || errors.Is(err, fs.ErrNotExist) }

// load gives each sound file to keep, and returns the forgotten seconds. live is the seconds that
// count as lost if both copies of the index are gone.
func (f *folder) load(usedBefore bool, now int64, live span, keep func(*bucket)) (forgotten spans, err error) {
	if err := os.MkdirAll(f.path, 0o700); err != nil {
		return nil, err
	}
	if err := f.loadIndex(usedBefore, now, live); err != nil {
		return nil, err
	}
	names, err := f.list()
	if err != nil {
		return nil, err
	}
	f.index.Files = nil
	var damaged []int64
	for _, name := range names {
		b := &bucket{start: name, seen: map[key]struct{}{}}
		b.file, err = openBucketFile(f.filePath(name), b.seen)
		switch {
		case err == nil:
			keep(b)
			f.index.Files = append(f.index.Files, name)
		case isLoss(err):
			f.lose(f.filePath(name), err, f.spanOf(name), now)
			damaged = append(damaged, name)
		default:
			return nil, err
		}
	}
	f.lost, f.lostAt = f.index.Lost, f.index.LostAt
	return f.index.Forgotten, f.forget(f.index.Forgotten, damaged...)
}

func (f *folder) loadIndex(usedBefore bool, now int64, live span) error {
	var failures []error
	for _, path := range []string{f.innerPath(), f.outerPath()} {
		stored, err := readIndex(path)
		if err != nil && !isLoss(err) {
			return err
		}
		f.index.merge(stored)
		if errors.Is(err, errDamaged) || err != nil && usedBefore {
			slog.Warn("a copy of the replay record's index is missing or damaged, and is written anew", "file", path, "error", err)
			failures = append(failures, err)
		}
	}
	if len(failures) == 2 {
		f.lose(f.path, errors.Join(failures...), live, now)
	}
	return nil
}

// list returns the names of the files that are there or should be.
func (f *folder) list() ([]int64, error) {
	names := slices.Clone(f.index.Files)
	entries, err := os.ReadDir(f.path)
	for _, entry := range entries {
		digits, _ := strings.CutSuffix(entry.Name(), bucketSuffix)
		if name, err := strconv.ParseInt(digits, 10, 64); err == nil && bucketName(name) == entry.Name() {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return slices.Compact(names), err
}

func (f *folder) lose(path string, cause error, seconds span, now int64) {
	slog.Error("part of the replay record is missing or damaged, so what it could have held is refused until it expires; "+
		"nothing needs repair, but unless the power was cut, check the disk",
		"file", path, "error", cause, "from", time.Unix(seconds.From, 0).UTC(), "to", time.Unix(seconds.To, 0).UTC())
	f.index.Lost = f.index.Lost.with(seconds)
	f.index.LostAt = now
}

// create makes a file, and lists it in the outer index. A nil folder stores nothing, and returns a nil file.
func (f *folder) create(name int64) (*bucketFile, error) {
	if f == nil {
		return nil, nil
	}
	if err := os.MkdirAll(f.path, 0o700); err != nil {
		return nil, err
	}
	file, err := createBucketFile(f.filePath(name))
	if err != nil {
		return nil, err
	}
	if _, err := f.changeIndex(func(x *index) { x.Files = append(x.Files, name) }); err != nil {
		return nil, errors.Join(err, file.Close(), os.Remove(file.Name()))
	}
	return file, nil
}

// changeIndex writes the outer copy, and returns its content.
func (f *folder) changeIndex(change func(*index)) ([]byte, error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	next := f.index
	next.Files = slices.Clone(next.Files)
	change(&next)
	data, draft := next.encode(), f.outerPath()+".new"
	if err := os.WriteFile(draft, data, fileio.Private); err != nil {
		return nil, err
	}
	if err := os.Rename(draft, f.outerPath()); err != nil {
		return nil, err
	}
	f.index = next
	return data, nil
}

// forget removes files, but only once their seconds are stored as forgotten.
func (f *folder) forget(forgotten spans, names ...int64) error {
	if err := os.MkdirAll(f.path, 0o700); err != nil {
		return err
	}
	data, err := f.changeIndex(func(x *index) {
		x.Forgotten = forgotten
		x.Files = slices.DeleteFunc(x.Files, func(name int64) bool { return slices.Contains(names, name) })
	})
	if err != nil {
		return err
	}
	if err := fileio.Replace(f.innerPath(), data, fileio.Private); err != nil {
		return err
	}
	for _, name := range names {
		if failure := os.Remove(f.filePath(name)); !errors.Is(failure, fs.ErrNotExist) {
			err = errors.Join(err, failure)
		}
	}
	return err
}
