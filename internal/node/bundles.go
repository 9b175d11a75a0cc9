package node

import (
	"context"

	"github.com/seal-pdp/seal-pdp/internal/policy/rollout"
)

func (n *Node) openBundles(ctx context.Context) (err error) {
	n.Rollout, err = rollout.Open(ctx, rollout.Options{
		Settings: n.Sourcing, Source: n.Bundle, Folder: n.Dir.Path("bundles"),
		Records: n.Records, Audit: n.Audit, Metrics: n.Metrics, Log: n.Log,
	})
	if err != nil {
		return err
	}
	n.Bundles = n.Rollout
	n.addPart(n.Rollout.Ready, n.Rollout.Close)
	n.Metrics.WatchBundle(func() bool { return n.Rollout.Status().Error != "" })
	return nil
}

// tenantOf reports whether the live bundle has a context, and whose it is.
func (n *Node) tenantOf(name string) (tenant string, ok bool) {
	context, ok := n.Bundles.Current().Policy.Context(name)
	if !ok {
		return "", false
	}
	return context.TenantID, true
}
