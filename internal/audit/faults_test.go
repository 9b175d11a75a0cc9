package audit

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/evidence"
)

// crashedLog has 10 signed records and 30 more, in several files.
func crashedLog(t *testing.T) (dir string, head *evidence.Head, signedTree int) {
	t.Helper()
	log := openWith(t, t.TempDir(), Settings{FileSize: 1500})
	fill(t, log, 10)
	head, err := log.Head(t.Context())
	check(t, err)
	signedTree = len(read(t, filepath.Join(log.dir, "*.tree")))
	fill(t, log, 30)
	check(t, log.grow())
	return copyOf(t, log.dir), head, signedTree
}

func TestACrashAtAnyMomentLosesNothing(t *testing.T) {
	t.Parallel()
	crashed, head, signedTree := crashedLog(t)
	random := rand.New(rand.NewPCG(6, 3))
	for range 12 {
		// The tree files lag behind by any number of bytes, and a line may be half written.
		dir := copyOf(t, crashed)
		left := signedTree + random.IntN(len(read(t, filepath.Join(dir, "*.tree")))-signedTree)
		for _, path := range glob(t, dir, "*.tree") {
			if left <= 0 {
				check(t, os.Remove(path))
				continue
			}
			edit(t, path, func(data []byte) []byte { left -= len(data); return data[:len(data)+min(0, left)] })
		}
		fragment := `{"version":1}`[:random.IntN(14)]
		edit(t, slices.Max(glob(t, dir, "*.jsonl")), func(data []byte) []byte { return append(data, fragment...) })
		if report := wantIntact(t, dir, head); report.Unsigned != 30 {
			t.Errorf("%d records are unsigned", report.Unsigned)
		}
		check(t, open(t, dir).Close())
		report := wantIntact(t, dir, head)
		torn := read(t, filepath.Join(dir, "*.torn"))
		if report.Head.Size != 41 || report.Crashes != 1 || report.Damages != 0 || torn != fragment {
			t.Errorf("after a start: %+v, %+v, %q set aside", report, report.Head, torn)
		}
	}
}

func TestAPowerCutKeepsWhatWasSigned(t *testing.T) {
	t.Parallel()
	dir, head, _ := crashedLog(t)
	edit(t, glob(t, dir, "*.jsonl")[1], func(data []byte) []byte { clear(data[300:600]); return data })
	wantFault(t, dir, Changed)
	check(t, open(t, dir).Close())
	if report := wantIntact(t, dir, head); report.Damages != 1 || slices.Contains(events(t, dir), "?") {
		t.Errorf("%+v, %v", report, events(t, dir))
	}
}

func TestANewerVersionIsRefused(t *testing.T) {
	t.Parallel()
	dir, _, _ := crashedLog(t)
	edit(t, slices.Max(glob(t, dir, "*.jsonl")), func(data []byte) []byte { return append(data, "{\"version\":2}\n"...) })
	if _, err := Open(dir, Options{Keys: testKeys}); err == nil || !strings.Contains(err.Error(), "format version 2") {
		t.Fatal(err)
	}
}

// disk takes only so many more bytes, and counts its syncs.
type disk struct {
	appendFile
	room, syncs atomic.Int64
	sync        func() error
}

var errNoSpace = errors.New("no space left on device")

func replaceDisk(log *Log, room int64, sync func() error) *disk {
	d := &disk{appendFile: log.current.file, sync: sync}
	d.room.Store(room)
	log.current.file = d
	return d
}

func (d *disk) Write(data []byte) (int, error) {
	written, err := d.appendFile.Write(data[:min(int(d.room.Load()), len(data))])
	if d.room.Add(-int64(written)); written < len(data) {
		err = errNoSpace
	}
	return written, err
}

func (d *disk) Sync() error {
	d.syncs.Add(1)
	return d.sync()
}

func TestWritingResumesAfterAFullDisk(t *testing.T) {
	t.Parallel()
	log := open(t, t.TempDir())
	check(t, log.Write(&Record{Event: "a"}))
	full := replaceDisk(log, 9, func() error { return nil })
	if !errors.Is(log.Write(&Record{Event: "b"}), errNoSpace) || !errors.Is(log.Healthy(), errNoSpace) {
		t.Fatal("a full disk went unnoticed")
	}
	full.room.Store(1 << 20)
	check(t, log.Healthy())
	check(t, log.Write(&Record{Event: "c"}))
	check(t, log.Close())
	expect(t, log.dir, "a", "AuditResumed", "c")
	wantIntact(t, log.dir)
}

func TestATreeFileThatCannotBeWrittenStopsCalls(t *testing.T) {
	t.Parallel()
	log := open(t, t.TempDir())
	obstacle := filepath.Join(log.dir, log.current.name+treeExt)
	check(t, os.Mkdir(obstacle, 0o700))
	check(t, log.Write(&Record{Event: "a"}))
	if log.grow() == nil || log.Write(&Record{Event: "b"}) == nil {
		t.Fatal("the log goes on without its tree")
	}
	check(t, os.Remove(obstacle))
	check(t, log.grow())
	check(t, log.Healthy())
	check(t, log.Close())
	expect(t, log.dir, "a", "AuditResumed")
	wantIntact(t, log.dir)
}

