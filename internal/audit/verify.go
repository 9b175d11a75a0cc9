package audit

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/evidence"
)

// Check says what a log is verified against.
type Check struct {
	Keys evidence.Keys
	// Earlier are heads that were kept elsewhere. The log must still begin with what each covers.
	Earlier []*evidence.Head
	// Progress, if set, hears how many bytes of records have been read.
	Progress func(done int64)
}

// Report is the outcome of [Verify].
type Report struct {
	// Fault is the first thing wrong, or nil.
	Fault *Fault
	// Head is nil if the log's own head is missing or bad.
	Head *evidence.Head
	// Unsigned counts the records after the head, in the log of a server that runs or has crashed.
	Unsigned uint64
	// Crashes and Damages count the events AuditRecovered and AuditDamaged.
	Crashes, Damages int
}

// Verify reads a log once, in constant memory, even while it is written. An error means that it could not tell.
func Verify(ctx context.Context, path string, check Check) (*Report, error) {
	dir := Folder(path)
	for {
		writing := exists(filepath.Join(dir, writingFile))
		report, err := verifyOnce(ctx, dir, check, writing)
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if err == nil && report.Fault == nil {
			return report, nil
		}
		// A server that starts, or removes old files, in the meantime is no fault of the log.
		latest, headErr := readHead(dir, check.Keys)
		startedMeanwhile := !writing && exists(filepath.Join(dir, writingFile))
		if headErr != nil || report.Head == nil || latest.RetainedFrom == report.Head.RetainedFrom && !startedMeanwhile {
			return report, err
		}
	}
}

// verifier hashes the lines into a tree of its own, and compares that with the tree files and the heads.
// Only the heads are trusted. The tree files serve to say which record differs.
type verifier struct {
	Check
	Report
	index
	names   []string
	writing bool
	grower  *grower
	// waiting are the heads that the walk has yet to reach, smallest first.
	waiting []*evidence.Head
	rooted  bool // the lines lead to the log's own head
	done    int64
}

func verifyOnce(ctx context.Context, dir string, check Check, writing bool) (*Report, error) {
	v := &verifier{Check: check, writing: writing}
	head, badHead := readHead(dir, check.Keys)
	names, err := segmentNames(dir)
	switch {
	case err != nil:
		return &v.Report, err
	case errors.Is(badHead, fs.ErrNotExist) && len(names) == 0:
		return &v.Report, fmt.Errorf("%s holds no audit log", dir)
	case errors.Is(badHead, fs.ErrPermission):
		return &v.Report, badHead
	case badHead != nil:
		v.fail(Fault{Kind: BadHead, Message: badHead.Error()})
		return &v.Report, nil //nolint:nilerr // A bad head is a finding.
	}
	v.Head = head
	v.names, v.index = names, readIndex(dir, names)
	if !v.begin() {
		return &v.Report, nil
	}
	v.reachHeads()
	for _, name := range v.names {
		if err := v.walk(ctx, name); err != nil {
			return &v.Report, err
		}
	}
	return &v.Report, v.conclude()
}

// begin finds the first record that retention has kept.
func (v *verifier) begin() bool {
	from := v.Head.RetainedFrom
	for _, earlier := range v.Earlier {
		switch {
		case earlier.LogID != v.Head.LogID:
			v.failf(Rewritten, nil, "the earlier head is of the log %s, and this is %s: the log was replaced, or is another replica's",
				earlier.LogID, v.Head.LogID)
		case earlier.Size < from:
			v.failf(TooOld, nil, "the earlier head covers %d records, and retention has removed the first %d; use a later head",
				earlier.Size, from)
		}
	}
	var roots [][]byte
	if from > 0 {
		at := slices.IndexFunc(v.parts, func(p part) bool { return p.first == from })
		if at < 0 {
			v.failf(Removed, &from, "record %d was removed: no tree file begins with it", from)
			return false
		}
		v.parts, roots = v.parts[at:], v.parts[at].before
		v.names = v.names[slices.Index(v.names, v.parts[0].name):]
	}
	v.waiting = append([]*evidence.Head{v.Head}, v.Earlier...)
	slices.SortStableFunc(v.waiting, func(a, b *evidence.Head) int { return cmp.Compare(a.Size, b.Size) })
	v.grower, _ = newGrower(from, roots) // readPart has read as many roots as it takes.
	return v.Fault == nil
}

func (v *verifier) fail(fault Fault) {
	if v.Fault == nil {
		v.Fault = &fault
	}
}

// failf is fail for a fault that names no file. record may be nil.
func (v *verifier) failf(kind FaultKind, record *uint64, format string, args ...any) {
	v.fail(Fault{Kind: kind, Record: record, Message: fmt.Sprintf(format, args...)})
}

// unsigned reports whether the walk is past the head of a log that may go on.
func (v *verifier) unsigned() bool {
	if v.grower.End() < v.Head.Size {
		return false
	}
	v.writing = v.writing || v.wentOn()
	return v.writing
}

func (v *verifier) reachHeads() {
	for len(v.waiting) > 0 && v.waiting[0].Size == v.grower.End() {
		head := v.waiting[0]
		v.waiting = v.waiting[1:]
		switch matches := head.Root == v.grower.root(); {
		case matches:
			v.rooted = v.rooted || head == v.Head
		case head == v.Head:
			v.failf(Rewritten, nil, "the first %d records do not lead to the signed root: records were rewritten together with their tree files",
				head.Size)
		default:
			v.failf(Rewritten, nil, "history was rewritten: the first %d records are not those that the head of %s covers",
				head.Size, head.IssuedAt)
		}
	}
}

