// Package node opens the parts of one replica, joins them, and closes them in order.
package node

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/access/attest"
	"github.com/seal-pdp/seal-pdp/internal/access/issuer"
	"github.com/seal-pdp/seal-pdp/internal/access/memory"
	"github.com/seal-pdp/seal-pdp/internal/access/operator"
	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/approval"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/evidence/keyring"
	"github.com/seal-pdp/seal-pdp/internal/evidence/mint"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/observe/metrics"
	"github.com/seal-pdp/seal-pdp/internal/overload"
	"github.com/seal-pdp/seal-pdp/internal/policy/rollout"
	"github.com/seal-pdp/seal-pdp/internal/policy/scan"
	"github.com/seal-pdp/seal-pdp/internal/policy/shadow"
	"github.com/seal-pdp/seal-pdp/internal/store/openbao"
	"github.com/seal-pdp/seal-pdp/internal/store/records"
	"github.com/seal-pdp/seal-pdp/internal/store/redis"
	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
	"github.com/seal-pdp/seal-pdp/ratelimit"
)

// DefaultMaxBody is the size of the largest envelope unless the operator says otherwise.
const DefaultMaxBody = 4 << 20

// Config is what the operator chose.
type Config struct {
	Admission
	Sourcing         rollout.Settings
	Bundle, State    string
	TrustJWKS        []string
	Issuer, Audience string
	MaxBody          int
	RuleTimeout      time.Duration
	Log              *slog.Logger

	// Formats are the envelope formats that are on beside SEAL, which NoSEAL turns off.
	Formats map[string]format.Starter
	NoSEAL  bool

	// Scanner is the injection scan, or nil when that is off.
	Scanner *scan.Scanner

	// Transit has no Address without OpenBao. TransitKey names the key there that signs tokens, if any does.
	Transit    openbao.Config
	TransitKey string

	// Redis has no URL for a replica that runs alone.
	Redis redis.Settings

	// ShadowBundle is a candidate to try on live traffic.
	ShadowBundle   string
	AuditResources bool

	Auditing    Auditing
	ActionSeals mint.Settings
	Approving   Approving

	// MaxInFlight is how many calls are taken on at once. Zero is a number that suits the cores.
	MaxInFlight int
	Watchers
}

// Bundles yields the live bundle.
type Bundles interface {
	Current() *bundles.Bundle
	Status() bundles.Status
}

// Node is the open parts of one replica.
type Node struct {
	Config
	Dir      *statedir.Dir
	Bundles  Bundles
	Rollout  *rollout.Manager
	Signer   *issuer.Issuer
	Tokens   *envelope.TokenVerifier
	Store    session.Store
	Sessions *session.Service
	Memory   *memory.Service
	Limits   ratelimit.Limiter
	Records  records.Store
	Audit    audit.Sink
	Metrics  *metrics.Metrics
	Gate     *overload.Gate
	// AuditLog is the log behind Audit, and Evidence the key that signs it.
	AuditLog *audit.Log
	Evidence *keyring.Ring
	Seals    *mint.Service
	// Verifiers has one for each format that is on.
	Verifiers map[string]format.Verifier
	// Bao is nil without OpenBao.
	Bao *openbao.Client
	// OwnTokens accepts only the tokens that Signer made.
	OwnTokens   *envelope.TokenVerifier
	Attestation *attest.Service
	Operators   *operator.SignIn
	Approvals   *approval.Service
	// Shadow is nil without a ShadowBundle.
	Shadow *shadow.Shadow
	// WarnUnscanned is for rules that read signals while the scan is off.
	WarnUnscanned func()

	// keySets are other issuers' keys, by the flag that names them.
	keySets map[string][]envelope.KeySource

	checks  []func() error
	closers []func() error
	closed  sync.Once
}

// Open opens every part, or none. It stops waiting for the bundle when ctx ends.
func Open(ctx context.Context, config Config) (*Node, error) {
	if config.Bundle == "" || config.State == "" {
		return nil, errors.New("a bundle and a state folder are required")
	}
	config.MaxBody = cmp.Or(config.MaxBody, DefaultMaxBody)
	config.Log = cmp.Or(config.Log, slog.New(slog.DiscardHandler))
	if config.Registry == nil {
		config.Registry = metrics.New()
	}
	n := &Node{Config: config, Metrics: config.Registry, keySets: map[string][]envelope.KeySource{}}
	openBundles := func() error { return n.openBundles(ctx) }
	// Each step may use the parts that the steps before it have opened.
	steps := []func() error{
		n.openState, n.openBao, n.openAudit, n.openWatchers, n.openStores, n.openSeals,
		openBundles, n.openShadow, n.openScan,
		n.openKeys, n.openSessions, n.openAdmission, n.openApprovals, n.openFormats, n.watchSources,
	}
	for _, open := range steps {
		if err := open(); err != nil {
			return nil, errors.Join(err, n.Close())
		}
	}
	return n, nil
}

// Ready says why the node cannot decide, or returns nil.
func (n *Node) Ready() error {
	var faults []error
	for _, check := range n.checks {
		faults = append(faults, check())
	}
	return errors.Join(faults...)
}

// Close closes the parts, the last opened first. Drain the transports before it.
func (n *Node) Close() error {
	var faults []error
	n.closed.Do(func() {
		for _, closePart := range slices.Backward(n.closers) {
			faults = append(faults, closePart())
		}
	})
	return errors.Join(faults...)
}

// addPart adds a part's readiness check, and has the part closed with the node.
func (n *Node) addPart(ready, closePart func() error) {
	n.checks = append(n.checks, ready)
	n.closers = append(n.closers, closePart)
}

func (n *Node) openState() (err error) {
	n.Dir, err = statedir.Open(n.State)
	if err == nil {
		n.closers = append(n.closers, n.Dir.Close)
	}
	return err
}
