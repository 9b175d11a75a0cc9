package testbed

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"slices"
	"sync"
)

// Path returns the absolute path of a file of the repository, given with forward slashes.
func Path(t T, name string) string {
	t.Helper()
	root, err := repositoryRoot()
	Check(t, err)
	return filepath.Join(root, filepath.FromSlash(name))
}

var repositoryRoot = sync.OnceValues(func() (string, error) {
	dir, err := os.Getwd()
	if err != nil {
		return "", err
	}
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "go.mod")); err == nil {
			return dir, nil
		}
	}
	return "", errors.New("run this from inside the repository: no go.mod lies above the working directory")
})

// Part finds a real program on PATH or where the Makefile installs tools. Without it a test is
// skipped, or fails when $CI is set.
func Part(t T, name string) string {
	t.Helper()
	tools := cmp.Or(os.Getenv("TOOLS"), Path(t, ".tools"))
	for _, candidate := range []string{name, filepath.Join(tools, "bin", name)} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	stop := t.Skipf
	if os.Getenv("CI") != "" {
		stop = t.Fatalf
	}
	stop("%s is neither on PATH nor in %s: run `make tool-%s`", name, tools, name)
	return ""
}

// Binary returns the pdp executable: $TESTBED_BINARY if set, or else one built from this tree,
// once per process, with the race detector if the caller has it.
func Binary(t T) string {
	t.Helper()
	path, err := binary()
	Check(t, err)
	return path
}

var binary = sync.OnceValues(func() (string, error) {
	if given := os.Getenv("TESTBED_BINARY"); given != "" {
		return filepath.Abs(given)
	}
	root, err := repositoryRoot()
	if err != nil {
		return "", err
	}
	if raceDetectorOn() {
		return build(root, "race", "-race")
	}
	return build(root, "plain")
})

// build writes bin/testbed/FLAVOUR/pdp by renaming, because another package's tests may be
// running the file that is there.
func build(root, flavour string, flags ...string) (string, error) {
	path := filepath.Join(root, "bin", "testbed", flavour, "pdp")
	if runtime.GOOS == "windows" {
		path += ".exe"
	}
	draft := fmt.Sprintf("%s.%d", path, os.Getpid())
	cmd := exec.Command("go", slices.Concat([]string{"build", "-o", draft}, flags, []string{"./cmd/pdp"})...)
	cmd.Dir = root
	if output, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("building pdp: %w\n%s", err, output)
	}
	return path, os.Rename(draft, path)
}

func raceDetectorOn() bool {
	info, ok := debug.ReadBuildInfo()
	return ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}
