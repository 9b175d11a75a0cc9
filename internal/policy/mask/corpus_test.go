package mask

import (
	"bytes"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"
)

var (
	sourceEndings = strings.Fields(".go .s .c .h .py .pyi .js .mjs .cjs .ts .rs .java .rb .sh .proto .rego .lock .sum .mod")
	lockFiles     = strings.Fields("package-lock.json .package-lock.json npm-shrinkwrap.json pnpm-lock.yaml RECORD")
	testPath      = regexp.MustCompile(`(?i)[/_.-](tests?|testdata|testing|fixtures?|spec|__tests__)[/_.]`)
)

// tally is what masking does to a set of files.
type tally struct{ files, lines, markers int }

// TestFalseAlarms masks the source and lock files below the folders in MASK_CORPUS, or else a part of Go's own source.
// With -v it lists each marker. Every marker outside test files counts as a false alarm.
func TestFalseAlarms(t *testing.T) {
	roots := filepath.SplitList(os.Getenv("MASK_CORPUS"))
	if len(roots) == 0 {
		roots = []string{filepath.Join(runtime.GOROOT(), "src", "net")} //nolint:staticcheck // Tests run where they are built.
	}
	for _, root := range roots {
		var ordinary, tests tally
		err := filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
			if err != nil || !entry.Type().IsRegular() {
				return err
			}
			if !slices.Contains(sourceEndings, filepath.Ext(path)) && !slices.Contains(lockFiles, entry.Name()) {
				return nil
			}
			if testPath.MatchString(strings.TrimPrefix(path, root)) {
				tests.add(t, "test", path)
			} else {
				ordinary.add(t, "ordinary", path)
			}
			return nil
		})
		if err != nil {
			t.Fatal(err)
		}
		t.Logf("%s: ordinary files %+v, test files %+v", root, ordinary, tests)
		if ordinary.markers*100_000 >= ordinary.lines {
			t.Errorf("%s has %d false alarms in %d lines", root, ordinary.markers, ordinary.lines)
		}
	}
}

func (sum *tally) add(t *testing.T, label, path string) {
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	masked, found := Text(text)
	sum.files++
	sum.lines += bytes.Count(text, []byte("\n"))
	if len(found) == 0 {
		return
	}
	for _, count := range found {
		sum.markers += count
	}
	for line := range bytes.Lines(masked) {
		if at := bytes.Index(line, []byte(markerStart)); at >= 0 {
			t.Logf("%s %s: %q", label, path, line[max(0, at-50):min(len(line), at+50)])
		}
	}
}