func (v *verifier) walk(ctx context.Context, name string) error {
	stored, err := v.openEntries(name)
	if err != nil {
		return err
	}
	defer stored.close()
	at, start := position{name: name, line: 1}, v.done
	var failure error
	err = eachRow(filepath.Join(v.dir, name+recordsExt), 0, func(r *row) bool {
		if !r.whole && v.unsigned() {
			return false // The server is writing it, or died doing so.
		}
		failure = v.take(r, stored, at)
		if at.line%1024 == 0 && failure == nil {
			failure = ctx.Err()
		}
		at.line++
		v.done = start + r.end
		if v.Progress != nil {
			v.Progress(v.done)
		}
		return failure == nil
	})
	if errors.Is(err, fs.ErrNotExist) {
		err = nil
	}
	err = errors.Join(err, failure)
	if err != nil || v.Fault != nil {
		return err
	}
	at.record = v.grower.End()
	want, err := stored.next()
	if want != nil && (!v.unsigned() || !unwritten(want)) {
		return v.explain(at, nil, entryLeaf(want))
	}
	if want == nil && !stored.exhausted() && !v.unsigned() {
		v.fail(damagedTree(name))
	}
	return err
}

// take adds one line to the tree. After a fault the walk goes on, to learn whether the lines or a tree file are wrong.
func (v *verifier) take(r *row, stored *treeReader, at position) error {
	unsigned := v.unsigned()
	at.record = v.grower.End()
	if !r.whole {
		r.hash = evidence.Hash{}
	}
	v.grower.entries = v.grower.entries[:0]
	v.grower.grow(&r.hash, r.end)
	defer v.reachHeads()
	if v.Fault != nil {
		return nil
	}
	v.count(r.text, unsigned)
	want, err := stored.next()
	switch got := v.grower.entries; {
	case err != nil:
		return err
	case bytes.Equal(got, want), unsigned && unwritten(want):
	case want == nil:
		return v.explain(at, entryLeaf(got), nil)
	case !bytes.Equal(entryLeaf(got), entryLeaf(want)):
		return v.explain(at, entryLeaf(got), entryLeaf(want))
	case !unsigned:
		v.fail(damagedTree(at.name))
	}
	return nil
}

// unwritten tells an entry that is not there yet, or that a power cut has left as zeros.
func unwritten(entry []byte) bool {
	return entry == nil || entryEnd(entry) == 0 || bytes.HasSuffix(entryLeaf(entry), make([]byte, 4))
}

func (v *verifier) count(line []byte, unsigned bool) {
	if unsigned {
		v.Unsigned++
	}
	// The event comes straight after the version and the time.
	const eventWithin = 80
	if _, event, own := bytes.Cut(line[:min(len(line), eventWithin)], []byte(`"event":"`)); own {
		if bytes.HasPrefix(event, []byte(AuditRecovered)) {
			v.Crashes++
		} else if bytes.HasPrefix(event, []byte(AuditDamaged)) {
			v.Damages++
		}
	}
}

// openEntries checks that a tree file takes up where the last one ended. Without one, there are no entries.
func (v *verifier) openEntries(name string) (*treeReader, error) {
	next := v.grower.End()
	at := slices.IndexFunc(v.parts, func(p part) bool { return p.name == name })
	if at < 0 {
		_, err := readPart(v.dir, name)
		if errors.Is(err, fs.ErrPermission) {
			return nil, err
		}
		if err != nil && !errors.Is(err, fs.ErrNotExist) && !v.unsigned() {
			v.fail(Fault{Kind: BadTree, File: name + treeExt, Message: err.Error()})
		}
		return &treeReader{}, nil
	}
	switch p := &v.parts[at]; {
	case p.first > next:
		v.failf(Removed, &next, "record %d was removed: the files with the records from it to %d are missing, before %s",
			next, p.first-1, name+recordsExt)
	case p.first < next:
		v.fail(position{name, 1, next}.fault(Inserted))
	case p.logID.String() != v.Head.LogID || !slices.EqualFunc(p.before, v.grower.Hashes(), bytes.Equal):
		v.fail(damagedTree(name))
	}
	return v.entriesOf(&v.parts[at])
}

func (v *verifier) conclude() error {
	size := v.grower.End()
	if f := v.Fault; f != nil && v.rooted && f.Record != nil && *f.Record < v.Head.Size {
		v.Fault = &Fault{
			Kind:    BadTree,
			Message: fmt.Sprintf("the records lead to the signed root, but the tree file for record %d is damaged or missing", *f.Record),
		}
	}
	for _, head := range v.waiting {
		if head == v.Head {
			v.failf(Removed, &size, "record %d was removed, with all after it: the tree head covers %d records",
				size, head.Size)
		} else {
			v.failf(Truncated, &size, "the log was truncated at record %d: the head of %s covers %d records",
				size, head.IssuedAt, head.Size)
		}
	}
	if size > v.Head.Size && !v.writing {
		v.failf(Inserted, &v.Head.Size, "record %d was inserted: it follows the head that the server signed as it stopped",
			v.Head.Size)
	}
	files, err := os.ReadDir(v.dir)
	for _, file := range files {
		// Readers of *.jsonl would take its lines for records.
		if name := file.Name(); strings.HasSuffix(name, recordsExt) && !segmentName.MatchString(name) {
			v.fail(Fault{Kind: Inserted, File: name, Message: fmt.Sprintf("the file %q was inserted: it is no part of the tree", name)})
		}
	}
	return err
}
