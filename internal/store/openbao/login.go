package openbao

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/outbound"
	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
)

// Method is a way to log in. Its text is its usual mount.
type Method string

// The methods.
const (
	Token      Method = "token"
	AppRole    Method = "approle"
	Kubernetes Method = "kubernetes"
)

const (
	lookupPath = "auth/token/lookup-self"
	renewPath  = "auth/token/renew-self"

	// loginSpacing is the least time between two logins, and the first wait after a failure.
	loginSpacing = time.Second
	// longestPause is the longest wait after a failure, and between looks at a token that cannot be renewed.
	longestPause = time.Minute

	// By default five refused secret ids, each within 15 minutes of the last, lock an AppRole for all who use it.
	lockoutTries = 2
	lockoutReset = 16 * time.Minute
)

var secretNames = map[Method]string{Token: "token", AppRole: "AppRole secret id", Kubernetes: "service account token"}

// Login is a method and its credentials.
type Login struct {
	Method Method
	// Mount is where the method is enabled, if that is not its own name.
	Mount string
	// Role is the AppRole's role id, or the Kubernetes role.
	Role string
	// Secret is the token, the secret id or the service account's JWT. SecretFile wins over it,
	// and is read for each login, so that it can be rotated.
	Secret, SecretFile string
}

// String leaves out the credentials.
func (l Login) String() string { return string(l.Method) + " login" }

func (l Login) secret() (string, error) {
	name, known := secretNames[l.Method]
	secret := strings.TrimSpace(l.Secret)
	switch {
	case !known:
		return "", fmt.Errorf("%q is not a login method", l.Method)
	case l.SecretFile != "":
		var err error
		if secret, err = outbound.ReadSecret(l.SecretFile); err != nil {
			return "", fmt.Errorf("the file of the %s: %w", name, err)
		}
	case secret == "":
		return "", fmt.Errorf("there is no %s", name)
	}
	return secret, nil
}

// lease is a token and what is known of its life. A ttl of zero is unknown or endless.
type lease struct {
	token     string
	since     time.Time
	ttl       time.Duration
	renewable bool
}

func (l *lease) ended() bool { return l.ttl > 0 && time.Since(l.since) >= l.ttl }

func (c *Client) current(ctx context.Context) (*lease, error) {
	held := c.lease.Load()
	if held != nil && !held.ended() {
		return held, nil
	}
	return c.replace(ctx, held)
}

// replace logs in, unless another caller has replaced stale meanwhile or has just tried.
func (c *Client) replace(ctx context.Context, stale *lease) (*lease, error) {
	select {
	case c.turn <- struct{}{}:
		defer func() { <-c.turn }()
	case <-ctx.Done():
		return nil, fmt.Errorf("no answer from OpenBao at %s to the login: %w", c.base.Host, ctx.Err())
	}
	if held := c.lease.Load(); held != stale {
		return held, nil
	}
	if time.Since(c.tried) < loginSpacing {
		return stale, c.triedErr
	}
	fresh, err := c.logIn(ctx)
	if err != nil {
		err = fmt.Errorf("%v: %w", c.config.Login, err)
	} else {
		c.lease.Store(fresh)
	}
	if ctx.Err() == nil { // One caller's impatience is not the next one's answer.
		c.tried, c.triedErr = time.Now(), err
	}
	return fresh, err
}

func (c *Client) logIn(ctx context.Context) (*lease, error) {
	login := c.config.Login
	secret, err := login.secret()
	if err != nil {
		return nil, err
	}
	mount := strings.TrimPrefix(strings.Trim(cmp.Or(login.Mount, string(login.Method)), "/"), "auth/")
	r := request{path: "auth/" + mount + "/login", secret: secret, body: map[string]string{"role": login.Role, "jwt": secret}}
	switch login.Method {
	case Token:
		return c.lookUp(ctx, secret)
	case AppRole:
		r.body = map[string]string{"role_id": login.Role, "secret_id": secret}
		return c.obtainSparingly(ctx, r)
	}
	return c.obtain(ctx, r)
}

// refusal counts how often in a row the server has refused one secret id.
type refusal struct {
	secret string
	count  int
	at     time.Time
	err    error
}

