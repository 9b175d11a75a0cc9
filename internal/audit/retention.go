package audit

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"
)

// finishAfter ends a file of a quiet log, so that retention by age reaches its records.
const finishAfter = 24 * time.Hour

func (l *Log) finishOldFile() {
	l.mu.Lock()
	defer l.mu.Unlock()
	s := l.current
	if l.options.Retain > 0 && s != nil && s.size > 0 && !s.torn && time.Since(begunAt(s.name)) > min(finishAfter, l.options.Retain) {
		l.finish()
	}
}

// signAndPrune removes files only once a signed head says so, which tells retention from tampering.
func (l *Log) signAndPrune(ctx context.Context) error {
	l.signing.Lock()
	defer l.signing.Unlock()
	x := l.snapshot()
	if err := l.sign(ctx, l.retainedFrom(x)); err != nil {
		return err
	}
	from := l.head.Load().RetainedFrom
	kept := slices.IndexFunc(x.parts, func(p part) bool { return p.first >= from })
	if kept <= 0 {
		return nil
	}
	entries, err := os.ReadDir(l.dir)
	for _, entry := range entries {
		// A tree file goes after its records, so that a removal that breaks off is taken up again.
		if name := entry.Name(); prunable.MatchString(name) && name < x.parts[kept].name && err == nil {
			err = os.Remove(filepath.Join(l.dir, name))
		}
	}
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	l.growing.Lock()
	l.tree.parts = slices.Delete(l.tree.parts, 0, kept)
	l.growing.Unlock()
	l.note(&Record{Event: AuditPruned, Detail: fmt.Sprintf("retention removed the records before %d", from)})
	return nil
}

// retainedFrom returns the first record of the oldest file to keep. The newest file always stays.
func (l *Log) retainedFrom(x index) uint64 {
	if l.options.Retain == 0 && l.options.MaxSize == 0 || len(x.parts) == 0 {
		return 0
	}
	sizes, total := make([]int64, len(x.parts)), int64(0)
	expired := make([]bool, len(x.parts))
	for i, p := range x.parts {
		for _, ext := range []string{treeExt, recordsExt} {
			if info, err := os.Stat(filepath.Join(l.dir, p.name+ext)); err == nil {
				sizes[i] += info.Size()
				expired[i] = l.options.Retain > 0 && time.Since(info.ModTime()) > l.options.Retain
			}
		}
		total += sizes[i]
	}
	kept := 0
	// The tree goes on from the newest file that has an entry, which on a full disk may not be the last.
	for kept < len(x.parts)-1 && x.parts[kept+1].end > x.parts[kept+1].first &&
		(expired[kept] || l.options.MaxSize > 0 && total > l.options.MaxSize) {
		total -= sizes[kept]
		kept++
	}
	if kept == 0 {
		return 0
	}
	return x.parts[kept].first
}

// note writes a record of the log's own. A failure is counted like any other.
func (l *Log) note(record *Record) { _ = l.Write(record) }
