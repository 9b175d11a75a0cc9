package pdp

import (
	"context"
	"log/slog"
	"time"

	"golang.org/x/time/rate"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/access/memory"
	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/approval"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/evidence/mint"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/node"
	"github.com/seal-pdp/seal-pdp/internal/observe/metrics"
	"github.com/seal-pdp/seal-pdp/internal/overload"
	"github.com/seal-pdp/seal-pdp/internal/policy/scan"
	"github.com/seal-pdp/seal-pdp/internal/policy/shadow"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
	"github.com/seal-pdp/seal-pdp/ratelimit"
)

// Parts is what a decision works with.
//
// Internal: for pdp's own commands.
type Parts struct {
	// Bundle returns the live bundle. A decision asks once, and keeps that snapshot.
	Bundle func() *bundles.Bundle
	// Formats has a verifier for each envelope format that is on.
	Formats map[string]format.Verifier
	Limits  ratelimit.Limiter
	Audit   audit.Sink
	Log     *slog.Logger

	MaxBody     int
	RuleTimeout time.Duration
	// RuleTime is input.now where an author's test fixes it.
	RuleTime time.Time
	// AuditResources puts each call's paths, hosts and commands on record.
	AuditResources bool
	// AuditDenials puts each denial's message on record, which may quote the resource at fault.
	AuditDenials bool
	// AsksUser is set, with no Approvals, where the caller asks its own user about a held call and then runs it.
	// Limits are charged when the call is held, since no second decision follows.
	AsksUser bool

	// Memory is needed by a context that remembers, and Sessions to find the memory of a child session.
	Memory   *memory.Service
	Sessions session.Store

	// Each of the rest may be nil, which leaves its step out.
	Disk      disk.View
	Gate      *overload.Gate
	Scanner   *scan.Scanner
	Shadow    *shadow.Shadow
	Approvals *approval.Service
	Sealer    *mint.Service
	// AuditShares is the log that bounds how much each subject's allowed calls may write.
	AuditShares *audit.Log
	Metrics     *metrics.Metrics
	Trace       func(ctx context.Context, record *audit.Record, took time.Duration)
	// WarnUnscanned is called when rules read signals and there is no Scanner.
	WarnUnscanned func()
	// WarnUnmasked is called when a context has mask_secrets, and the call's result will not come by us.
	WarnUnmasked func(contextName, transport string)
}

// sessionParts is what registering, refreshing and spawning sessions needs.
type sessionParts struct {
	*session.Service
	// ownTokens accepts only the tokens that this server or its fleet made.
	ownTokens *envelope.TokenVerifier
}

// New returns a Point that only decides calls: it has no sessions to manage, and nothing to close.
//
// Internal: for pdp's own commands.
func New(parts Parts) *Point {
	return &Point{parts: parts, faultLog: rate.Sometimes{Interval: time.Second}}
}

// On returns the Point of a running replica. Other programs use [Open].
//
// Internal: for pdp's own commands.
func On(replica *node.Node) *Point {
	parts := Parts{
		Bundle:         replica.Bundles.Current,
		Formats:        replica.Verifiers,
		Limits:         replica.Limits,
		Audit:          replica.Audit,
		Log:            replica.Log,
		MaxBody:        replica.MaxBody,
		RuleTimeout:    replica.RuleTimeout,
		AuditResources: replica.AuditResources,
		Memory:         replica.Memory,
		Sessions:       replica.Store,
		Gate:           replica.Gate,
		Scanner:        replica.Scanner,
		Shadow:         replica.Shadow,
		Approvals:      replica.Approvals,
		AuditShares:    replica.AuditLog,
		Metrics:        replica.Metrics,
		Trace:          replica.Trace,
		WarnUnscanned:  replica.WarnUnscanned,
		WarnUnmasked:   warnUnmasked(replica.Log),
	}
	if replica.ActionSeals.On {
		parts.Sealer = replica.Seals
	}
	point := New(parts)
	point.sessions = sessionParts{Service: replica.Sessions, ownTokens: replica.OwnTokens}
	point.close = replica.Close
	return point
}
