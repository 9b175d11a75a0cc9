package replay

import (
	"errors"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/fakeclock"
)

// fixture restarts its record from the files alone.
type fixture struct {
	*Cache
	fakeclock.Clock
	t   *testing.T
	dir string
}

func newFixture(t *testing.T) *fixture {
	f := &fixture{t: t, dir: t.TempDir()}
	f.restart()
	t.Cleanup(func() { f.Close() })
	return f
}

func (f *fixture) is(got, want error) {
	f.t.Helper()
	if !errors.Is(got, want) {
		f.t.Fatalf("got %v, want %v", got, want)
	}
}

func (f *fixture) restart() {
	f.t.Helper()
	if f.Cache != nil {
		f.stop()
		for _, b := range f.buckets {
			b.file.Close()
		}
	}
	record, err := Open(f.dir, f.Cache != nil, f.Now)
	f.is(err, nil)
	f.Cache = record
	f.stop() // the tests tidy by hand
}

func TestARestartReopensNothingAndRefusesNothingNew(t *testing.T) {
	f := newFixture(t)
	now := f.Now().Unix()
	for _, timestamp := range []int64{now - 30, now, now + 30} {
		f.is(f.Add([32]byte{1}, timestamp), nil)
		f.restart()
		f.is(f.Add([32]byte{1}, timestamp), ErrReplay)
		f.is(f.Add([32]byte{2}, timestamp), nil)
	}
	for _, timestamp := range []int64{now - 31, now + 31, math.MinInt64, math.MaxInt64} {
		f.is(f.Add([32]byte{3}, timestamp), ErrStale)
	}
}

func TestAnEntryThatACrashToreIsWrittenOver(t *testing.T) {
	for _, size := range []int{1, keySize, keySize + 7} {
		f := newFixture(t)
		now := f.Now().Unix()
		f.is(f.Add([32]byte{1}, now), nil)
		_, err := f.buckets[now].file.WriteAt(make([]byte, size), headerSize+keySize)
		f.is(err, nil)
		f.restart()
		f.is(f.Add([32]byte{2}, now), nil)
		f.restart()
		f.is(f.Add([32]byte{2}, now), ErrReplay)
		f.is(f.Add([32]byte{1}, now), ErrReplay)
	}
}

func TestAFailedWriteRefusesWithoutBurningTheEnvelope(t *testing.T) {
	f := newFixture(t)
	now := f.Now().Unix()
	f.is(f.Add([32]byte{1}, now), nil)
	file := f.buckets[now].file
	working := file.File
	file.File = nil
	f.is(f.Add([32]byte{2}, now), os.ErrInvalid)
	file.File = working
	f.is(f.Add([32]byte{2}, now), nil)
	f.restart()
	f.is(f.Add([32]byte{2}, now), ErrReplay)
}

func TestAFullRecordFailsClosedAndRecovers(t *testing.T) {
	f := newFixture(t)
	f.limit = 1
	now := f.Now().Unix()
	f.is(f.Add([32]byte{1}, now), nil)
	f.is(f.Add([32]byte{2}, now), ErrFull)
	f.is(f.Add([32]byte{1}, now), ErrReplay)
	f.Advance(time.Minute)
	f.is(f.Add([32]byte{2}, now+60), nil)
	f.is(f.tidy(), nil)
	_, err := os.Stat(filepath.Join(f.dir, bucketName(now)))
	f.is(err, os.ErrNotExist)
}

func TestAClockThatWasFarAheadBlocksOnlyForgottenSeconds(t *testing.T) {
	f := newFixture(t)
	start := f.Now().Unix()
	const year = 365 * 24 * time.Hour
	for _, step := range []time.Duration{year, time.Minute} {
		f.is(f.Add([32]byte{1}, f.Now().Unix()), nil)
		f.Advance(step)
		f.is(f.tidy(), nil)
	}
	f.Advance(-year - time.Minute)
	f.restart()
	f.is(f.Add([32]byte{1}, start), ErrForgotten)
	f.is(f.Add([32]byte{2}, start+10), nil)
}

func TestNoEnvelopePassesTwiceWhateverTheClockDoes(t *testing.T) {
	f, random := newFixture(t), rand.New(rand.NewPCG(1, 2))
	passed := map[[2]int64]bool{}
	for range 5000 {
		switch roll := random.IntN(200); {
		case roll == 0:
			f.restart()
		case roll == 1:
			f.is(f.tidy(), nil)
		case roll < 10:
			f.Advance(time.Duration(random.IntN(130)-55) * time.Second)
		}
		envelope := [2]int64{random.Int64N(2), f.Now().Unix() + random.Int64N(61) - 30}
		if f.Add([32]byte{byte(envelope[0])}, envelope[1]) == nil {
			if passed[envelope] {
				t.Fatalf("%v passed twice", envelope)
			}
			passed[envelope] = true
		}
	}
	if len(passed) < 500 {
		t.Errorf("only %d envelopes passed", len(passed))
	}
}

func TestSpansStayBoundedAndLoseNoSecond(t *testing.T) {
	var set spans
	for i := range int64(2 * maxSpans) {
		set = set.with(span{i * i, i*i + 1})
	}
	for i := range int64(2 * maxSpans) {
		if !set.contain(i*i) || len(set) > maxSpans {
			t.Fatalf("%d spans, looking for %d", len(set), i*i)
		}
	}
}

func TestNewerFilesAreRefusedByName(t *testing.T) {
	for name, text := range map[string]string{"5.seen": "pdp-replay 0003\n", forgottenFile: `{"version":3}`} {
		dir := t.TempDir()
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600); err != nil {
			t.Fatal(err)
		}
		if _, err := Open(dir, false, time.Now); err == nil || !strings.Contains(err.Error(), name+" has format version 3") {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func FuzzBucketFile(f *testing.F) {
	f.Add([]byte("pdp-replay 0001\n0123456789abcdef012"))
	f.Add(appendHeader(nil, 0, emptySum("5.seen")))
	f.Fuzz(func(t *testing.T, content []byte) {
		path, entry, seen := filepath.Join(t.TempDir(), "5.seen"), key{1, 2, 3}, map[key]struct{}{}
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
		file, err := openBucketFile(path, map[key]struct{}{})
		if err != nil {
			return
		}
		defer file.Close()
		if err = file.append(entry); err == nil {
			file, err = openBucketFile(path, seen)
		}
		if _, found := seen[entry]; err != nil || !found {
			t.Fatalf("an appended entry was lost: %v", err)
		}
		file.Close()
	})
}
