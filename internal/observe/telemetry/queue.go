package telemetry

import (
	"sync/atomic"

	"github.com/prometheus/client_golang/prometheus"

	"github.com/seal-pdp/seal-pdp/internal/observe/metrics"
)

const (
	maxQueued      = 16384
	maxQueuedBytes = 32 << 20
)

// queue counts what is in the SDK's queue, which has no bound in bytes and does not say what it drops.
// Nothing is handed to the SDK unless it fits.
type queue struct {
	items, bytes  atomic.Int64
	sent, dropped prometheus.Counter
}

func newQueue(counts *metrics.Metrics, signal string) *queue {
	q := &queue{}
	q.sent, q.dropped = counts.Exports(signal)
	return q
}

func (q *queue) reserve(size int) bool {
	items, bytes := q.items.Add(1), q.bytes.Add(int64(size))
	if items > maxQueued || bytes > maxQueuedBytes {
		q.release(1, size, false)
		return false
	}
	return true
}

func (q *queue) release(items, size int, delivered bool) {
	q.items.Add(-int64(items))
	q.bytes.Add(-int64(size))
	if delivered {
		q.sent.Add(float64(items))
	} else {
		q.dropped.Add(float64(items))
	}
}
