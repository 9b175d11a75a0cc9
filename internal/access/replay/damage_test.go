package replay

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/fakeclock"
)

func captureLog(t *testing.T) *bytes.Buffer {
	log, before := new(bytes.Buffer), slog.Default()
	slog.SetDefault(slog.New(slog.NewTextHandler(log, nil)))
	t.Cleanup(func() { slog.SetDefault(before) })
	return log
}

// harms returns ways to damage a file of the given size: its removal, and cuts and flipped bits all along it.
func harms(size, step int) map[string]func(path string) error {
	all := map[string]func(string) error{"removed": os.Remove}
	for at := 0; at < size; at += step {
		all[fmt.Sprint("cut at ", at)] = func(path string) error { return os.Truncate(path, int64(at)) }
		all[fmt.Sprint("flipped at ", at)] = func(path string) error {
			data, err := os.ReadFile(path)
			if err != nil {
				return err
			}
			data[at] ^= 1 << (at % 7)
			return os.WriteFile(path, data, 0o600)
		}
	}
	return all
}

func TestADamagedFileIsNamedAndRefusesOnlyItsSeconds(t *testing.T) {
	log := captureLog(t)
	all := harms(headerSize+2*keySize, 2)
	all["removed with its folder"] = func(path string) error { return os.RemoveAll(filepath.Dir(path)) }
	for name, harm := range all {
		f := newFixture(t)
		now := f.Now().Unix()
		f.is(errors.Join(f.Add([32]byte{1}, now), f.Add([32]byte{2}, now)), nil)
		path := f.folder.filePath(now)
		f.is(harm(path), nil)
		log.Reset()
		for range 2 {
			f.restart()
			f.is(f.Add([32]byte{2}, now), ErrLost)
		}
		if !strings.Contains(log.String(), path) {
			t.Errorf("%s: the log does not name the file: %s", name, log)
		}
		f.Advance(f.Pause())
		f.is(f.Add([32]byte{3}, f.Now().Unix()), nil)
	}
}

func TestEitherIndexKeepsTheForgottenSeconds(t *testing.T) {
	log := captureLog(t)
	for name, harm := range harms(90, 6) {
		for _, pathOf := range []func(*folder) string{(*folder).innerPath, (*folder).outerPath} {
			f := newFixture(t)
			now := f.Now().Unix()
			f.is(f.Add([32]byte{1}, now), nil)
			f.Advance(time.Minute)
			f.is(f.tidy(), nil)
			f.Advance(-time.Minute)
			f.is(harm(pathOf(f.folder)), nil)
			log.Reset()
			f.restart()
			f.is(f.Add([32]byte{1}, now), ErrForgotten)
			f.is(f.Add([32]byte{1}, now+5), nil)
			if !strings.Contains(log.String(), pathOf(f.folder)) {
				t.Errorf("%s: the log does not name the file: %s", name, log)
			}
		}
	}
}

func TestWithEverythingGoneTheWholeWindowIsRefused(t *testing.T) {
	f := newFixture(t)
	now := f.Now().Unix()
	f.is(errors.Join(os.RemoveAll(f.dir), os.Remove(f.folder.outerPath())), nil)
	f.restart()
	for _, timestamp := range []int64{now - Window, now, now + Window} {
		f.is(f.Add([32]byte{1}, timestamp), ErrLost)
	}
	f.Advance((Window + bucketSeconds) * time.Second)
	f.is(f.Add([32]byte{1}, f.Now().Unix()), nil)
}

func TestADamagedFileOfUsesRefusesWhatIsOlderThanTheLoss(t *testing.T) {
	captureLog(t)
	for name, harm := range harms(headerSize+keySize, 8) {
		dir, clock := t.TempDir(), new(fakeclock.Clock)
		issued, expires := clock.Now(), clock.Now().Add(2*time.Hour)
		once, err := OpenOnce(dir, false, clock.Now)
		if err != nil {
			t.Fatal(err)
		}
		_, err = once.Use("", [32]byte{1}, issued, expires)
		if err = errors.Join(err, once.Close(), harm(once.folder.filePath(once.folder.index.Files[0]))); err != nil {
			t.Fatal(err)
		}
		if once, err = OpenOnce(dir, true, clock.Now); err != nil {
			t.Fatal(err)
		}
		clock.Advance(time.Second)
		if first, err := once.Use("", [32]byte{2}, clock.Now(), expires); !first {
			t.Errorf("%s: a new use got %v", name, err)
		}
		if first, err := once.Use("", [32]byte{1}, issued, expires); first || !errors.Is(err, ErrLost) {
			t.Errorf("%s: the spent use got %v, %v", name, first, err)
		}
		once.Close()
	}
}

func TestVersionOneIsMigrated(t *testing.T) {
	f := &fixture{t: t, dir: t.TempDir()}
	now, entry := f.Now().Unix(), key{1}
	f.is(os.WriteFile(filepath.Join(f.dir, bucketName(now)), fmt.Appendf(nil, "pdp-replay 0001\n%storn", entry[:]), 0o600), nil)
	spans := fmt.Appendf(nil, `{"version":1,"spans":[{"from":%d,"to":%d}]}`, now-5, now)
	f.is(os.WriteFile(filepath.Join(f.dir, forgottenFile), spans, 0o600), nil)
	for digest := range byte(2) {
		f.restart()
		f.is(f.Add([32]byte{1}, now), ErrReplay)
		f.is(f.Add([32]byte{1}, now-5), ErrForgotten)
		f.is(f.Add([32]byte{2 + digest}, now), nil)
	}
	f.Close()
}

func FuzzIndex(f *testing.F) {
	f.Add(index{Forgotten: spans{{1, 2}}, Files: []int64{5}}.encode())
	f.Fuzz(func(t *testing.T, data []byte) {
		stored, err := decodeIndex("index", data)
		if err != nil {
			return
		}
		var merged index
		merged.merge(stored)
		if _, err := decodeIndex("index", merged.encode()); err != nil {
			t.Fatalf("what was read cannot be read again: %v", err)
		}
	})
}
