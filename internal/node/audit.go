package node

import (
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/evidence/keyring"
)

// Auditing is what the operator chose for the log and for the key that signs it.
type Auditing struct {
	audit.Settings
	// TransitKey names the evidence key in Transit. Without it the key lies in the state folder.
	TransitKey string
}

func (n *Node) openAudit() (err error) {
	if name := n.Auditing.TransitKey; name != "" {
		n.Evidence, err = keyring.OpenTransit(n.Dir.Path(), n.Bao, name, n.Log)
	} else {
		n.Evidence, err = keyring.Open(n.Dir.Path())
	}
	if err != nil {
		return err
	}
	n.closers = append(n.closers, n.Evidence.Close)
	log, err := audit.Open(n.Dir.Path("audit"), audit.Options{Settings: n.Auditing.Settings, Keys: n.Evidence, Log: n.Log})
	if err != nil {
		return err
	}
	n.Audit, n.AuditLog = log, log
	n.addPart(log.Healthy, log.Close)
	n.Metrics.WatchAudit(func() (records, signed, omitted uint64) {
		stats := log.Stats()
		return stats.Records, stats.Signed, stats.Omitted
	})
	return nil
}
