// Package client is the agent's side of SEAL: it keeps a key in memory, gets a session for it, signs
// calls and keeps the token fresh. It imports no policy engine.
//
// Start with [Attest], [Register] or [New]. Then use [Client.Call], or make the Client the Transport
// of any HTTP client that posts JSON-RPC, such as an MCP SDK's. A refusal is a *[Denial].
package client

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/seal-pdp/seal-pdp/internal/base/outbound"
	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
)

// Options says how to reach pdp.
type Options struct {
	// Server is the URL of pdp's HTTP listener, such as http://127.0.0.1:8181, where agents attest
	// and refresh. Without it no token is refreshed.
	Server string
	// Transport reaches Server. The default is [http.DefaultTransport].
	Transport http.RoundTripper
	// ToolTransport carries signed calls. The default is Transport.
	ToolTransport http.RoundTripper
	// Log is told when a token cannot be renewed in the background. The default says nothing.
	Log *slog.Logger
	// WaitForApproval is how long a held call waits for a person, and is sent again meanwhile.
	// After that, or at once by default, the hold is its denial.
	WaitForApproval time.Duration
	// OnHold, if set, is told of each hold, on the goroutine of the call and before any wait.
	OnHold func(*Denial)
}

// Client signs for one agent. It is safe for concurrent use. Close it when the agent is done.
type Client struct {
	options Options
	// enrol starts a session for a new key. It is nil when the session was made elsewhere.
	enrol func(context.Context, ed25519.PublicKey) (issuedToken, error)
	now   func() time.Time

	active atomic.Pointer[credential]
	// revoked stays set: starting another session would undo what an operator has done.
	revoked atomic.Pointer[Denial]
	// renewing is a lock that a caller can stop waiting for.
	renewing *semaphore.Weighted
	stamps   stamps

	stop func()
}

// New returns a client for a session that someone else has registered for key.
func New(options Options, key ed25519.PrivateKey, token string) (*Client, error) {
	if len(key) != ed25519.PrivateKeySize {
		return nil, errors.New("the key is no Ed25519 private key")
	}
	c, err := prepare(options)
	if err != nil {
		return nil, err
	}
	cred, err := newCredential(key, issuedToken{Token: token})
	if err != nil {
		return nil, err
	}
	return c.start(cred), nil
}

func prepare(options Options) (*Client, error) {
	if options.Server != "" {
		if _, err := outbound.ParseURL(options.Server); err != nil {
			return nil, fmt.Errorf("Options.Server: %w", err)
		}
	}
	options.Transport = cmp.Or(options.Transport, http.DefaultTransport)
	options.ToolTransport = cmp.Or(options.ToolTransport, options.Transport)
	options.Log = cmp.Or(options.Log, slog.New(slog.DiscardHandler))
	return &Client{options: options, now: time.Now, renewing: semaphore.NewWeighted(1)}, nil
}

func (c *Client) start(cred *credential) *Client {
	c.active.Store(cred)
	c.stop = periodic.Go(c.keepFresh)
	return c
}

// ExecutionID names the current session, as the audit log and `pdp session revoke` know it.
func (c *Client) ExecutionID() string { return c.active.Load().execution }

// Close stops renewing the token in the background. Calls in flight go on.
func (c *Client) Close() { c.stop() }
