package node

import (
	"fmt"
	"sync/atomic"

	"github.com/seal-pdp/seal-pdp/internal/approval"
	"github.com/seal-pdp/seal-pdp/internal/approval/webhook"
)

// Approving says how held calls are answered, and who hears of them.
type Approving struct {
	approval.Settings
	// Webhook has no URL when nobody is told.
	Webhook webhook.Settings
}

func (n *Node) openApprovals() error {
	options := approval.Options{
		Settings: n.Approving.Settings, Records: n.Records, Audit: n.Audit, Log: n.Log, WorkspaceOf: n.ActionSeals.WorkspaceOf,
	}
	if n.Approving.Webhook.URL != "" {
		sender, err := webhook.Start(n.Approving.Webhook, n.Log)
		if err != nil {
			return fmt.Errorf("--approval-webhook: %w", err)
		}
		n.closers = append(n.closers, sender.Close)
		n.Metrics.WatchWebhook(map[string]*atomic.Uint64{"delivered": &sender.Delivered, "failed": &sender.Failed, "dropped": &sender.Dropped})
		options.Announce = func(event string, hold approval.Hold) { sender.Send(event, hold) }
	}
	n.Approvals = approval.New(options)
	return nil
}
