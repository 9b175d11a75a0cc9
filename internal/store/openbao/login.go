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
		return outbound.ReadOptionalSecret("the file of the "+name, l.SecretFile)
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

func (c *Client) validLease(ctx context.Context) (*lease, error) {
	current := c.lease.Load()
	if current != nil && !current.ended() {
		return current, nil
	}
	return c.replace(ctx, current)
}

// replace logs in, unless another caller has replaced stale meanwhile or has just tried.
func (c *Client) replace(ctx context.Context, stale *lease) (*lease, error) {
	if err := c.turn.Acquire(ctx, 1); err != nil {
		return nil, fmt.Errorf("no answer from OpenBao at %s to the login: %w", c.base.Host, err)
	}
	defer c.turn.Release(1)
	if current := c.lease.Load(); current != stale {
		return current, nil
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
	if ctx.Err() == nil { // An error from this caller's own deadline must not be returned to the next caller.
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
		return c.obtainUnlessRefused(ctx, r)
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

// obtainUnlessRefused stops sending a secret id that has been refused, since more refusals would lock the role.
func (c *Client) obtainUnlessRefused(ctx context.Context, r request) (*lease, error) {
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

// keepAlive renews or replaces the token at half of its life, so that no request meets one that has ended.
func (c *Client) keepAlive(ctx context.Context) {
	for retry := loginSpacing; ; {
		current, err := c.renewIfDue(ctx)
		pause := retry
		switch {
		case ctx.Err() != nil:
			return
		case err != nil:
			c.config.Log.Warn("the OpenBao token was not obtained or renewed", "error", err, "retry_in", retry)
			retry = min(2*retry, longestPause)
		case current.ttl == 0:
			pause, retry = longestPause, loginSpacing
		default:
			pause, retry = max(time.Until(current.since.Add(current.ttl/2)), loginSpacing/4), loginSpacing
		}
		if !periodic.Sleep(ctx, pause) {
			return
		}
	}
}

func (c *Client) renewIfDue(ctx context.Context) (*lease, error) {
	ctx, cancel := context.WithTimeout(ctx, c.config.Timeout)
	defer cancel()
	current := c.lease.Load()
	switch {
	case current == nil:
	case current.ttl == 0 && c.config.Login.Method != Token, time.Since(current.since) < current.ttl/2:
		return current, nil
	case current.renewable:
		renewed, err := c.obtain(ctx, request{path: renewPath, token: current.token, body: struct{}{}})
		if err != nil && !Misconfigured(err) {
			return nil, err
		}
		if err == nil && c.lease.CompareAndSwap(current, renewed) {
			// A renewal that gives a shorter TTL has reached the token's maximum TTL, so a new login is due.
			if renewed.ttl > 0 && renewed.ttl >= current.ttl*9/10 {
				return renewed, nil
			}
			current = renewed
		}
	}
	fresh, err := c.replace(ctx, current)
	if err == nil && current != nil && fresh != current && fresh.token == current.token && fresh.ttl > 0 {
		c.config.Log.Warn("the OpenBao token cannot be renewed further; put a new one in its file, or log in by AppRole or Kubernetes",
			"ends_in", fresh.ttl)
	}
	return fresh, err
}
