package audit

import (
	"bytes"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/evidence"
)

func fill(t *testing.T, log *Log, count int) {
	t.Helper()
	for range count {
		check(t, log.Write(&Record{Event: ToolCallAuthorized, RequestID: "r" + strconv.FormatUint(log.Stats().Records, 10), Tool: "fs.read"}))
	}
}

// closedLog has its records in several files.
func closedLog(t *testing.T, count int) (dir string) {
	t.Helper()
	dir = t.TempDir()
	log := openWith(t, dir, Settings{FileSize: 1500})
	fill(t, log, count)
	check(t, log.Close())
	return dir
}

func verify(t *testing.T, dir string, earlier ...*evidence.Head) *Report {
	t.Helper()
	report, err := Verify(t.Context(), dir, Check{Keys: testKeys.Public(), Earlier: earlier})
	check(t, err)
	return report
}

func wantIntact(t *testing.T, dir string, earlier ...*evidence.Head) *Report {
	t.Helper()
	report := verify(t, dir, earlier...)
	if report.Fault != nil {
		t.Fatal(report.Fault.Message)
	}
	return report
}

func wantFault(t *testing.T, dir string, kind FaultKind, earlier ...*evidence.Head) {
	t.Helper()
	if fault := verify(t, dir, earlier...).Fault; fault == nil || fault.Kind != kind {
		t.Fatalf("got %+v, want %s", fault, kind)
	}
}

func glob(t *testing.T, dir, pattern string) []string {
	t.Helper()
	paths, err := filepath.Glob(filepath.Join(dir, pattern))
	check(t, err)
	return paths
}

// edit changes a file, and returns what undoes that.
func edit(t *testing.T, path string, change func([]byte) []byte) (undo func()) {
	t.Helper()
	was, err := os.ReadFile(path)
	check(t, err)
	check(t, os.WriteFile(path, change(bytes.Clone(was)), 0o600))
	return func() { check(t, os.WriteFile(path, was, 0o600)) }
}

func copyOf(t *testing.T, dir string) string {
	t.Helper()
	to := t.TempDir()
	check(t, os.CopyFS(to, os.DirFS(dir)))
	return to
}

func TestAnyChangeOfOneByteFails(t *testing.T) {
	t.Parallel()
	dir, random := closedLog(t, 37), rand.New(rand.NewPCG(6, 1))
	wantIntact(t, dir)
	for _, path := range glob(t, dir, "*") {
		for range 90 {
			var what string
			undo := edit(t, path, func(data []byte) []byte {
				// The ends of a file have the headers and the last line's end.
				at := []int{random.IntN(len(data)), random.IntN(40), len(data) - 1 - random.IntN(3)}[random.IntN(3)]
				kind := random.IntN(4)
				what = fmt.Sprintf("change %d at byte %d of %s", kind, at, path)
				switch kind {
				case 0:
					data[at] ^= 1 << random.IntN(8)
					return data
				case 1:
					return slices.Delete(data, at, at+1)
				case 2:
					return slices.Insert(data, at+1, 'A'+byte(random.IntN(26)))
				}
				return data[:at]
			})
			if verify(t, dir).Fault == nil {
				t.Errorf("%s went unnoticed", what)
			}
			undo()
		}
		check(t, os.Rename(path, path+".gone"))
		if verify(t, dir).Fault == nil {
			t.Errorf("the loss of %s went unnoticed", path)
		}
		check(t, os.Rename(path+".gone", path))
	}
	wantIntact(t, dir)
}

func TestTheFirstWrongRecordIsNamed(t *testing.T) {
	t.Parallel()
	dir, random, first := closedLog(t, 37), rand.New(rand.NewPCG(6, 2)), 0
	for _, path := range glob(t, dir, "*.jsonl") {
		lines := slices.Collect(strings.Lines(read(t, path)))
		for at, line := range lines {
			expect := func(kind FaultKind, at int, changed []string) {
				t.Helper()
				defer edit(t, path, func([]byte) []byte { return []byte(strings.Join(changed, "")) })()
				f := verify(t, dir).Fault
				if f == nil || f.Kind != kind || *f.Record != uint64(first+at) || f.File != filepath.Base(path) || f.Line != at+1 {
					t.Errorf("record %d was %s, and the fault is %+v", first+at, kind, f)
				}
			}
			expect(Changed, at, slices.Replace(slices.Clone(lines), at, at+1, strings.Replace(line, "read", "reed", 1)))
			expect(Changed, at, slices.Replace(slices.Clone(lines), at, at+1, strings.Replace(line, "\n", "\r\n", 1)))
			expect(Removed, at, slices.Delete(slices.Clone(lines), at, at+1))
			expect(Inserted, at, slices.Insert(slices.Clone(lines), at, "\n"))
			expect(Inserted, at+1, slices.Insert(slices.Clone(lines), at+1, line))
			if to := random.IntN(len(lines)); to != at {
				expect(Moved, min(at, to), slices.Insert(slices.Delete(slices.Clone(lines), at, at+1), to, line))
			}
		}
		first += len(lines)
	}
}

