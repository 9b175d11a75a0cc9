package session

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/seal"
)

// IssuedToken is a session with a security token for it: the answer to a registration, a refresh or a spawn.
type IssuedToken struct {
	Status string `json:"status"`
	View
	Token   string `json:"security_token"`
	TokenID string `json:"-"`
	// ExpiresAt is the token's end, by which to refresh it, and SessionExpiresAt the session's.
	ExpiresAt        time.Time `json:"expires_at"`
	SessionExpiresAt time.Time `json:"session_expires_at"`
}

// RegisterJSON is [ParseRegistration] and Register, with a body that cannot be read audited too.
func (v *Service) RegisterJSON(ctx context.Context, body []byte) (*IssuedToken, error) {
	registration, err := ParseRegistration(body)
	if err != nil {
		v.AuditRefusal(ctx, &registration, err)
		return nil, err
	}
	return v.Register(ctx, registration)
}

// Register creates a session and returns a token for it. The same registration again gets
// a token for the same session, so after any failure it can be retried.
func (v *Service) Register(ctx context.Context, r Registration) (*IssuedToken, error) {
	s, token, err := v.register(ctx, &r)
	if err != nil {
		v.AuditRefusal(ctx, &r, err)
		return nil, err
	}
	record := v.record(ctx, audit.AttestationSucceeded, s)
	record.Decision = audit.Allow
	record.TokenID = token.TokenID
	record.Reason, record.Detail = r.Proof, r.Detail
	if err := v.audit(record); err != nil {
		return nil, fmt.Errorf("the registration could not be audited; send it again: %w", err)
	}
	return token, nil
}

func (v *Service) register(ctx context.Context, r *Registration) (*Session, *IssuedToken, error) {
	now := v.options.Now()
	s, err := v.resolve(ctx, r, now)
	if err != nil {
		return nil, nil, err
	}
	stored, err := v.options.Store.Create(ctx, s)
	switch {
	case err != nil:
		return nil, nil, err
	case stored.State(now) == Revoked:
		return nil, nil, executionUsed(s.Execution, "has been revoked")
	case stored.State(now) == Expired:
		return nil, nil, executionUsed(s.Execution, "has expired")
	case stored.Fingerprint != s.Fingerprint:
		return nil, nil, executionUsed(s.Execution, "is registered with other values")
	}
	if err := v.storeTask(ctx, stored, r.Task); err != nil {
		return nil, nil, err
	}
	token, err := v.tokenFor(ctx, stored, r, now)
	return stored, token, err
}

// resolve completes a registration from its parent and its token, and checks it against the bundle.
func (v *Service) resolve(ctx context.Context, r *Registration, now time.Time) (*Session, error) {
	tenant, err := TenantFor(ctx, r.Tenant)
	if err != nil {
		return nil, err
	}
	r.Tenant = tenant
	s, err := r.draft(now, v.options.MaxAge)
	if err != nil {
		return nil, err
	}
	if r.Parent != "" {
		parent, err := v.visible(ctx, r.Parent)
		if hasReason(err, reasonNotFound) {
			return nil, badField("parent_execution_id: %v", err)
		}
		if err == nil {
			err = s.inherit(parent)
		}
		if err != nil {
			return nil, err
		}
	}
	if r.Token != "" {
		if err := v.adoptToken(ctx, s, r, now); err != nil {
			return nil, err
		}
	}
	if err := v.CheckContext(s.Context, s.Tenant); err != nil {
		return nil, err
	}
	s.Workload = cmp.Or(s.Workload, s.Execution)
	s.Fingerprint = fingerprint(s, r)
	return s, nil
}

func (v *Service) adoptToken(ctx context.Context, s *Session, r *Registration, now time.Time) error {
	claims, err := v.options.Verifier.Verify(ctx, r.Token, now)
	if refusal, ok := errors.AsType[*seal.Error](err); ok {
		return badField("security_token: %s", refusal.Message)
	}
	if err != nil {
		return err
	}
	if r.Parent != "" && claims.Tenant != s.Tenant {
		return widerThanParent("a child has its parent's tenant_id, and security_token names another")
	}
	return s.adopt(claims)
}

// tokenFor answers with the registration's own token, or else with a new one.
func (v *Service) tokenFor(ctx context.Context, s *Session, r *Registration, now time.Time) (*IssuedToken, error) {
	if r.Token == "" {
		return v.issue(ctx, s, min(r.tokenLife(), cmp.Or(r.longestToken, r.tokenLife())), now)
	}
	claims, err := v.options.Verifier.Verify(ctx, r.Token, now)
	if err != nil {
		return nil, err
	}
	return s.withToken(r.Token, claims.ID, s.ExpiresAt, now), nil
}

// issue signs a token that lasts for life, or until the session ends.
func (v *Service) issue(ctx context.Context, s *Session, life time.Duration, now time.Time) (*IssuedToken, error) {
	claims := envelope.Claims{
		Subject: s.Subject, Context: s.Context, Workload: s.Workload, Execution: s.Execution, Tenant: s.Tenant,
		ID: uuid.NewString(), IssuedAt: time.Unix(now.Unix(), 0), ExpiresAt: s.ExpiresAt,
	}
	if now.Before(s.CreatedAt) { // A concurrent registration created the session later, and no token may last over 24 hours.
		claims.IssuedAt = s.CreatedAt
	}
	if end := claims.IssuedAt.Add(life); end.Before(s.ExpiresAt) {
		claims.ExpiresAt = end
	}
	token, err := v.options.Issuer.Issue(ctx, claims)
	if err != nil {
		return nil, err
	}
	return s.withToken(token, claims.ID, claims.ExpiresAt, now), nil
}

func (s *Session) withToken(token, id string, expiry, now time.Time) *IssuedToken {
	return &IssuedToken{
		Status:           "success",
		View:             s.view(now),
		Token:            token,
		TokenID:          id,
		ExpiresAt:        expiry.UTC(),
		SessionExpiresAt: s.ExpiresAt.UTC(),
	}
}
