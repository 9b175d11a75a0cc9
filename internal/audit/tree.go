package audit

import (
	"errors"
	"os"
	"path/filepath"
	"slices"

	"github.com/google/uuid"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/evidence"
)

// leaf is a record that is in its file, and has yet to enter the tree.
type leaf struct {
	row     evidence.Hash
	segment string
	end     int64
}

// tree writes the tree files. After an error it can be used again, and has lost nothing.
type tree struct {
	index
	logID  uuid.UUID
	grower *grower
	file   *os.File // that of the last part, or nil
	// size and root leave out the entries that grower has not stored yet.
	size uint64
	root evidence.Hash
}

// add returns how many of the leaves it has taken.
func (t *tree) add(leaves []leaf) (taken int, err error) {
	if err := t.store(); err != nil {
		return 0, err
	}
	for i := range leaves {
		next := &leaves[i]
		if t.file == nil || t.last().name != next.segment {
			if err := t.begin(next.segment); err != nil {
				return i, err
			}
		}
		t.grower.grow(&next.row, next.end)
	}
	return len(leaves), t.store()
}

func (t *tree) last() *part { return &t.parts[len(t.parts)-1] }

func (t *tree) store() error {
	if len(t.grower.entries) == 0 {
		return nil
	}
	p := t.last()
	if _, err := t.file.WriteAt(t.grower.entries, p.offset(p.end)); err != nil {
		return err
	}
	t.grower.entries = t.grower.entries[:0]
	t.size, t.root = t.grower.End(), t.grower.root()
	p.end = t.size
	return nil
}

func (t *tree) begin(name string) error {
	if err := errors.Join(t.store(), t.sync()); err != nil {
		return err
	}
	p := part{name: name, logID: t.logID, first: t.size, end: t.size, before: slices.Clone(t.grower.Hashes())}
	if err := os.MkdirAll(t.dir, 0o700); err != nil {
		return err
	}
	file, err := os.OpenFile(filepath.Join(t.dir, name+treeExt), os.O_WRONLY|os.O_CREATE|os.O_TRUNC, 0o600)
	if err != nil {
		return err
	}
	if _, err := file.Write(p.header()); err != nil {
		return errors.Join(err, file.Close())
	}
	fileio.SyncFolder(t.dir)
	_ = t.close() // It has been synced.
	t.file = file
	t.parts = append(t.parts, p)
	return nil
}

func (t *tree) sync() error {
	if t.file == nil {
		return nil
	}
	return t.file.Sync()
}

func (t *tree) close() error {
	if t.file == nil {
		return nil
	}
	file := t.file
	t.file = nil
	return file.Close()
}
