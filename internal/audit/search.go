package audit

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
)

const followEvery = 100 * time.Millisecond

// Search visits the matching records of what [NewReader] takes, oldest first, until found fails.
// It returns how many of the lines that it decoded were no records.
func Search(ctx context.Context, path string, filter *Filter, found func(*Entry) error) (damaged int, err error) {
	reader, err := NewReader(path)
	if err != nil {
		return 0, err
	}
	reader.files = slices.DeleteFunc(reader.files, func(file string) bool { return !filter.mayContain(file) })
	reader.wanted = func(line []byte) bool { return ctx.Err() != nil || filter.mayMatch(line) }
	for entry, err := range reader.Entries() {
		err = errors.Join(err, ctx.Err())
		if err == nil && filter.matches(entry) {
			err = found(entry)
		}
		if err != nil {
			return damaged, err
		}
		if entry.Damaged {
			damaged++
		}
	}
	return damaged, nil
}

// Follow is [Search] in a folder that goes on with each new record, across files and restarts, until ctx ends.
func Follow(ctx context.Context, path string, filter *Filter, found func(*Entry) error) error {
	var reading string
	var offset int64
	for dir := Folder(path); ; {
		// Once a later file is listed, the one before it is complete.
		names, err := segmentNames(dir)
		if err != nil || len(names) == 0 && reading == "" {
			return errors.Join(fmt.Errorf("%s holds no audit log to follow: name the audit folder or the state folder", path), err)
		}
		if len(names) > 0 && names[len(names)-1] < reading {
			reading = "" // A new log has begun.
		}
		for _, name := range names {
			file := filepath.Join(dir, name+recordsExt)
			if name < reading || !filter.mayContain(file) {
				continue
			}
			if name != reading {
				reading, offset = name, 0
			}
			var stopErr error
			err := eachRow(file, offset, func(r *row) bool {
				if !r.whole {
					return false
				}
				offset = r.end
				if entry := filter.decode(r.text); entry != nil {
					stopErr = found(entry)
				}
				return stopErr == nil && ctx.Err() == nil
			})
			err = errors.Join(err, stopErr)
			if err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
		if !periodic.Sleep(ctx, followEvery) {
			return nil
		}
	}
}
