package node

import (
	"context"
	"time"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/access/issuer"
)

// trust follows the key set that a flag names, until the node closes.
func (n *Node) trust(flag, location string, options issuer.TrustOptions) (envelope.KeySource, error) {
	options.Log = n.Log
	keys, stop, err := issuer.Trust(location, options)
	if err != nil {
		return nil, err
	}
	n.closers = append(n.closers, stop)
	n.keySets[flag] = append(n.keySets[flag], keys)
	return keys, nil
}

// watchSources reports the longest failure under each flag. An address is no label, since it can contain a secret.
func (n *Node) watchSources() error {
	n.Metrics.WatchSource("bundle", n.Rollout.FailingSince)
	for flag, sets := range n.keySets {
		n.Metrics.WatchSource(flag, func() (earliest time.Time) {
			for _, keys := range sets {
				if since := issuer.FailingSince(keys); !since.IsZero() && (earliest.IsZero() || since.Before(earliest)) {
					earliest = since
				}
			}
			return earliest
		})
	}
	return nil
}

// Reload has the bundle, its keys and other issuers' keys read again. What does not load stays as it is.
func (n *Node) Reload(ctx context.Context) error {
	err := n.Rollout.Reload()
	for _, sets := range n.keySets {
		for _, keys := range sets {
			keys.Refresh(ctx)
		}
	}
	return err
}
