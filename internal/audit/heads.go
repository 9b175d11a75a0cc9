package audit

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
	"github.com/seal-pdp/seal-pdp/internal/evidence"
)

const (
	// gatherFor lets records gather, so that the tree file gets one write for many.
	gatherFor = 50 * time.Millisecond
	// headGap bounds how often requests for proofs can make the log sync and sign.
	headGap = 100 * time.Millisecond
)

// start begins the background work: growing the tree, signing it, and retention.
func (l *Log) start() {
	failing := false
	sign := func(ctx context.Context) {
		l.finishOldFile()
		err := l.signAndPrune(ctx)
		if err != nil && !failing && ctx.Err() == nil {
			l.options.Log.Error("the audit log cannot get a new tree head", "error", err)
		} else if err == nil && failing {
			l.options.Log.Info("the audit log gets tree heads again")
		}
		failing = err != nil
	}
	sign(context.Background())
	keepSigning := func(ctx context.Context) { periodic.Every(ctx, l.options.HeadEvery, sign) }
	stopWorking := periodic.Go(keepSigning, l.growWhenWoken)
	stopReporting := periodic.Start(reportEvery, l.reportOmitted)
	l.stop = func() {
		stopWorking()
		stopReporting()
	}
}

func (l *Log) growWhenWoken(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-l.wake:
		}
		time.Sleep(gatherFor)
		if l.grow() != nil {
			periodic.Wake(l.wake)
		}
	}
}

// grow takes the pending records into the tree. While it fails, so do writes.
func (l *Log) grow() error {
	l.growing.Lock()
	defer l.growing.Unlock()
	l.mu.Lock()
	batch := l.pending
	l.pending = l.spare[:0]
	l.mu.Unlock()

	taken, err := l.tree.add(batch)
	l.spare = batch

	l.mu.Lock()
	defer l.mu.Unlock()
	l.pending = slices.Insert(l.pending, 0, batch[taken:]...)
	l.treeFault = err
	return err
}

// snapshot returns an index of all that has been written or, on a full disk, of all that is in the tree.
func (l *Log) snapshot() index {
	_ = l.grow()
	l.growing.Lock()
	defer l.growing.Unlock()
	return index{l.dir, slices.Clone(l.tree.parts)}
}

// Head returns a signed tree head that covers every record written before the call.
func (l *Log) Head(ctx context.Context) (*evidence.Head, error) {
	return l.headOf(ctx, l.Stats().Records)
}

// headOf returns a head of at least size records, and signs one if it must.
func (l *Log) headOf(ctx context.Context, size uint64) (*evidence.Head, error) {
	if head := l.head.Load(); head != nil && head.Size >= size {
		return head, nil
	}
	l.signing.Lock()
	defer l.signing.Unlock()
	if head := l.head.Load(); head != nil && head.Size >= size {
		return head, nil
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	time.Sleep(headGap - time.Since(l.signedAt))
	l.signedAt = time.Now()
	if err := errors.Join(l.grow(), l.sign(ctx, 0)); err != nil {
		return nil, fmt.Errorf("audit log: %w", err)
	}
	return l.head.Load(), nil
}

// Prove returns a record with the proof that it is in a signed tree. It can fail with [ErrNoRecord] and [ErrPruned].
func (l *Log) Prove(ctx context.Context, record uint64) (*evidence.Inclusion, error) {
	if record >= l.Stats().Records {
		return nil, ErrNoRecord
	}
	head, err := l.headOf(ctx, record+1)
	if err != nil {
		return nil, err
	}
	return l.snapshot().prove(record, head)
}

// sign stores a head of what is in the tree, after the disk has all of that: no crash can then
// leave a head that the files contradict. The caller has locked l.signing.
func (l *Log) sign(ctx context.Context, retainedFrom uint64) error {
	l.growing.Lock()
	next := evidence.Head{Kind: evidence.HeadKind, LogID: l.id, Size: l.tree.size, Root: l.tree.root, RetainedFrom: retainedFrom}
	if last := l.head.Load(); last != nil {
		next.RetainedFrom = max(retainedFrom, last.RetainedFrom)
		if next.Size == last.Size && next.RetainedFrom == last.RetainedFrom {
			l.growing.Unlock()
			return nil
		}
	}
	err := l.tree.sync()
	l.growing.Unlock()

	l.syncing.Lock()
	err = errors.Join(err, l.syncAll())
	l.syncing.Unlock()
	if err != nil {
		return err
	}
	next.IssuedAt = time.Now().UTC().Format(evidence.TimeLayout)
	signed, err := l.options.Keys.Sign(ctx, next)
	if err != nil {
		return err
	}
	head, err := l.options.Keys.Public().OpenHead(signed)
	if err == nil {
		err = storeHead(filepath.Join(l.dir, headFile), signed)
	}
	if err == nil {
		l.head.Store(head)
	}
	return err
}

// storeHead overwrites the old head when there is no room beside it, or retention could never free
// a full disk. A head fits in one sector, and is never shorter than the one before.
func storeHead(path string, signed []byte) error {
	err := fileio.Replace(path, signed, fileio.Private)
	if err == nil {
		return nil
	}
	file, unopened := os.OpenFile(path, os.O_WRONLY, 0)
	if unopened != nil {
		return err
	}
	return fileio.Fill(file, signed)
}

// readHead returns the newest head of a log. The error wraps [os.ErrNotExist] if there is none.
func readHead(dir string, keys evidence.Keys) (*evidence.Head, error) {
	path := filepath.Join(dir, headFile)
	signed, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	head, err := keys.OpenHead(signed)
	if err != nil {
		return nil, fmt.Errorf("the tree head %s: %w", path, err)
	}
	return head, nil
}

// Stats is a log's state at one moment.
type Stats struct {
	// Records counts all that were ever written, and Signed those under the newest head.
	Records, Signed uint64
	// Omitted counts the records that sampling has left out since the start.
	Omitted uint64
}

// Stats returns the log's counters, without reading a file.
func (l *Log) Stats() Stats {
	stats := Stats{Omitted: l.sampler.omitted.Load()}
	if head := l.head.Load(); head != nil {
		stats.Signed = head.Size
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	stats.Records = l.size
	return stats
}
