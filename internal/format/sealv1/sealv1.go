// Package sealv1 is the SEAL envelope as a format. It joins package envelope, which knows the bytes,
// with the sessions that hold each agent's key.
package sealv1

import (
	"context"
	"crypto/sha256"
	"time"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	// freshness is how many seconds an envelope's timestamp may lie from our clock.
	freshness = 30
	// spentMargin keeps a used token on file for longer than an expired token is still accepted.
	spentMargin = 10 * time.Second
)

// Verifier opens SEAL envelopes.
type Verifier struct {
	Tokens   *envelope.TokenVerifier
	Sessions session.Store
	// SingleUseTokens lets each token serve one call.
	SingleUseTokens bool
}

// Open implements [format.Verifier]. The first check that fails gives the code.
func (v *Verifier) Open(ctx context.Context, m *format.Message) (format.Opened, error) {
	signed, err := parse(ctx, m)
	if err != nil {
		return format.Opened{}, err
	}
	noteEnvelope(m.Record, signed)

	claims, err := v.Tokens.Verify(ctx, signed.Token, m.Now)
	if claims != nil { // An expired token has claims too.
		noteClaims(m.Record, claims)
	}
	if err != nil {
		return format.Opened{}, err
	}
	live, err := v.sessionOf(ctx, claims, m.Now)
	if err != nil {
		return format.Opened{}, err
	}
	m.Record.RootSubject = live.RootSubject
	if err := checkSignature(ctx, m, signed, live); err != nil {
		return format.Opened{}, err
	}
	// Only now is the envelope spent, so that a forged copy cannot use up the real one.
	if err := v.spend(ctx, m, signed, claims, live); err != nil {
		return format.Opened{}, err
	}
	if err := checkBindings(signed, claims, live); err != nil {
		return format.Opened{}, err
	}
	return format.Opened{
		Caller: seal.Caller{
			Subject:      claims.Subject,
			Workload:     claims.Workload,
			Execution:    claims.Execution,
			Tenant:       claims.Tenant,
			Context:      claims.Context,
			ToolPatterns: live.ToolPatterns,
			Folders:      live.Folders,
			Claims:       claims.All,
			RootSubject:  live.RootSubject,
		},
		Call:      signed.Call,
		Payload:   signed.Payload(),
		Token:     signed.Token,
		Ancestors: live.Ancestors,
		Session:   live,
	}, nil
}

func parse(ctx context.Context, m *format.Message) (*envelope.Envelope, error) {
	turn, err := m.AwaitTurn(ctx)
	if err != nil {
		return nil, err
	}
	defer turn.End()
	options := envelope.Options{Tool: m.Tool, RefuseUnknown: m.ToolSeesBody, ISOTimestamp: m.ISOTimestamp}
	return envelope.Parse(string(m.Body), options)
}

func (v *Verifier) sessionOf(ctx context.Context, claims *envelope.Claims, now time.Time) (*session.Session, error) {
	found, err := v.Sessions.Lookup(ctx, claims.Execution)
	if err != nil {
		return nil, err
	}
	if err := found.CheckActive(now); err != nil {
		return nil, err
	}
	if found.Subject != claims.Subject || found.Context != claims.Context {
		return nil, seal.Errorf(seal.TokenVerificationFailed, "session_mismatch",
			"the token's 'sub' and 'scp' are not those of its session")
	}
	return found, nil
}

func checkSignature(ctx context.Context, m *format.Message, signed *envelope.Envelope, live *session.Session) error {
	turn, err := m.AwaitTurn(ctx)
	if err != nil {
		return err
	}
	defer turn.End()
	return signed.Verify(live.PublicKey)
}

// spend refuses an envelope that is stale or replayed, and a token that may not serve again.
func (v *Verifier) spend(
	ctx context.Context, m *format.Message, signed *envelope.Envelope, claims *envelope.Claims, live *session.Session,
) error {
	now := m.Now.Unix()
	if signed.Timestamp < now-freshness || signed.Timestamp > now+freshness {
		return seal.Errorf(seal.TokenExpired, "stale_timestamp",
			"'timestamp' %d is more than %d s from our clock, %d; send Unix seconds, and check the sender's clock",
			signed.Timestamp, freshness, now)
	}
	seen := session.Envelope{Digest: signed.Digest, Timestamp: signed.Timestamp, TokenIssued: claims.IssuedAt}
	if err := v.Sessions.Admit(ctx, live, seen); err != nil {
		return err
	}
	// A refresh spends no token, since it is how the holder of a spent token gets the next.
	if !v.SingleUseTokens || m.Refreshing {
		return nil
	}
	return v.spendToken(ctx, claims, live)
}

func (v *Verifier) spendToken(ctx context.Context, claims *envelope.Claims, live *session.Session) error {
	first, err := v.Sessions.UseOnce(ctx, session.Use{
		Scope:     "jti " + claims.Execution,
		Digest:    sha256.Sum256([]byte(claims.ID)),
		Tenant:    claims.Tenant,
		Subject:   live.ShareSubject(),
		NotBefore: claims.IssuedAt,
		Expires:   claims.ExpiresAt.Add(spentMargin),
	})
	if err != nil || first {
		return err
	}
	return seal.Errorf(seal.TokenExpired, "token_used",
		"each token serves one call here, and this one's jti has been used; get a new token")
}

// checkBindings checks that the envelope names its token's workload, and the token its session's tenant.
func checkBindings(signed *envelope.Envelope, claims *envelope.Claims, live *session.Session) error {
	if signed.ContainerID != nil && *signed.ContainerID != claims.Workload {
		return seal.Errorf(seal.WorkloadVerificationFailed, "workload_mismatch",
			"'container_id' %s is not the token's 'wid'", seal.Quote(*signed.ContainerID))
	}
	// Without this, a tenant's operator could register their own key for another tenant's leaked token.
	if live.Tenant != "" && claims.Tenant != "" && live.Tenant != claims.Tenant {
		return seal.Errorf(seal.ScopeNotFound, "tenant_mismatch", "the token's 'tenant_id' is not that of its session")
	}
	return nil
}

func noteEnvelope(record *audit.Record, signed *envelope.Envelope) {
	record.Format = signed.Call.Format
	record.Method = signed.Call.Method
	record.Tool = signed.Call.Tool
	record.Signature = signed.Signature
	record.Timestamp = signed.Timestamp
	record.PayloadDigest = signed.PayloadDigest
	record.MessageDigest = signed.Digest
}

func noteClaims(record *audit.Record, claims *envelope.Claims) {
	record.Subject = claims.Subject
	record.Context = claims.Context
	record.Workload = claims.Workload
	record.Execution = claims.Execution
	record.Tenant = claims.Tenant
	record.TokenID = claims.ID
}
