package authoring

import (
	"context"
	"crypto/sha256"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"
)

const (
	watchInterval = 250 * time.Millisecond
	// maxWatched ends the walk of a huge folder, and maxWatchedDepth that of a circle of links.
	maxWatched      = 100_000
	maxWatchedDepth = 32
)

var readExtensions = []string{".rego", ".yaml", ".yml", ".json", ".manifest"}

// Watch calls run now and after each change at or below path, until ctx ends.
// It polls, since a server's watcher leaves out the tables.
func Watch(ctx context.Context, path string, run func()) {
	ticks := time.Tick(watchInterval)
	for last := ""; ctx.Err() == nil; {
		hash, budget := sha256.New(), maxWatched
		stamp(hash, path, 0, &budget)
		if now := string(hash.Sum(nil)); now != last {
			last = now
			run()
		}
		select {
		case <-ctx.Done():
		case <-ticks:
		}
	}
}

// stamp writes the name, size and time of each file that a test run may read. It follows links, as a load does.
func stamp(out io.Writer, path string, depth int, budget *int) {
	info, err := os.Stat(path)
	if *budget--; err != nil || *budget < 0 || depth > maxWatchedDepth {
		return
	}
	if !info.IsDir() {
		// A report or a log may be written into the bundle, and must not start run after run.
		if extension := strings.ToLower(filepath.Ext(path)); depth == 0 || slices.Contains(readExtensions, extension) {
			fmt.Fprintln(out, path, info.Size(), info.ModTime().UnixNano())
		} else if extension != ".xml" {
			fmt.Fprintln(out, path) // A name such as rules.reg is a load error.
		}
		return
	}
	entries, _ := os.ReadDir(path) // The run reports a folder that cannot be read.
	for _, entry := range entries {
		if name := entry.Name(); name[0] != '.' || name == ".manifest" {
			stamp(out, filepath.Join(path, name), depth+1, budget)
		}
	}
}
