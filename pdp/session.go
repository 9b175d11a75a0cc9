package pdp

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/ratelimit"
	"github.com/seal-pdp/seal-pdp/seal"
)

// spawnsPerMinute bounds how fast one subject can fill the session store.
const spawnsPerMinute = 120

// Refresh answers an envelope whose method is seal/refresh with a new token for its session, in JSON.
// The envelope is verified, admitted once and recorded as in [Point.Decide]. A denial has no answer.
func (p *Point) Refresh(ctx context.Context, request Request) (answer []byte, decision Decision) {
	return p.decideSessionRequest(ctx, request, session.MethodRefresh, p.refresh)
}

// Spawn is [Point.Refresh] for the method seal/spawn. It answers with a child session and its token.
func (p *Point) Spawn(ctx context.Context, request Request) (answer []byte, decision Decision) {
	return p.decideSessionRequest(ctx, request, session.MethodSpawn, p.spawn)
}

// issueFunc makes the token that a verified session asks for.
type issueFunc func(context.Context, *inquiry, *envelope.Claims, seal.Call) (*session.IssuedToken, verdict)

// decideSessionRequest takes a request that a session makes of us down the path of a tool call, with another judge.
func (p *Point) decideSessionRequest(ctx context.Context, request Request, method string, issue issueFunc) ([]byte, Decision) {
	request = Request{
		Body:          request.Body,
		Transport:     request.Transport,
		Refusal:       request.Refusal,
		ISOTimestamp:  request.ISOTimestamp,
		sessionMethod: method,
	}
	var issued *session.IssuedToken
	decision := p.decide(ctx, request, func(ctx context.Context, in *inquiry, call verifiedCall) (v verdict) {
		claims, err := p.checkSessionRequest(ctx, in, call)
		if err != nil {
			return deny(err)
		}
		issued, v = issue(ctx, in, claims, call.Call)
		return v
	})
	if !decision.Allow {
		return nil, decision
	}
	answer, _ := json.Marshal(issued) // Its strings and times always encode.
	return answer, decision
}

func (p *Point) checkSessionRequest(ctx context.Context, in *inquiry, call verifiedCall) (*envelope.Claims, error) {
	if call.Call.Method != in.sessionMethod {
		return nil, seal.Errorf(seal.MalformedEnvelope, "wrong_method",
			"this route takes an envelope whose payload has the method '%s'", in.sessionMethod)
	}
	// A token of ours would lose another issuer's claims, and would work after that issuer had stopped issuing.
	claims, err := p.sessions.ownTokens.Verify(ctx, call.Token, in.now)
	if err != nil {
		return nil, seal.Errorf(seal.TokenVerificationFailed, "token_not_ours",
			"%s needs a token of this server's; ask this token's issuer instead", in.sessionMethod)
	}
	return claims, p.sessions.CheckContext(claims.Context, claims.Tenant)
}

func (p *Point) refresh(ctx context.Context, _ *inquiry, claims *envelope.Claims, call seal.Call) (*session.IssuedToken, verdict) {
	issued, err := p.sessions.Refresh(ctx, claims, call.Arguments)
	if err != nil {
		return nil, deny(err)
	}
	return issued, verdict{allow: true, event: audit.SecurityTokenRefreshed, detail: "the new token has jti " + issued.TokenID}
}

func (p *Point) spawn(ctx context.Context, in *inquiry, claims *envelope.Claims, call seal.Call) (*session.IssuedToken, verdict) {
	// The space keeps this key from colliding with a capability's.
	key := ratelimit.Key{Tenant: claims.Tenant, Subject: claims.Subject, Context: claims.Context, Pattern: "child sessions"}
	taken, err := p.parts.Limits.Take(ctx, key, ratelimit.Limit{Calls: spawnsPerMinute, Per: time.Minute})
	if err != nil {
		return nil, deny(fmt.Errorf("rate limit: %w", err))
	}
	if !taken.OK {
		refusal := seal.Errorf(seal.RateLimitExceeded, "rate_limit",
			"a subject can spawn %d children a minute; try again in %d s", spawnsPerMinute, wholeSeconds(taken.RetryAfter))
		return nil, verdict{err: refusal, retryAfter: taken.RetryAfter}
	}
	issued, err := p.sessions.Spawn(session.WithRequestID(ctx, in.id), claims, call.Arguments)
	if err != nil {
		return nil, deny(err)
	}
	return issued, verdict{allow: true, event: audit.SessionSpawned, detail: "the child is " + issued.Execution}
}
