package node

import (
	"context"
	"errors"
	"sync/atomic"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
)

const probeEvery = 2 * time.Second

// Require keeps the node unready while probe fails. It probes in the background, since a node that is not ready gets
// no calls that would show a recovery. Anybody may ask for readiness, so the answer has only fault, and the log has the probe's error.
// Call it before the node serves.
func (n *Node) Require(fault string, probe func(context.Context) error) {
	var failing atomic.Bool
	runProbe := func(ctx context.Context) {
		err := probe(ctx)
		switch failed := failing.Swap(err != nil); {
		case ctx.Err() != nil:
		case err != nil && !failed:
			n.Log.Error("not ready, since calls are denied", "cause", fault, "error", err)
		case err == nil && failed:
			n.Log.Info("a cause of being not ready has passed", "cause", fault)
		}
	}
	runProbe(context.Background())
	stop := periodic.StartContext(probeEvery, runProbe)
	ready := func() error {
		if failing.Load() {
			return errors.New(fault + "; the log has the cause")
		}
		return nil
	}
	n.addPart(ready, func() error {
		stop()
		return nil
	})
}
