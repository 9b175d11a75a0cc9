// Package approval keeps held calls until a person answers, and lets each approved call through once.
//
// It makes no verdict. The policy judges every call first, and only a call that it holds comes here,
// so an approval can lift nothing but a hold.
package approval

import (
	"cmp"
	"log/slog"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/store/records"
)

// The defaults of [Settings].
const (
	DefaultHoldTTL     = time.Hour
	DefaultApprovalTTL = 10 * time.Minute
	DefaultMaxHolds    = 20
)

// Bounds that no setting lifts.
const (
	// MaxHolds and MaxQuorum keep a caller's ledger within one entry of the store, and an action seal within a header.
	MaxHolds  = 500
	MaxQuorum = 16
	// MaxShown bounds the arguments and reasons of one hold, in bytes.
	MaxShown = 1 << 20
	// MaxReason bounds what a person writes with an answer, in bytes.
	MaxReason = 500
)

// Settings is what the operator chose. Zero is the default.
type Settings struct {
	// HoldTTL is how long a hold waits for its answer, and ApprovalTTL how long that answer stands.
	HoldTTL, ApprovalTTL time.Duration
	// MaxHolds is how many holds of one subject may be pending, or approved and unused.
	MaxHolds int
	// Quorum is how many different approvers a hold needs.
	Quorum int
	// Roster is the file of the approvers' keys. With one, only signed approvals count.
	Roster string
}

// Options are the parts that a Service uses.
type Options struct {
	Settings
	Records records.Store
	Audit   audit.Sink
	Log     *slog.Logger
	// WorkspaceOf names a tenant as its action seals do.
	WorkspaceOf func(tenant string) string
	// Announce, if set, is called for each hold that is made, approved or rejected. It must not block.
	Announce func(event string, hold Hold)
	Now      func() time.Time
}

// The events of [Options.Announce].
const (
	EventRequested = "approval.requested"
	EventApproved  = "approval.approved"
	EventRejected  = "approval.rejected"
)

// Service is safe for concurrent use, and for use by many replicas on one store.
type Service struct{ options Options }

// New returns a Service.
func New(options Options) *Service {
	options.HoldTTL = cmp.Or(options.HoldTTL, DefaultHoldTTL)
	options.ApprovalTTL = cmp.Or(options.ApprovalTTL, DefaultApprovalTTL)
	options.MaxHolds = cmp.Or(options.MaxHolds, DefaultMaxHolds)
	options.Quorum = cmp.Or(options.Quorum, 1)
	if options.Now == nil {
		options.Now = time.Now
	}
	if options.Announce == nil {
		options.Announce = func(string, Hold) {}
	}
	return &Service{options}
}

func (s *Service) now() time.Time { return s.options.Now().UTC().Truncate(time.Microsecond) }
