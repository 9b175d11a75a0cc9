package node

import (
	"context"

	"github.com/seal-pdp/seal-pdp/internal/evidence/mint"
)

func (n *Node) openSeals() (err error) {
	options := mint.Options{
		Settings: n.ActionSeals, Keys: n.Evidence, Log: n.AuditLog, Sink: n.Audit, Memory: n.Dir.Path("fleet-evidence-keys.json"), Logger: n.Log,
	}
	if n.Redis.URL != "" {
		options.Shared = n.Records
	}
	n.Seals, err = mint.Open(options)
	if err != nil {
		return err
	}
	n.closers = append(n.closers, n.Seals.Close)
	if n.ActionSeals.On && n.Auditing.TransitKey != "" {
		// Only a signature shows that OpenBao is unsealed, has the key, and lets us use it.
		n.Require("OpenBao does not sign action seals", func(ctx context.Context) error {
			_, err := n.Evidence.Sign(ctx, map[string]string{"kind": "pdp-readiness-probe"})
			return err
		})
	}
	return nil
}
