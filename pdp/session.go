package pdp

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"time"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/session"
	"github.com/seal-pdp/seal-pdp/ratelimit"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	// spawnsPerMinute bounds how fast one subject can fill the session store.
	spawnsPerMinute = 120
	// spentMargin outlasts the tolerance with which an expired token is accepted.
	spentMargin = 10 * time.Second
)

// errand is a request that a session makes of us, where other envelopes call a tool.
type errand struct {
	method string
	token  string
	claims *envelope.Claims
	grant  *session.Grant
}

// Refresh answers an envelope whose method is seal/refresh with a new token for its session, in JSON.
// The envelope is verified, admitted once and recorded as in [Point.Decide]. A denial has no answer.
func (p *Point) Refresh(ctx context.Context, request Request) (answer []byte, decision Decision) {
	return p.runErrand(ctx, request, session.MethodRefresh)
}

// Spawn is [Point.Refresh] for the method seal/spawn. It answers with a child session and its token.
func (p *Point) Spawn(ctx context.Context, request Request) (answer []byte, decision Decision) {
	return p.runErrand(ctx, request, session.MethodSpawn)
}

func (p *Point) runErrand(ctx context.Context, request Request, method string) ([]byte, Decision) {
	e := &errand{method: method}
	decision := p.run(ctx, &attempt{
		Request: Request{Body: request.Body, Transport: request.Transport, Refusal: request.Refusal, ISOTimestamp: request.ISOTimestamp},
		errand:  e,
	})
	if !decision.Allow {
		return nil, decision
	}
	answer, _ := json.Marshal(e.grant) // Its strings and times always encode.
	return answer, decision
}

// serve does a verified errand.
func (p *Point) serve(ctx context.Context, a *attempt, call seal.Call) (err error) {
	e, sessions := a.errand, p.node.Sessions
	if call.Method != e.method {
		return seal.Errorf(seal.MalformedEnvelope, "wrong_method", "this route takes an envelope whose payload has the method '%s'", e.method)
	}
	// Our token would lose another issuer's claims, and outlast its will to issue.
	if _, err := p.node.OwnTokens.Verify(ctx, e.token, a.now); err != nil {
		return seal.Errorf(seal.TokenVerificationFailed, "token_not_ours", "%s needs a token of this server's; ask this token's issuer instead", e.method)
	}
	if err := sessions.CheckContext(e.claims.Context, e.claims.Tenant); err != nil {
		return err
	}
	if e.method == session.MethodRefresh {
		if e.grant, err = sessions.Refresh(ctx, e.claims, call.Arguments); err != nil {
			return err
		}
		a.record.Detail = "the new token has jti " + e.grant.TokenID
	} else {
		if err := p.chargeSpawn(ctx, a); err != nil {
			return err
		}
		if e.grant, err = sessions.Spawn(session.WithRequestID(ctx, a.decision.RequestID), e.claims, call.Arguments); err != nil {
			return err
		}
		a.record.Detail = "the child is " + e.grant.Execution
	}
	a.decision.Allow = true
	return nil
}

func (e *errand) event() audit.Event {
	if e.method == session.MethodRefresh {
		return audit.SecurityTokenRefreshed
	}
	return audit.SessionSpawned
}

func (p *Point) chargeSpawn(ctx context.Context, a *attempt) error {
	c := a.errand.claims
	// No capability's pattern has a space.
	key := ratelimit.Key{Tenant: c.Tenant, Subject: c.Subject, Context: c.Context, Pattern: "child sessions"}
	result, err := p.node.Limits.Take(ctx, key, ratelimit.Limit{Calls: spawnsPerMinute, Per: time.Minute})
	if err != nil {
		return fmt.Errorf("rate limit: %w", err)
	}
	if result.OK {
		return nil
	}
	a.decision.RetryAfter = result.RetryAfter
	return seal.Errorf(seal.RateLimitExceeded, "rate_limit", "a subject can spawn %d children a minute; try again in %d s",
		spawnsPerMinute, wholeSeconds(result.RetryAfter))
}

// useToken notes the token of an admitted envelope, and spends it where tokens serve once.
// A refresh spends nothing, since it is how the holder of a spent token gets the next.
func (p *Point) useToken(ctx context.Context, a *attempt, token string, claims *envelope.Claims) error {
	if e := a.errand; e != nil {
		if e.token, e.claims = token, claims; e.method == session.MethodRefresh {
			return nil
		}
	}
	if !p.node.SingleUseTokens {
		return nil
	}
	first, err := p.node.Store.UseOnce(ctx, session.Use{
		Scope: "jti " + claims.Execution, Digest: sha256.Sum256([]byte(claims.ID)), Tenant: claims.Tenant, Subject: claims.Subject,
		NotBefore: claims.IssuedAt, Expires: claims.ExpiresAt.Add(spentMargin),
	})
	if err != nil || first {
		return err
	}
	return seal.Errorf(seal.TokenExpired, "token_used", "each token serves one call here, and this one's jti has been used; get a new token")
}
