package main

import (
	"os"
	"path/filepath"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

const (
	bundleFolder     = "internal/dev/bench/testdata/bundle"
	benchContextFile = "contexts/bench.yaml"
)

// benchBundle returns a copy of the scenarios' bundle with these files added or replaced.
func benchBundle(t testbed.T, files map[string]string) string {
	dir := t.TempDir()
	testbed.Check(t, os.CopyFS(dir, os.DirFS(testbed.Path(t, bundleFolder))))
	for name, text := range files {
		testbed.Check(t, os.WriteFile(filepath.Join(dir, name), []byte(text), 0o600))
	}
	return dir
}

func benchContext(t testbed.T) string {
	return testbed.ReadFile(t, testbed.Path(t, bundleFolder+"/"+benchContextFile))
}