// obtainSparingly holds back a secret id that has been refused, so that its successor finds the role unlocked.
func (c *Client) obtainSparingly(ctx context.Context, r request) (*lease, error) {
	if c.refusal.secret != r.secret || time.Since(c.refusal.at) >= lockoutReset {
		c.refusal = refusal{}
	}
	if c.refusal.count >= lockoutTries {
		return nil, fmt.Errorf("%w; so as not to lock the role, this secret id is not sent again until %s, and a new one is at once",
			c.refusal.err, c.refusal.at.Add(lockoutReset).UTC().Format(time.RFC3339))
	}
	fresh, err := c.obtain(ctx, r)
	switch {
	case err == nil:
		c.refusal = refusal{}
	case hasStatus(err, http.StatusBadRequest):
		c.refusal = refusal{r.secret, c.refusal.count + 1, time.Now(), err}
	}
	return fresh, err
}

func (c *Client) lookUp(ctx context.Context, token string) (*lease, error) {
	var reply struct {
		Data struct {
			TTL       int64
			Renewable bool
		}
	}
	since := time.Now()
	// A token without the default policy may not look itself up, and can still sign.
	if err := c.send(ctx, request{path: lookupPath, token: token}, &reply); err != nil && !hasStatus(err, http.StatusForbidden) {
		return nil, err
	}
	return &lease{token, since, time.Duration(reply.Data.TTL) * time.Second, reply.Data.Renewable}, nil
}

// obtain sends a login or a renewal.
func (c *Client) obtain(ctx context.Context, r request) (*lease, error) {
	var reply struct {
		Auth struct {
			Token     string `json:"client_token"`
			TTL       int64  `json:"lease_duration"`
			Renewable bool
		}
	}
	since := time.Now()
	if err := c.send(ctx, r, &reply); err != nil {
		return nil, err
	}
	if reply.Auth.Token == "" {
		return nil, fmt.Errorf("%w gave no token at %s", errUnsuitable, r.path)
	}
	return &lease{reply.Auth.Token, since, time.Duration(reply.Auth.TTL) * time.Second, reply.Auth.Renewable}, nil
}

// keepAlive tends the token at half of its life, so that no request meets one that has ended.
func (c *Client) keepAlive(ctx context.Context) {
	for retry := loginSpacing; ; {
		held, err := c.tend(ctx)
		pause := retry
		switch {
		case ctx.Err() != nil:
			return
		case err != nil:
			c.config.Log.Warn("the OpenBao token was not obtained or renewed", "error", err, "retry_in", retry)
			retry = min(2*retry, longestPause)
		case held.ttl == 0:
			pause, retry = longestPause, loginSpacing
		default:
			pause, retry = max(time.Until(held.since.Add(held.ttl/2)), loginSpacing/4), loginSpacing
		}
		if !periodic.Sleep(ctx, pause) {
			return
		}
	}
}

func (c *Client) tend(ctx context.Context) (*lease, error) {
	ctx, cancel := context.WithTimeout(ctx, c.config.Timeout)
	defer cancel()
	held := c.lease.Load()
	switch {
	case held == nil:
	case held.ttl == 0 && c.config.Login.Method != Token, time.Since(held.since) < held.ttl/2:
		return held, nil
	case held.renewable:
		renewed, err := c.obtain(ctx, request{path: renewPath, token: held.token, body: struct{}{}})
		if err != nil && !Misconfigured(err) {
			return nil, err
		}
		if err == nil && c.lease.CompareAndSwap(held, renewed) {
			// A life that has stopped growing has met the token's maximum.
			if renewed.ttl > 0 && renewed.ttl >= held.ttl*9/10 {
				return renewed, nil
			}
			held = renewed
		}
	}
	fresh, err := c.replace(ctx, held)
	if err == nil && held != nil && fresh != held && fresh.token == held.token && fresh.ttl > 0 {
		c.config.Log.Warn("the OpenBao token cannot be renewed further; put a new one in its file, or log in by AppRole or Kubernetes", "ends_in", fresh.ttl)
	}
	return fresh, err
}
