package node

import (
	"fmt"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/policy/remote"
	"github.com/seal-pdp/seal-pdp/internal/policy/shadow"
	"github.com/seal-pdp/seal-pdp/rego"
)

func (n *Node) openShadow() error {
	if n.ShadowBundle == "" {
		return nil
	}
	if remote.IsAddress(n.ShadowBundle) {
		return rego.Problems{{Message: "--shadow takes a folder or a .tar.gz; download the candidate first"}}
	}
	log := n.Log.With("role", "shadow")
	watcher, err := bundles.Watch(n.ShadowBundle, bundles.WatchOptions{Keys: n.Sourcing.Keys, Logger: log})
	if err != nil {
		return fmt.Errorf("the shadow bundle does not load:\n%w", err)
	}
	trial := shadow.Start(watcher, n.Audit, log)
	n.Shadow = trial
	n.closers = append(n.closers, watcher.Close, trial.Close)
	n.Metrics.WatchShadow(map[string]func() uint64{
		"agreed":      func() uint64 { return trial.Totals().Agreed },
		"would_allow": func() uint64 { return trial.Totals().WouldAllow },
		"would_deny":  func() uint64 { return trial.Totals().WouldDeny },
		"dropped":     func() uint64 { return trial.Totals().Dropped },
	}, func() bool { return watcher.Status().Error != "" })
	return nil
}
