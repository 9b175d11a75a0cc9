package gateway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/mcp/sse"
	"github.com/seal-pdp/seal-pdp/internal/mcp/stdio"
)

// Config names the tool: by URL or by Command, or not at all.
type Config struct {
	URL     string
	Command stdio.Config
	// Timeout is how long the tool may stay silent.
	Timeout time.Duration
}

// Check finds the mistakes that need no attempt to reach the tool.
func (c Config) Check() error {
	_, err := c.open(nil)
	return err
}

type upstream interface {
	send(context.Context, *call) (*http.Response, error)
	close()
}

// open connects to nothing and starts nothing.
func (c Config) open(log *slog.Logger) (upstream, error) {
	switch {
	case c.URL != "" && c.Command.Line != "":
		return nil, errors.New("give --upstream or --upstream-command, not both")
	case c.URL != "":
		return newHTTPTool(c.URL)
	case c.Command.Line != "":
		c.Command.Timeout = cmp.Or(c.Timeout, DefaultTimeout)
		pool, err := stdio.NewPool(c.Command, log)
		if err != nil {
			return nil, fmt.Errorf("--upstream-command: %w", err)
		}
		return stdioTool{pool}, nil
	}
	return nil, nil
}

const (
	connectTimeout  = 5 * time.Second
	idleConnections = 256
	// idleTimeout lies below the five seconds after which Node and Uvicorn close a connection:
	// a call that is lost in that race cannot be sent again.
	idleTimeout    = 4 * time.Second
	maxReplyHeader = 64 << 10
)

// httpTool follows no redirect and uses no proxy, so that the credential goes to one place.
type httpTool struct {
	url       *url.URL
	transport *http.Transport
}

func newHTTPTool(address string) (upstream, error) {
	parsed, err := url.Parse(address)
	switch {
	case err != nil, parsed.Scheme != "http" && parsed.Scheme != "https", parsed.Hostname() == "":
		return nil, errors.New("--upstream must be a URL such as http://127.0.0.1:8080/mcp")
	case parsed.User != nil:
		return nil, errors.New("--upstream must not hold a user or a password; use --upstream-credential")
	}
	return &httpTool{parsed, &http.Transport{
		DialContext:            (&net.Dialer{Timeout: connectTimeout}).DialContext,
		TLSHandshakeTimeout:    connectTimeout,
		ForceAttemptHTTP2:      true,
		DisableCompression:     true,
		MaxIdleConnsPerHost:    idleConnections,
		IdleConnTimeout:        idleTimeout,
		MaxResponseHeaderBytes: maxReplyHeader,
	}}, nil
}

func (t *httpTool) close() { t.transport.CloseIdleConnections() }

func (t *httpTool) send(ctx context.Context, c *call) (*http.Response, error) {
	target := *t.url
	if c.subpath != "" {
		target = *target.JoinPath(c.subpath)
	}
	// An envelope does not sign the query.
	if query := c.request.URL.RawQuery; query != "" && !c.exchange.Unwrapped() {
		target.RawQuery = strings.TrimPrefix(target.RawQuery+"&"+query, "&")
	}
	request, err := http.NewRequestWithContext(ctx, c.request.Method, target.String(), strings.NewReader(c.exchange.Body()))
	if err != nil {
		return nil, err
	}
	request.Header = c.exchange.ToolHeader()
	// With GetBody, a caller's Idempotency-Key would let net/http send one allowed call twice.
	request.GetBody = nil
	return t.transport.RoundTrip(request)
}

type stdioTool struct{ pool *stdio.Pool }

func (t stdioTool) close() { t.pool.Close() }

func (t stdioTool) send(ctx context.Context, c *call) (*http.Response, error) {
	x := c.exchange
	caller := &x.Decision.Caller
	return t.pool.Do(ctx, stdio.Request{
		Method: c.request.Method, Message: x.Body(), Session: x.ToolSession(), Secret: x.Secret(), Check: x.SessionCheck(),
		Owner:   stdio.Owner{Tenant: caller.Tenant, Subject: caller.ShareSubject(), Context: caller.Context, Execution: caller.Execution},
		Streams: strings.Contains(strings.Join(c.request.Header["Accept"], ","), sse.MediaType),
	})
}
