// Package pdp decides whether a signed tool call may go through.
//
// [Point.Decide] is the one path from bytes to a verdict, and every transport calls it.
// It is closed by default: whatever goes wrong is a denial, and a denial is a result, never an error.
// To embed it in a program, [Open] a Point, [Point.Register] each agent's key, and decide each call.
package pdp

import (
	"context"
	"crypto/ed25519"
	"encoding/base64"
	"log/slog"
	"time"

	"golang.org/x/time/rate"

	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/evidence/mint"
	"github.com/seal-pdp/seal-pdp/internal/node"
	"github.com/seal-pdp/seal-pdp/internal/policy/scan"
	"github.com/seal-pdp/seal-pdp/ratelimit"
)

// Config says what a Point decides by. Bundle and State are required.
type Config struct {
	// Bundle is the policy folder. A change to it goes live within a second.
	Bundle string
	// State is the folder for sessions, the token key, the replay record and the audit log.
	// One Point at a time can use it.
	State string
	// TrustJWKS names the key sets of outside token issuers.
	TrustJWKS []string
	// Issuer and Audience, when set, are required of every token and written into ours.
	Issuer, Audience string
	// MaxBody is the size of the largest envelope, 4 MiB by default.
	MaxBody int
	// RuleTimeout bounds the bundle's own rules, 150 ms by default.
	RuleTimeout time.Duration
	// ActionSeals sets [Decision.Seal]. The keys that verify it are in evidence-keys.json in State.
	ActionSeals bool
	// Scan looks for prompt injection in each call, and gives rules the findings as input.signals.
	Scan bool
	// Limiter keeps the rate limits in place of the state folder. The program closes it.
	Limiter ratelimit.Limiter
	// VPE, Sigilum and Basil each turn on that envelope format, beside SEAL, which is always on.
	// A [Request] chooses one by its Format, and the bundle's identities say who may sign in it.
	VPE     *VPEConfig
	Sigilum *SigilumConfig
	Basil   *BasilConfig
	// Logger hears of reloads and faults. Nil logs nothing.
	Logger *slog.Logger
}

// Point is a policy decision point. It is safe for concurrent use.
type Point struct {
	parts    Parts
	sessions sessionParts
	close    func() error
	// faultLog keeps a failing part, which fails every call, from flooding the log.
	faultLog rate.Sometimes
}

// Open loads the bundle and opens the state folder, which it creates if need be.
func Open(config Config) (*Point, error) {
	var scanner *scan.Scanner
	if config.Scan {
		scanner = &scan.Scanner{}
	}
	replica, err := node.Open(context.Background(), node.Config{
		Bundle:      config.Bundle,
		State:       config.State,
		TrustJWKS:   config.TrustJWKS,
		Issuer:      config.Issuer,
		Audience:    config.Audience,
		MaxBody:     config.MaxBody,
		RuleTimeout: config.RuleTimeout,
		Log:         config.Logger,
		Scanner:     scanner,
		Formats:     config.formats(),
		ActionSeals: mint.Settings{On: config.ActionSeals},
	})
	if err != nil {
		return nil, err
	}
	point := On(replica)
	if config.Limiter != nil {
		point.parts.Limits = config.Limiter
	}
	return point, nil
}

// Close stops reloading and closes the stores. A call decided afterwards is denied.
func (p *Point) Close() error { return p.close() }

// Session binds one run of an agent, and its key, to a SecurityContext.
type Session struct {
	// Execution identifies the session, and can be used once.
	Execution string
	Subject   string
	Context   string
	PublicKey ed25519.PublicKey
	// Tenant is optional.
	Tenant string
	// ToolPatterns, when set, narrows the context.
	ToolPatterns []string
	// Workspace and Home, when set, are absolute paths: the values of ${workspace} and ${home} in the context's entries.
	Workspace, Home string
	// Task is what the user asked for. Under a context with a flow, the values that it names are vouched for.
	Task string
	// TTL is an hour by default, and at most a day.
	TTL time.Duration
}

// Register starts a session and returns the token that its agent puts in each envelope.
func (p *Point) Register(ctx context.Context, s Session) (token string, err error) {
	grant, err := p.sessions.Register(ctx, session.Registration{
		Execution:    s.Execution,
		Subject:      s.Subject,
		Context:      s.Context,
		Tenant:       s.Tenant,
		PublicKey:    base64.StdEncoding.EncodeToString(s.PublicKey),
		ToolPatterns: s.ToolPatterns,
		Workspace:    s.Workspace,
		Home:         s.Home,
		Task:         s.Task,
		TTLSeconds:   int64((s.TTL + time.Second - 1) / time.Second),
	})
	if err != nil {
		return "", err
	}
	return grant.Token, nil
}

// Revoke ends a session for good. Its next call is denied.
func (p *Point) Revoke(ctx context.Context, execution string) error {
	_, err := p.sessions.Revoke(ctx, execution)
	return err
}
