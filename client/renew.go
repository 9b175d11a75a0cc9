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

func newCredential(key ed25519.PrivateKey, granted grant) (*credential, error) {
	var claims struct {
		jwt.RegisteredClaims
		Execution string `json:"exec_id"`
	}
	// The token is only read for its times; pdp is the one that verifies it.
	if _, _, err := jwt.NewParser().ParseUnverified(granted.Token, &claims); err != nil || claims.IssuedAt == nil || claims.ExpiresAt == nil {
		return nil, errors.New("the security token is no JWT with iat and exp")
	}
	issued, expires := claims.IssuedAt.Time, claims.ExpiresAt.Time
	return &credential{
		key: key, token: granted.Token, execution: claims.Execution,
		halfway: issued.Add(expires.Sub(issued) / 2), expires: expires,
		last: !granted.SessionEnd.IsZero() && granted.SessionEnd.Sub(expires) < time.Second,
	}, nil
}

// The clock is looked at this often, since timers stop during sleep, and a failure is retried as often.
const (
	shortestPause = 250 * time.Millisecond
	longestPause  = 30 * time.Second
)

// keepFresh refreshes while the agent is idle, since an expired token cannot ask for another.
func (c *Client) keepFresh(ctx context.Context) {
	for c.options.Server != "" && c.revoked.Load() == nil {
		held, now := c.held.Load(), c.now()
		var pause time.Duration
		switch {
		case held.last || !now.Before(held.expires):
			pause = max(time.Second, held.expires.Sub(now))
		case now.Before(held.halfway):
			pause = held.halfway.Sub(now)
		default:
			if err := c.replace(ctx, held, c.refresh); err != nil && ctx.Err() == nil {
				c.options.Log.Warn("the security token was not refreshed", "error", err)
				pause = max(time.Second, held.expires.Sub(now)/4)
			}
		}
		if !periodic.Sleep(ctx, min(max(pause, shortestPause), longestPause)) {
			return
		}
	}
}

// current returns what to sign with. pdp has the last word on a token that cannot be replaced.
func (c *Client) current(ctx context.Context) (*credential, error) {
	if denial := c.revoked.Load(); denial != nil {
		return nil, denial
	}
	if held := c.held.Load(); c.enrol != nil && !c.now().Before(held.expires) {
		if err := c.replace(ctx, held, c.succeed); err != nil {
			return nil, err
		}
	}
	return c.held.Load(), nil
}

// recover reports whether a denial was about the token alone, and there now is a better one.
func (c *Client) recover(ctx context.Context, held *credential, denial *Denial) bool {
	c.noteRevocation(denial)
	switch denial.Reason {
	case "token_used":
		return c.options.Server != "" && c.replace(ctx, held, c.refresh) == nil
	case "token_expired", "session_expired":
		return c.held.Load() != held || c.enrol != nil && c.replace(ctx, held, c.succeed) == nil
	}
	return false
}

func (c *Client) noteRevocation(denial *Denial) {
	if denial.Code == seal.SessionInactive && denial.Reason != "session_expired" {
		c.revoked.CompareAndSwap(nil, denial)
	}
}

// replace lets one of the callers that found old wanting get the next credential for all.
func (c *Client) replace(ctx context.Context, old *credential, next func(context.Context, *credential) (*credential, error)) error {
	select {
	case c.renewing <- struct{}{}:
		defer func() { <-c.renewing }()
	case <-ctx.Done():
		return ctx.Err()
	}
	if c.held.Load() != old {
		return nil
	}
	fresh, err := next(ctx, old)
	if err == nil {
		c.held.Store(fresh)
	}
	return err
}

func (c *Client) refresh(ctx context.Context, old *credential) (*credential, error) {
	signed, err := envelope.Sign(old.key, old.token, mcp.Request("seal/refresh", "{}"), c.now())
	if err != nil {
		return nil, err
	}
	granted, err := ask(ctx, c.options.Transport, c.options.Server, "/v1/seal/refresh", nil, json.RawMessage(signed))
	if denial, denied := errors.AsType[*Denial](err); denied {
		c.noteRevocation(denial)
	}
	if err != nil {
		return nil, err
	}
	return newCredential(old.key, granted)
}

func (c *Client) succeed(ctx context.Context, _ *credential) (*credential, error) {
	if denial := c.revoked.Load(); denial != nil {
		return nil, denial
	}
	fresh, err := c.newSession(ctx)
	if err != nil {
		return nil, fmt.Errorf("the session has expired, and no other could be started: %w", err)
	}
	return fresh, nil
}
