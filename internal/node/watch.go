package node

import (
	"context"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/observe/metrics"
	"github.com/seal-pdp/seal-pdp/internal/overload"
)

// Watchers are told what a node does. They must not block or keep a record, and each may be nil.
type Watchers struct {
	// Registry has the metrics, if the node is to share them.
	Registry *metrics.Metrics
	// Trace hears of each decision, with the context of its request.
	Trace func(ctx context.Context, verdict *audit.Record, took time.Duration)
	// CopyAudit hears of each record once it is in the log.
	CopyAudit func(*audit.Record)
}

func (n *Node) openWatchers() error {
	n.Gate = overload.New(n.MaxInFlight)
	n.Metrics.WatchLoad(n.Gate.Deciding, n.Gate.Limit())
	if n.CopyAudit != nil {
		n.Audit = copiedSink{n.Audit, n.CopyAudit}
	}
	return nil
}

type copiedSink struct {
	log  audit.Sink
	copy func(*audit.Record)
}

// Write copies nothing that the log refused, since the call that it would show as allowed is then denied.
func (s copiedSink) Write(record *audit.Record) error {
	if record.Time.IsZero() {
		record.Time = time.Now()
	}
	err := s.log.Write(record)
	if err == nil && !record.Place.Omitted {
		s.copy(record)
	}
	return err
}
