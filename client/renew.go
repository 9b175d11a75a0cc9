package client

import (
	"context"
	"crypto/ed25519"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/golang-jwt/jwt/v5"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/seal"
)

// credential is a key and its token. Its times are the wall clock's, which goes on while a laptop sleeps.
type credential struct {
	key              ed25519.PrivateKey
	token, execution string
	// halfway is when to refresh, which leaves half a life for an outage.
	halfway, expires time.Time
	// last is set when the session ends with this token.
	last bool
}

func newCredential(key ed25519.PrivateKey, answer issuedToken) (*credential, error) {
	var claims struct {
		jwt.RegisteredClaims
		Execution string `json:"exec_id"`
	}
	// The token is only read for its times; pdp is the one that verifies it.
	if _, _, err := jwt.NewParser().ParseUnverified(answer.Token, &claims); err != nil || claims.IssuedAt == nil || claims.ExpiresAt == nil {
		return nil, errors.New("the security token is no JWT with iat and exp")
	}
	issued, expires := claims.IssuedAt.Time, claims.ExpiresAt.Time
	return &credential{
		key: key, token: answer.Token, execution: claims.Execution,
		halfway: issued.Add(expires.Sub(issued) / 2), expires: expires,
		last: !answer.SessionEnd.IsZero() && answer.SessionEnd.Sub(expires) < time.Second,
	}, nil
}

// These bound the pause between two checks of the token. A longer timer would be late after a laptop has slept.
const (
	shortestPause = 250 * time.Millisecond
	longestPause  = 30 * time.Second
)

// keepFresh refreshes while the agent is idle, since an expired token cannot ask for another.
func (c *Client) keepFresh(ctx context.Context) {
	for c.options.Server != "" && c.revoked.Load() == nil {
		cred, now := c.active.Load(), c.now()
		var pause time.Duration
		switch {
		case cred.last || !now.Before(cred.expires):
			pause = max(time.Second, cred.expires.Sub(now))
		case now.Before(cred.halfway):
			pause = cred.halfway.Sub(now)
		default:
			if err := c.replace(ctx, cred, c.refresh); err != nil && ctx.Err() == nil {
				c.options.Log.Warn("the security token was not refreshed", "error", err)
				pause = max(time.Second, cred.expires.Sub(now)/4)
			}
		}
		if !periodic.Sleep(ctx, min(max(pause, shortestPause), longestPause)) {
			return
		}
	}
}

// current returns what to sign with. An expired token that cannot be replaced is sent all the same, for pdp to judge.
func (c *Client) current(ctx context.Context) (*credential, error) {
	if denial := c.revoked.Load(); denial != nil {
		return nil, denial
	}
	if cred := c.active.Load(); c.enrol != nil && !c.now().Before(cred.expires) {
		if err := c.replace(ctx, cred, c.restartSession); err != nil {
			return nil, err
		}
	}
	return c.active.Load(), nil
}

// renewAfter gets a new token if a denial was about the token alone, and reports whether the call can be sent again.
func (c *Client) renewAfter(ctx context.Context, cred *credential, denial *Denial) bool {
	c.noteRevocation(denial)
	switch denial.Reason {
	case "token_used":
		return c.options.Server != "" && c.replace(ctx, cred, c.refresh) == nil
	case "token_expired", "session_expired":
		return c.active.Load() != cred || c.enrol != nil && c.replace(ctx, cred, c.restartSession) == nil
	}
	return false
}

func (c *Client) noteRevocation(denial *Denial) {
	if denial.Code == seal.SessionInactive && denial.Reason != "session_expired" {
		c.revoked.CompareAndSwap(nil, denial)
	}
}

// replace swaps old for the credential that next returns. Of callers that ask at once, only one calls next.
func (c *Client) replace(ctx context.Context, old *credential, next func(context.Context, *credential) (*credential, error)) error {
	if err := c.renewing.Acquire(ctx, 1); err != nil {
		return err
	}
	defer c.renewing.Release(1)
	if c.active.Load() != old {
		return nil
	}
	fresh, err := next(ctx, old)
	if err == nil {
		c.active.Store(fresh)
	}
	return err
}

func (c *Client) refresh(ctx context.Context, old *credential) (*credential, error) {
	signed, err := envelope.Sign(old.key, old.token, mcp.Request("seal/refresh", "{}"), c.now())
	if err != nil {
		return nil, err
	}
	answer, err := requestToken(ctx, c.options.Transport, c.options.Server, "/v1/seal/refresh", nil, json.RawMessage(signed))
	if denial, denied := errors.AsType[*Denial](err); denied {
		c.noteRevocation(denial)
	}
	if err != nil {
		return nil, err
	}
	return newCredential(old.key, answer)
}

// restartSession starts a new session in place of one that has expired.
func (c *Client) restartSession(ctx context.Context, _ *credential) (*credential, error) {
	if denial := c.revoked.Load(); denial != nil {
		return nil, denial
	}
	fresh, err := c.newSession(ctx)
	if err != nil {
		return nil, fmt.Errorf("the session has expired, and no other could be started: %w", err)
	}
	return fresh, nil
}