func TestWritersShareASyncAndItsFailure(t *testing.T) {
	t.Parallel()
	const writers = 20
	log := openWith(t, t.TempDir(), Settings{Sync: true})
	var failure error
	slow := replaceDisk(log, 1<<20, func() error {
		for log.Stats().Records < writers {
			runtime.Gosched()
		}
		return failure
	})
	var all sync.WaitGroup
	for range writers {
		all.Go(func() {
			if err := log.Write(&Record{Event: "a"}); err != nil || slow.syncs.Load() == 0 {
				t.Errorf("a write returned before a sync: %v", err)
			}
		})
	}
	all.Wait()
	if syncs := slow.syncs.Load(); syncs > 2 {
		t.Errorf("%d syncs", syncs)
	}
	failure = errNoSpace
	failed := &Record{Event: "b"}
	err := log.Write(failed)
	if failure = nil; !errors.Is(err, errNoSpace) || log.Sync(failed.Place.Index) == nil {
		t.Errorf("a failed sync was forgotten: %v", err)
	}
	check(t, log.Write(&Record{Event: "c"}))
}

func TestCallsGoOnWhileTheSignerIsDown(t *testing.T) {
	t.Parallel()
	dir, keys := t.TempDir(), newKeyring(1)
	keys.down.Store(true)
	log, err := Open(dir, Options{Keys: keys})
	check(t, err)
	fill(t, log, 3)
	if _, err := log.Prove(t.Context(), 0); err == nil {
		t.Error("a proof without a signer")
	}
	check(t, log.Close())
	check(t, open(t, dir).Close())
	if head := wantIntact(t, dir).Head; head.Size != 4 || head.LogID != log.ID() {
		t.Errorf("%+v", head)
	}
}

func TestARemovedFileIsNoticed(t *testing.T) {
	t.Parallel()
	if runtime.GOOS == "windows" {
		t.Skip("an open file cannot be removed")
	}
	for _, remove := range []func(path string) error{
		os.Remove,
		func(path string) error { return os.Truncate(path, 0) },
		func(path string) error { return os.RemoveAll(filepath.Dir(path)) },
	} {
		log := open(t, t.TempDir())
		check(t, log.Write(&Record{Event: "a"}))
		check(t, log.grow())
		check(t, remove(log.current.path))
		time.Sleep(statEvery)
		check(t, log.Write(&Record{Event: "b"}))
		check(t, log.Close())
		expect(t, log.dir, "b")
		wantFault(t, log.dir, Removed)
		check(t, open(t, log.dir).Healthy())
	}
}

func TestRetentionKeepsLaterProofsValid(t *testing.T) {
	t.Parallel()
	for _, settings := range []Settings{{MaxSize: 8000}, {Retain: time.Hour, FileSize: 1000}} {
		log := openWith(t, t.TempDir(), settings)
		fill(t, log, 3)
		old, err := log.Head(t.Context())
		check(t, err)
		fill(t, log, 97)
		recent, err := log.Head(t.Context())
		check(t, err)
		for _, path := range glob(t, log.dir, "*.jsonl")[:5] {
			check(t, os.Chtimes(path, time.Time{}, time.Now().Add(-2*time.Hour)))
		}
		check(t, log.signAndPrune(t.Context()))
		check(t, log.Close())

		from := wantIntact(t, log.dir, recent).Head.RetainedFrom
		left := read(t, filepath.Join(log.dir, "0*"))
		if from < 30 || strings.Contains(left, `"r29"`) || !strings.Contains(left, string(AuditPruned)) ||
			settings.MaxSize > 0 && len(left) > 8500 {
			t.Fatalf("%+v keeps %d bytes from record %d", settings, len(left), from)
		}
		wantFault(t, log.dir, TooOld, old)
		again := open(t, log.dir)
		for record := range uint64(100) {
			proof, err := again.Prove(t.Context(), record)
			if err == nil {
				_, err = proof.Verify(testKeys.Public())
			}
			if record >= from && err != nil || record < from && !errors.Is(err, ErrPruned) {
				t.Fatalf("record %d: %v", record, err)
			}
		}
		check(t, again.Close())
		check(t, os.Remove(glob(t, log.dir, "*.jsonl")[0]))
		wantFault(t, log.dir, Removed)
	}
}

func TestAFloodIsCountedAndSampled(t *testing.T) {
	t.Parallel()
	const flood, rate = 2000, 20
	begun := time.Now()
	log := openWith(t, t.TempDir(), Settings{UnverifiedRate: rate})
	for range flood {
		check(t, log.Write(&Record{Event: RequestRefused, Reason: "invalid_json", Unverified: true}))
	}
	check(t, log.Write(&Record{Event: SignatureVerificationFailed, TokenID: "t", Unverified: true}))
	check(t, log.Write(&Record{Event: PolicyViolationBlocked}))
	check(t, log.Close())
	reader, err := NewReader(log.dir)
	check(t, err)
	counts, size := map[Event]int{}, 0
	for entry, err := range reader.Entries() {
		check(t, err)
		counts[entry.Event] += max(1, entry.Count)
		if bytes.Contains(entry.Raw, []byte(RequestRefused)) {
			size += len(entry.Raw) + meanEntry
		}
	}
	if counts[RequestRefused] == 0 || counts[RequestRefused]+counts[RequestsOmitted] != flood ||
		counts[SignatureVerificationFailed]+counts[PolicyViolationBlocked] != 2 ||
		float64(size) > rate/2*(burstSeconds+time.Since(begun).Seconds()) || log.Stats().Omitted != uint64(counts[RequestsOmitted]) {
		t.Errorf("%d bytes, %v", size, counts)
	}
}
