package pdp

import (
	"context"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/session"
	"github.com/seal-pdp/seal-pdp/seal"
)

// freshness is how many seconds an envelope's timestamp may lie from our clock.
const freshness = 30

// verify establishes who sent a SEAL envelope and that it is new. The first check that fails gives the code.
func (p *Point) verify(ctx context.Context, a *attempt) (none format.Opened, err error) {
	var sealed *envelope.Envelope
	err = p.readInTurn(ctx, a, func() (err error) {
		options := envelope.Options{Tool: a.Tool, RefuseUnknown: a.ToolSeesEnvelope, ISOTimestamp: a.ISOTimestamp}
		sealed, err = envelope.Parse(string(a.Body), options)
		return err
	})
	if err != nil {
		return none, err
	}
	a.noteEnvelope(sealed)

	claims, err := p.node.Tokens.Verify(ctx, sealed.Token, a.now)
	if claims != nil {
		a.noteClaims(claims)
	}
	if err != nil {
		return none, err
	}
	live, err := p.sessionOf(ctx, a, claims)
	if err == nil {
		err = p.admit(ctx, a, sealed, claims, live)
	}
	if err == nil {
		err = p.useToken(ctx, a, sealed.Token, claims)
	}
	if err != nil {
		return none, err
	}
	a.ancestors = live.Ancestors
	if sealed.ContainerID != nil && *sealed.ContainerID != claims.Workload {
		return none, seal.Errorf(seal.WorkloadVerificationFailed, "workload_mismatch",
			"'container_id' %s is not the token's 'wid'", seal.Quote(*sealed.ContainerID))
	}
	// Or else a tenant's operator could register a key of their own for another tenant's leaked token.
	if live.Tenant != "" && claims.Tenant != "" && live.Tenant != claims.Tenant {
		return none, seal.Errorf(seal.ScopeNotFound, "tenant_mismatch", "the token's 'tenant_id' is not that of its session")
	}
	return format.Opened{Call: sealed.Call, Payload: sealed.Payload(), Caller: seal.Caller{
		Subject: claims.Subject, Workload: claims.Workload, Execution: claims.Execution, Tenant: claims.Tenant,
		Context: claims.Context, ToolPatterns: live.ToolPatterns, Claims: claims.All,
	}}, nil
}

func (p *Point) sessionOf(ctx context.Context, a *attempt, claims *envelope.Claims) (*session.Session, error) {
	found, err := p.node.Store.Lookup(ctx, claims.Execution)
	if err != nil {
		return nil, err
	}
	if err := found.CheckActive(a.now); err != nil {
		return nil, err
	}
	if found.Subject != claims.Subject || found.Context != claims.Context {
		return nil, seal.Errorf(seal.TokenVerificationFailed, "session_mismatch",
			"the token's 'sub' and 'scp' are not those of its session")
	}
	return found, nil
}

// admit records the envelope only once its signature holds, so that a forged copy cannot use up the real one.
func (p *Point) admit(ctx context.Context, a *attempt, sealed *envelope.Envelope, claims *envelope.Claims, live *session.Session) error {
	if err := p.readInTurn(ctx, a, func() error { return sealed.Verify(live.PublicKey) }); err != nil {
		return err
	}
	if now := a.now.Unix(); sealed.Timestamp < now-freshness || sealed.Timestamp > now+freshness {
		return seal.Errorf(seal.TokenExpired, "stale_timestamp",
			"'timestamp' %d is more than %d s from our clock, %d; send Unix seconds, and check the sender's clock",
			sealed.Timestamp, freshness, now)
	}
	return p.node.Store.Admit(ctx, live, session.Envelope{Digest: sealed.Digest, Timestamp: sealed.Timestamp, TokenIssued: claims.IssuedAt})
}
