package audit

import (
	"bytes"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
)

// FaultKind is a stable word for what is wrong with a log.
type FaultKind string

// The faults.
const (
	Changed   FaultKind = "changed"
	Removed   FaultKind = "removed"
	Inserted  FaultKind = "inserted"
	Moved     FaultKind = "moved"
	Truncated FaultKind = "truncated"
	Rewritten FaultKind = "rewritten"
	BadHead   FaultKind = "bad_tree_head"
	BadTree   FaultKind = "bad_tree_file"
	TooOld    FaultKind = "head_too_old"
)

// Fault is what is wrong with a log, and where.
type Fault struct {
	Kind FaultKind `json:"kind"`
	// Record is a leaf index.
	Record *uint64 `json:"record,omitempty"`
	File   string  `json:"file,omitempty"`
	Line   int     `json:"line,omitempty"`
	// RequestID is what the line that is there now claims.
	RequestID string `json:"request_id,omitempty"`
	Message   string `json:"message"`
}

func damagedTree(name string) Fault {
	return Fault{Kind: BadTree, File: name + treeExt, Message: name + treeExt + " does not match the records"}
}

// position is a line of a file, and the record that belongs there.
type position struct {
	name   string
	line   int
	record uint64
}

func (s position) fault(kind FaultKind) Fault {
	file := s.name + recordsExt
	return Fault{
		Kind: kind, Record: &s.record, File: file, Line: s.line,
		Message: fmt.Sprintf("record %d was %s, at %s:%d", s.record, kind, file, s.line),
	}
}

// explain tells what happened at a position that has the leaf got instead of want, by looking for each
// elsewhere. Either is nil when its file has ended.
func (v *verifier) explain(at position, got, want []byte) error {
	belongs, known, err := v.findLeaf(got, at.record)
	if err != nil {
		return err
	}
	there, displaced, err := v.findLine(at, want)
	if err != nil {
		return err
	}
	kind := Changed
	switch ahead := known && belongs >= at.record; {
	case displaced && (ahead || got == nil), want == nil && ahead:
		kind = Moved
	case displaced, want == nil:
		kind = Inserted
	case ahead, got == nil:
		kind = Removed
	}
	fault := at.fault(kind)
	if kind != Removed && there.RequestID != "" {
		fault.RequestID = there.RequestID
		fault.Message += fmt.Sprintf(", where the line has the request id %.64q", there.RequestID)
	}
	if v.writing && at.record >= v.Head.Size {
		fault.Message += "; it was not signed yet, so a power cut can also be the cause"
	}
	v.fail(fault)
	return nil
}

// findLeaf looks for a leaf in the tree files. It returns its first index at or after from, or else its last one before.
func (v *verifier) findLeaf(leaf []byte, from uint64) (record uint64, found bool, err error) {
	done := func() bool { return err != nil || found && record >= from }
	for i := 0; i < len(v.parts) && leaf != nil && !done(); i++ {
		stored, openErr := v.entriesOf(&v.parts[i])
		if openErr != nil {
			return 0, false, openErr
		}
		for !done() && stored.record < stored.end {
			var entry []byte
			entry, err = stored.next()
			if err == nil && bytes.Equal(entryLeaf(entry), leaf) {
				record, found = stored.record-1, true
			}
		}
		stored.close()
	}
	return record, found, err
}

// findLine returns what is at a position, and whether a later line has the leaf.
func (v *verifier) findLine(at position, leaf []byte) (there Entry, found bool, err error) {
	for _, name := range v.names[slices.Index(v.names, at.name):] {
		line := 0
		err = eachRow(filepath.Join(v.dir, name+recordsExt), 0, func(r *row) bool {
			line++
			if name != at.name || line > at.line {
				found = r.whole && bytes.Equal(hasher.HashLeaf(r.hash[:]), leaf)
			} else if line == at.line {
				there.Raw = r.text
				there.decode()
			}
			return !found
		})
		if found || err != nil && !errors.Is(err, fs.ErrNotExist) {
			return there, found, err
		}
	}
	return there, false, nil
}
