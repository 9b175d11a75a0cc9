package fileio

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"
)

func TestReadingStopsJustAboveTheLimit(t *testing.T) {
	for limit, words := range map[int]string{5: "5 bytes", 2 << 10: "2 KiB", 1 << 20: "1 MiB"} {
		full := strings.Repeat("a", limit)
		if got, err := ReadArgument(strings.NewReader(full), "-", limit); err != nil || string(got) != full {
			t.Errorf("at %s: got %d bytes and %v", words, len(got), err)
		}
		path := filepath.Join(t.TempDir(), "file")
		if err := Create(path, []byte(full+"a"), Private); err != nil {
			t.Fatal(err)
		}
		if got, err := ReadArgument(nil, path, limit); got != nil || err == nil || err.Error() != path+" is larger than "+words {
			t.Errorf("above %s: got %d bytes and %v", words, len(got), err)
		}
	}
}

func TestOnlyReplaceReplaces(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	want := func(content string, mode fs.FileMode) {
		t.Helper()
		if got, err := Read(path, 100); err != nil || string(got) != content {
			t.Errorf("got %q and %v, want %q", got, err, content)
		}
		if info, err := os.Stat(path); err != nil || runtime.GOOS != "windows" && info.Mode() != mode {
			t.Errorf("got %v and %v, want the mode %v", info, err, mode)
		}
	}
	if err := Create(path, []byte("first"), Private); err != nil {
		t.Fatal(err)
	}
	if err := Create(path, []byte("second"), Private); !errors.Is(err, fs.ErrExist) {
		t.Errorf("creating it again: %v", err)
	}
	want("first", Private)
	if err := Replace(path, []byte("third"), Public); err != nil {
		t.Fatal(err)
	}
	want("third", Public)
}

func TestAFailedReplaceLeavesNoDraft(t *testing.T) {
	folder := t.TempDir()
	taken := filepath.Join(folder, "taken")
	if err := os.Mkdir(taken, 0o700); err != nil {
		t.Fatal(err)
	}
	if Replace(taken, nil, Private) == nil {
		t.Error("a folder was replaced")
	}
	if entries, err := os.ReadDir(folder); err != nil || len(entries) != 1 {
		t.Errorf("the folder holds %v: %v", entries, err)
	}
}
