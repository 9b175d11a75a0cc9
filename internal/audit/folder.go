package audit

import (
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/lazyregexp"
)

// The files of a log's folder.
const (
	recordsExt = ".jsonl"
	treeExt    = ".tree"
	headFile   = "head.json"
	// writingFile is there from the start of a server until it has signed its last record.
	writingFile = "writing"

	nameTime = "20060102T150405Z"
)

// The number orders the files whatever the clock does. The time keeps names apart in an archive.
var segmentName = lazyregexp.New(`^(\d{10}-\d{8}T\d{6}Z)\.(?:jsonl|tree)$`)

var prunable = lazyregexp.New(`^\d{10}-\d{8}T\d{6}Z\.(jsonl|tree|jsonl\.\d+\.torn)$`)

// Folder returns the log's folder, given that or a state folder.
func Folder(path string) string {
	dir := filepath.Join(path, "audit")
	if info, err := os.Stat(dir); err != nil || !info.IsDir() {
		return path
	}
	return dir
}

// segmentNames lists, in order and without extensions, the names that have records or a tree file.
func segmentNames(dir string) (names []string, err error) {
	entries, err := os.ReadDir(dir)
	for _, entry := range entries {
		if match := segmentName.FindStringSubmatch(entry.Name()); match != nil {
			names = append(names, match[1])
		}
	}
	return slices.Compact(names), err
}

func sequenceOf(name string) uint64 {
	sequence, _ := strconv.ParseUint(name[:10], 10, 64) // ten digits always fit
	return sequence
}

// begunAt is zero for a name with an impossible date.
func begunAt(name string) time.Time {
	at, _ := time.Parse(nameTime, name[11:])
	return at
}

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
