package audit

import (
	"errors"
	"fmt"
	"path/filepath"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/evidence"
)

// ErrUnsigned is a record that no head covers yet.
var ErrUnsigned = errors.New("no tree head covers the record yet; " +
	"a running server signs one within seconds, and a crashed one at its next start")

// StoredHead returns the newest head in an audit folder or a state folder.
func StoredHead(path string, keys evidence.Keys) (*evidence.Head, error) {
	return readHead(Folder(path), keys)
}

// ProveStored proves a line of a log's file, counted from 1, from the files alone.
func ProveStored(file string, line int, keys evidence.Keys) (*evidence.Inclusion, error) {
	dir, name := filepath.Dir(file), strings.TrimSuffix(filepath.Base(file), recordsExt)
	head, err := readHead(dir, keys)
	if err != nil {
		return nil, err
	}
	names, err := segmentNames(dir)
	if err != nil {
		return nil, err
	}
	x := readIndex(dir, names)
	for _, p := range x.parts {
		if record := p.first + uint64(line-1); p.name == name && record < min(p.end, head.Size) { //nolint:gosec // a line's number is positive
			return x.prove(record, head)
		}
	}
	if exists(filepath.Join(dir, writingFile)) {
		return nil, ErrUnsigned
	}
	return nil, fmt.Errorf("%s:%d is not in the signed tree; run `pdp audit verify`", file, line)
}
