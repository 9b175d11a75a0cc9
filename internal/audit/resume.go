package audit

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"github.com/google/uuid"
	"github.com/transparency-dev/merkle/compact"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/evidence"
	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
)

// resume continues the tree from its signed head. It takes in later lines only after a crash, and
// never signs over damage to signed records: what [Verify] finds there before a start, it finds after it.
func (l *Log) resume() error {
	if err := os.MkdirAll(l.dir, 0o700); err != nil {
		return err
	}
	names, err := segmentNames(l.dir)
	if err != nil {
		return err
	}
	crashed := exists(filepath.Join(l.dir, writingFile))
	stored := readIndex(l.dir, names)
	if err := l.resumeTree(stored, len(names) == 0 || crashed); err != nil {
		return fmt.Errorf("%w; see `pdp audit verify`, then restore %s, or move it away to begin a new log", err, l.dir)
	}
	l.id, l.size = l.tree.logID.String(), l.tree.size
	if len(names) > 0 {
		l.sequence = sequenceOf(names[len(names)-1])
	}
	tail, signed := l.tailOf(names), l.size
	changed := false
	if crashed {
		changed = !stored.intactFrom(signed)
		err = l.adoptTail(&tail)
	}
	if err == nil {
		err = l.markWriting()
	}
	if err != nil {
		return err
	}
	if !l.takesTurns { // A turn syncs the folder when it signs, a moment from now.
		fileio.SyncFolder(l.dir)
	}
	l.continueLast(&tail)
	_ = l.prepare() // On a full disk the server starts, and is not ready.
	if tail.damaged || changed {
		l.options.Log.Error("the end of the audit log is not as it was written; run `pdp audit verify`")
		l.note(&Record{Event: AuditDamaged, Detail: fmt.Sprintf("the files do not end as they were written; %d records were signed", signed)})
	}
	if crashed {
		detail := fmt.Sprintf("the server did not stop cleanly; the records from %d up to this one are signed only now", signed)
		l.note(&Record{Event: AuditRecovered, Count: tail.adopted, Detail: detail})
	}
	return nil
}

// resumeTree cuts the tree back to what was signed. The rest may not have reached the disk.
func (l *Log) resumeTree(stored index, mayLackHead bool) error {
	t := &l.tree
	t.index = index{l.dir, slices.Clone(stored.parts)}
	t.logID = uuid.New()
	head, err := readHead(l.dir, l.options.Keys.Public())
	switch {
	case errors.Is(err, fs.ErrNotExist) && mayLackHead:
		head = &evidence.Head{Root: evidence.Hash(hasher.EmptyRoot())}
		if len(t.parts) > 0 {
			t.logID = t.parts[0].logID
		}
	case err != nil:
		return err
	default:
		t.logID, err = uuid.Parse(head.LogID)
		if err != nil {
			return err
		}
		l.head.Store(head)
	}
	t.parts = slices.DeleteFunc(t.parts, func(p part) bool { return p.first >= head.Size || p.logID != t.logID })
	roots, err := t.nodes(compact.RangeNodes(0, head.Size, nil))
	if err == nil {
		t.grower, err = newGrower(head.Size, roots)
	}
	if err != nil || t.grower.root() != head.Root {
		return errors.New("the tree files do not lead to the signed tree head")
	}
	t.size, t.root = head.Size, head.Root
	if len(t.parts) == 0 {
		return nil
	}
	p := t.last()
	p.end = head.Size
	t.file, err = os.OpenFile(filepath.Join(l.dir, p.name+treeExt), os.O_WRONLY, 0)
	return err
}

// intactFrom reports whether the later records that have an entry are still as they were written.
func (x index) intactFrom(record uint64) bool {
	for ; ; record++ {
		if _, _, err := x.line(record); err != nil {
			return errors.Is(err, ErrNoRecord)
		}
	}
}

// tail is what follows the last signed record.
type tail struct {
	// The first of names is known up to offset, and the others not at all.
	names   []string
	offset  int64
	damaged bool
	adopted int
}

func (l *Log) tailOf(names []string) tail {
	if l.size == 0 {
		return tail{names: names}
	}
	at := slices.Index(names, l.tree.last().name)
	_, end, err := l.tree.line(l.size - 1)
	if err != nil {
		return tail{names: names[at+1:], damaged: true}
	}
	return tail{names: names[at:], offset: end}
}

// adoptTail takes in the records that a crash left unsigned, and leaves the tail at their end.
func (l *Log) adoptTail(t *tail) error {
	if file := l.tree.file; file != nil {
		if err := file.Truncate(l.tree.last().offset(l.size)); err != nil {
			return err
		}
	}
	for i, name := range t.names {
		if i > 0 {
			t.offset = 0
		}
		if t.offset == 0 {
			if err := os.Remove(filepath.Join(l.dir, name+treeExt)); err != nil && !errors.Is(err, fs.ErrNotExist) {
				return err
			}
		}
		if err := l.adoptFile(name, t); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	t.names = t.names[max(0, len(t.names)-1):]
	return nil
}

func (l *Log) adoptFile(name string, t *tail) error {
	s, err := openSegment(l.dir, name, 0)
	if err != nil {
		return err
	}
	l.finished = append(l.finished, s) // The next head waits until these lines are on the disk.
	var stopErr error
	err = eachRow(s.path, t.offset, func(r *row) bool {
		var line struct {
			Version int `json:"version"`
		}
		if !r.whole || json.Unmarshal(r.text, &line) != nil || line.Version < 1 {
			return false
		}
		stopErr = statedir.CheckVersion(s.path, line.Version, formatVersion)
		if stopErr != nil {
			return false
		}
		l.pending = append(l.pending, leaf{r.hash, name, r.end})
		t.offset = r.end
		l.size++
		t.adopted++
		if len(l.pending) >= maxPending/2 {
			stopErr = l.grow()
		}
		return stopErr == nil
	})
	err = errors.Join(err, stopErr)
	if err != nil || t.offset >= s.size {
		return err
	}
	// On a full disk, part of a line can be dropped without a copy, since its call was never answered.
	if err := setAside(s.path, t.offset); err != nil && s.size-t.offset > maxLine {
		return err
	}
	return os.Truncate(s.path, t.offset)
}

// setAside copies the end of a file, which is no record, to a file beside it.
func setAside(path string, offset int64) error {
	from, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = from.Close() }()
	to, err := os.OpenFile(fmt.Sprintf("%s.%d.torn", path, offset), os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return err
	}
	_, err = from.Seek(offset, io.SeekStart)
	if err == nil {
		_, err = io.Copy(to, from)
	}
	return errors.Join(err, to.Sync(), to.Close())
}

// continueLast appends to the newest file if that ends where the tree does. Otherwise a new one begins.
func (l *Log) continueLast(t *tail) {
	for i, name := range t.names {
		s, err := openSegment(l.dir, name, 0)
		if err != nil {
			continue
		}
		if i > 0 {
			t.offset = 0
		}
		t.damaged = t.damaged || s.size != t.offset
		if !t.damaged && i == len(t.names)-1 {
			l.current = s
			return
		}
		_ = s.file.Close() // Nothing was written.
	}
}
