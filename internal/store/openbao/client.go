// Package openbao is a client of OpenBao and Vault that signs with Transit keys and reads KV secrets.
// It logs in when first needed and keeps its token alive. None of its errors and log lines contains a secret.
package openbao

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/seal-pdp/seal-pdp/internal/base/outbound"
	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
)

const (
	// DefaultTimeout bounds a request, with any login that it needs.
	DefaultTimeout = 5 * time.Second
	// DefaultTransitMount is where the Transit engine usually is.
	DefaultTransitMount = "transit"

	maxAnswer = 4 << 20

	standbyPoll = 100 * time.Millisecond
)

// Config says where the server is and how to log in.
type Config struct {
	Address   string
	Namespace string
	// CAFile contains PEM certificates to trust beside the system's.
	CAFile       string
	TransitMount string
	Timeout      time.Duration
	Login        Login
	Log          *slog.Logger
}

// Client is safe for concurrent use.
type Client struct {
	config Config
	base   *url.URL
	http   *http.Client

	lease    atomic.Pointer[lease]
	turn     *semaphore.Weighted // a lock for logging in that a context can stop waiting for; it guards the next three
	tried    time.Time
	triedErr error
	refusal  refusal

	rotated atomic.Pointer[rotation]

	stop func()
}

// Open checks the configuration and its files. It does not wait for the server.
func Open(config Config) (*Client, error) {
	base, addressErr := outbound.ParseURL(config.Address)
	transport, caErr := outbound.Transport(config.CAFile)
	_, loginErr := config.Login.secret()
	if err := cmp.Or(addressErr, caErr, loginErr); err != nil {
		return nil, fmt.Errorf("OpenBao: %w", err)
	}
	config.TransitMount = strings.Trim(cmp.Or(config.TransitMount, DefaultTransitMount), "/")
	config.Timeout = cmp.Or(config.Timeout, DefaultTimeout)
	config.Log = cmp.Or(config.Log, slog.New(slog.DiscardHandler))
	if outbound.Exposed(base) {
		config.Log.Warn("OpenBao is reached without TLS; whoever can read its token on the way can sign", "host", base.Host)
	}
	base.Path, base.RawPath = strings.TrimSuffix(strings.TrimSuffix(base.Path, "/"), "/v1"), ""
	c := &Client{config: config, base: base, turn: semaphore.NewWeighted(1), http: &http.Client{
		Transport:     transport,
		CheckRedirect: outbound.NoRedirect,
	}}
	c.stop = periodic.Go(c.keepAlive)
	return c, nil
}

// Close stops renewing the token.
func (c *Client) Close() error {
	c.stop()
	c.http.CloseIdleConnections()
	return nil
}

// Error is an answer other than success.
type Error struct {
	Status       int
	Path, Detail string
}

func (e *Error) Error() string {
	text := fmt.Sprintf("OpenBao answers %d %s for %s", e.Status, http.StatusText(e.Status), e.Path)
	if e.Detail != "" {
		text += ": " + e.Detail
	}
	return text
}

// errUnsuitable marks a key or secret that exists and cannot serve.
var errUnsuitable = errors.New("OpenBao")

// Misconfigured tells an error that a person must mend from an outage, which may pass.
func Misconfigured(err error) bool {
	_, untrusted := errors.AsType[*tls.CertificateVerificationError](err)
	return untrusted || errors.Is(err, errUnsuitable) || errors.Is(err, http.ErrSchemeMismatch) ||
		hasStatus(err, http.StatusBadRequest) || hasStatus(err, http.StatusForbidden) || hasStatus(err, http.StatusNotFound)
}

func hasStatus(err error, status int) bool {
	answer, ok := errors.AsType[*Error](err)
	return ok && answer.Status == status
}

// call sends a request with the token, and once more if it turns out that the token had ended.
func (c *Client) call(ctx context.Context, path string, body, data any) error {
	ctx, cancel := context.WithTimeout(ctx, c.config.Timeout)
	defer cancel()
	reply := &struct{ Data any }{data}
	current, err := c.validLease(ctx)
	if err != nil {
		return err
	}
	known, err := c.sendAs(ctx, current, request{path: path, body: body}, reply)
	if known {
		return err
	}
	fresh, loginErr := c.replace(ctx, current)
	if loginErr != nil || fresh.token == current.token {
		return cmp.Or(loginErr, err)
	}
	_, err = c.sendAs(ctx, fresh, request{path: path, body: body}, reply)
	return err
}

