package statedir

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
)

func TestOpenIsPrivateExclusiveAndStable(t *testing.T) {
	path := filepath.Join(t.TempDir(), "new", "state")
	dir, err := Open(path)
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"", operatorTokenFile} {
		if info, err := os.Stat(dir.Path(name)); err != nil || runtime.GOOS != "windows" && info.Mode().Perm()&0o077 != 0 {
			t.Errorf("%q is not private: %v, %v", name, info, err)
		}
	}
	if _, err := Open(path); err == nil || !strings.Contains(err.Error(), path+": in use") {
		t.Errorf("second open: %v", err)
	}
	if token, err := ReadOperatorToken(path); err != nil || token != dir.OperatorToken() {
		t.Errorf("the token reads differently: %v", err)
	}
	dir.Close()
	again, err := Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer again.Close()
	if again.OperatorToken() != dir.OperatorToken() {
		t.Error("the token changed")
	}
}

func TestTheLockOutlastsItsFile(t *testing.T) {
	path := t.TempDir()
	dir, err := Open(path)
	if err != nil {
		t.Fatal(err)
	}
	defer dir.Close()
	for range 2 { // A refused process must not weaken the lock for the next.
		if err := os.RemoveAll(dir.Path(lockFile)); err != nil && runtime.GOOS != "windows" {
			t.Fatal(err)
		}
		if _, err := Open(path); err == nil || !strings.Contains(err.Error(), "in use") {
			t.Fatalf("second open: %v", err)
		}
	}
}

func TestOpenRefusesWhatItCannotRead(t *testing.T) {
	for _, c := range [][3]string{
		{formatFile, `{"version": 2}`, "format version 2"},
		{formatFile, `{`, "damaged"},
		{operatorTokenFile, "\n", "at least 16"},
	} {
		path := t.TempDir()
		if err := fileio.Replace(filepath.Join(path, c[0]), []byte(c[1]), fileio.Private); err != nil {
			t.Fatal(err)
		}
		if _, err := Open(path); err == nil || !strings.Contains(err.Error(), c[2]) {
			t.Errorf("%s holding %q: %v", c[0], c[1], err)
		}
	}
}

func TestDefaultFollowsXDG(t *testing.T) {
	home := t.TempDir()
	t.Setenv("XDG_STATE_HOME", home)
	if got, err := Default(); err != nil || got != filepath.Join(home, "pdp") {
		t.Errorf("%s, %v", got, err)
	}
	t.Setenv("XDG_STATE_HOME", "relative")
	if got, _ := Default(); strings.Contains(got, "relative") {
		t.Errorf("a relative state home was used: %s", got)
	}
}
