package node

import (
	"context"
	"time"

	"golang.org/x/time/rate"

	"github.com/seal-pdp/seal-pdp/internal/base/setting"
	"github.com/seal-pdp/seal-pdp/internal/policy/scan"
	"github.com/seal-pdp/seal-pdp/seal"
)

func (n *Node) openScan() error {
	if n.Scanner != nil {
		n.Scanner.Count = n.Metrics.Signals(scan.Categories)
		return nil
	}
	seldom := &rate.Sometimes{Interval: time.Minute}
	n.WarnUnscanned = func() {
		seldom.Do(func() {
			n.Log.Warn("the bundle's rules read input.signals, which stays empty without " + setting.Name("--scan", "Config.Scan"))
		})
	}
	if n.Bundles.Current().Policy.ReadsSignals() {
		n.WarnUnscanned()
	}
	return nil
}

// scanForFormats is nil when the scan is off.
func (n *Node) scanForFormats() func(context.Context, *seal.Call) {
	if n.Scanner == nil {
		return nil
	}
	return n.Scanner.Call
}