func TestWholeFilesAreAccountedFor(t *testing.T) {
	t.Parallel()
	dir := closedLog(t, 37)
	for _, path := range glob(t, dir, "*.jsonl") {
		without := copyOf(t, dir)
		for _, file := range glob(t, without, strings.TrimSuffix(filepath.Base(path), "jsonl")+"*") {
			check(t, os.Remove(file))
		}
		wantFault(t, without, Removed)
	}
	for _, name := range []string{"more.jsonl", "0000000002-20000101T000000Z.jsonl", "0000000099-20000101T000000Z.jsonl"} {
		with := copyOf(t, dir)
		check(t, os.WriteFile(filepath.Join(with, name), (&Record{Event: "forged"}).appendLine(nil), 0o600))
		wantFault(t, with, Inserted)
	}
	edit(t, glob(t, dir, "*.tree")[0], func(data []byte) []byte { data[fixedHeader+endSize]++; return data })
	wantFault(t, dir, BadTree)
}

func TestAnEarlierHeadShowsARollback(t *testing.T) {
	t.Parallel()
	dir := closedLog(t, 10)
	backup := copyOf(t, dir)
	log := open(t, dir)
	fill(t, log, 5)
	kept, err := log.Head(t.Context())
	check(t, err)
	fill(t, log, 5)
	check(t, log.Close())
	wantIntact(t, dir, kept)

	wantIntact(t, backup)
	wantFault(t, backup, Truncated, kept)
	fork := open(t, backup)
	fill(t, fork, 10)
	check(t, fork.Close())
	wantIntact(t, backup)
	wantFault(t, backup, Rewritten, kept)
	wantFault(t, closedLog(t, 20), Rewritten, kept)

	report, err := Verify(t.Context(), dir, Check{Keys: newKeyring(2).Public()})
	if err != nil || report.Fault.Kind != BadHead {
		t.Errorf("under another key: %+v, %v", report, err)
	}
}

func TestARestartSignsOverNoDamage(t *testing.T) {
	t.Parallel()
	for kind, change := range map[FaultKind]func([]byte) []byte{
		Changed:  func(data []byte) []byte { data[len(data)-5]++; return data },
		Removed:  func(data []byte) []byte { return data[:bytes.LastIndexByte(data[:len(data)-1], '\n')+1] },
		Inserted: (&Record{Event: "forged"}).appendLine,
	} {
		dir := closedLog(t, 5)
		edit(t, glob(t, dir, "*.jsonl")[0], change)
		log := open(t, dir)
		fill(t, log, 2)
		check(t, log.Close())
		wantFault(t, dir, kind)
		if !slices.Contains(events(t, dir), string(AuditDamaged)) {
			t.Errorf("%s: the start did not record it", kind)
		}
	}
	for _, lost := range []string{headFile, "*.tree"} {
		dir := closedLog(t, 5)
		check(t, os.Remove(glob(t, dir, lost)[0]))
		if _, err := Open(dir, Options{Keys: testKeys}); err == nil || !strings.Contains(err.Error(), "pdp audit verify") {
			t.Errorf("without %s: %v", lost, err)
		}
	}
}

func FuzzTreeFile(f *testing.F) {
	f.Add((&part{first: 1, before: [][]byte{make([]byte, hashSize)}}).header(), make([]byte, 200))
	dir := f.TempDir()
	f.Fuzz(func(t *testing.T, header, body []byte) {
		const name = "0000000001-20270115T080000Z"
		check(t, os.WriteFile(filepath.Join(dir, name+treeExt), slices.Concat(header, body), 0o600))
		p, err := readPart(dir, name)
		if err != nil {
			return
		}
		if size := int64(len(header) + len(body)); p.end < p.first || p.offset(p.end) > size || p.offset(p.end+1) <= size {
			t.Fatalf("%+v in %d bytes", p, size)
		}
		if _, _, err := (index{dir, []part{p}}).line(p.first); err == nil {
			t.Fatal("a line came from no file")
		}
	})
}
