package audit

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
)

// OpenTurn is [Open] for a process that takes turns at the log with others, and closes it after a few records.
// The caller holds a lock that keeps the others out. Nothing runs in the background: Close signs and applies retention.
// Neither takes longer for a log with more records.
func OpenTurn(dir string, options Options) (*Log, error) {
	l := newLog(dir, options)
	l.takesTurns = true
	if err := l.resume(); err != nil {
		return nil, fmt.Errorf("audit log: %w", errors.Join(err, l.closeFiles()))
	}
	l.stop = func() { _ = l.signAndPrune(context.Background()) } // Close tries to sign again, and logs a failure.
	return l, nil
}

// wentOn reports whether a writer has opened the log since the verifier read its head.
// A writer removes its mark only after it has signed, so the mark has to be looked at first.
func (v *verifier) wentOn() bool {
	if exists(filepath.Join(v.dir, writingFile)) {
		return true
	}
	head, err := readHead(v.dir, v.Keys)
	return err == nil && head.LogID == v.Head.LogID && head.Size > v.Head.Size
}