// sendAs also reports whether the server knows the token, and gives a standby time to learn of a new one.
func (c *Client) sendAs(ctx context.Context, current *lease, r request, reply any) (known bool, err error) {
	r.token = current.token
	for refusedThoughKnown := false; ; {
		young := c.config.Login.Method != Token && time.Since(current.since) < c.standbyLag()
		err = c.send(ctx, r, reply)
		if !hasStatus(err, http.StatusForbidden) || refusedThoughKnown {
			return true, err
		}
		// A 403 is also the answer to a good token that lacks a permission, which a new one would lack too.
		refusedThoughKnown = c.send(ctx, request{path: lookupPath, token: current.token}, &struct{}{}) == nil
		if !young || !refusedThoughKnown && !periodic.Sleep(ctx, standbyPoll) {
			return refusedThoughKnown, err
		}
	}
}

// standbyLag is how long a standby node, which answers from its own copy, may lack a new token or key version.
func (c *Client) standbyLag() time.Duration { return c.config.Timeout * 2 / 5 }

// request is a GET, or a POST if it has a body. Its token and secret are kept out of errors.
type request struct {
	path, token, secret string
	body                any
}

// send repeats a request that is answered 412, by which a Vault standby says that it has not caught up yet.
func (c *Client) send(ctx context.Context, r request, reply any) error {
	start := time.Now()
	for {
		err := c.sendOnce(ctx, r, reply)
		lagging := hasStatus(err, http.StatusPreconditionFailed) && time.Since(start) < c.standbyLag()
		if !lagging || !periodic.Sleep(ctx, standbyPoll) {
			return err
		}
	}
}

func (c *Client) sendOnce(ctx context.Context, r request, reply any) error {
	for segment := range strings.SplitSeq(r.path, "/") {
		if segment == "" || segment == "." || segment == ".." {
			return fmt.Errorf("%w: %q is not a path", errUnsuitable, r.path)
		}
	}
	method, address := http.MethodGet, *c.base
	address.Path += "/v1/" + r.path
	var body bytes.Buffer
	if r.body != nil {
		method = http.MethodPost
		if err := json.NewEncoder(&body).Encode(r.body); err != nil {
			return err
		}
	}
	outgoing, err := http.NewRequestWithContext(ctx, method, address.String(), &body)
	if err != nil {
		return outbound.Cause(err)
	}
	for name, value := range map[string]string{
		"X-Vault-Token": r.token, "X-Vault-Namespace": c.config.Namespace, "X-Vault-Request": "true", "Content-Type": "application/json",
	} {
		if value != "" {
			outgoing.Header.Set(name, value)
		}
	}
	response, err := c.http.Do(outgoing)
	if err != nil {
		return fmt.Errorf("no answer from OpenBao at %s: %w", c.base.Host, outbound.Cause(err))
	}
	defer response.Body.Close() //nolint:errcheck // It has been read.
	answer, err := io.ReadAll(io.LimitReader(response.Body, maxAnswer))
	switch {
	case response.StatusCode/100 != 2:
		return &Error{Status: response.StatusCode, Path: r.path, Detail: detail(answer, r.token, r.secret)}
	case err != nil:
		return fmt.Errorf("OpenBao's answer for %s broke off: %w", r.path, err)
	case response.StatusCode != http.StatusNoContent && json.Unmarshal(answer, reply) != nil:
		return fmt.Errorf("the answer from %s for %s is not OpenBao's, or is larger than %d MiB", c.base.Host, r.path, maxAnswer>>20)
	}
	return nil
}

// detail returns the server's words as one short line.
func detail(answer []byte, secrets ...string) string {
	var body struct{ Errors []string }
	if json.Unmarshal(answer, &body) != nil {
		return ""
	}
	text := strings.Join(body.Errors, "; ")
	for _, secret := range secrets {
		if secret != "" {
			text = strings.ReplaceAll(text, secret, "[secret]")
		}
	}
	text = strings.Join(strings.FieldsFunc(text, func(r rune) bool { return r <= ' ' || r > '~' }), " ")
	return fmt.Sprintf("%.300s", strings.TrimPrefix(text, "1 error occurred: * "))
}
