// Package gateway stands between agents and one tool server, for those who have no proxy.
package gateway

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"time"

	"golang.org/x/time/rate"

	"github.com/seal-pdp/seal-pdp/internal/base/outbound"
	"github.com/seal-pdp/seal-pdp/internal/mcp/stdio"
	"github.com/seal-pdp/seal-pdp/internal/transport/enforce"
	"github.com/seal-pdp/seal-pdp/internal/transport/routes"
	"github.com/seal-pdp/seal-pdp/pdp"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	invokePath = "/v1/invoke"
	sdkPath    = "/v1/seal/invoke"

	// DefaultTimeout is how long a tool may stay silent.
	DefaultTimeout = 2 * time.Minute
	// memoryWait is how long a reply waits for the same subject's other replies to be read.
	memoryWait = 20 * time.Second
)

// Gateway serves the invoke routes.
type Gateway struct {
	enforcer *enforce.Enforcer
	upstream upstream
	routes   *routes.File
	timeout  time.Duration
	log      *slog.Logger
	// faultLog keeps a tool that is down from flooding the log.
	faultLog rate.Sometimes
}

// New returns the gateway to the tool that config names, or nil if it names none.
func New(config Config, enforcer *enforce.Enforcer, table *routes.File, log *slog.Logger) (*Gateway, error) {
	tool, err := config.open(log)
	if tool == nil {
		return nil, err
	}
	return &Gateway{
		enforcer: enforcer, upstream: tool, routes: table, timeout: cmp.Or(config.Timeout, DefaultTimeout),
		log: log, faultLog: rate.Sometimes{Interval: time.Second},
	}, nil
}

// Close ends the connections to the tool, or its processes.
func (g *Gateway) Close() { g.upstream.close() }

// Serves reports whether a path is one of the gateway's.
func Serves(path string) bool {
	return path == sdkPath || path == invokePath || strings.HasPrefix(path, invokePath+"/")
}

// NoUpstream returns the error, in the route's own form, of a server that has no gateway.
func NoUpstream(path string) any {
	const message = "this server forwards no calls; start it with --upstream or --upstream-command, or ask /v1/decide"
	code := seal.ExecutionFailed
	if path == sdkPath {
		return map[string]any{"status": "error", "error": map[string]any{"code": code, "reason": "no_upstream", "message": message}}
	}
	return map[string]any{"code": code, "name": code.Name(), "reason": "no_upstream", "error": message}
}

// Serve answers a request whose body has been read. If it could not be read, readErr says why.
func (g *Gateway) Serve(w http.ResponseWriter, r *http.Request, body []byte, readErr *seal.Error) {
	sdk := r.URL.Path == sdkPath
	request := pdp.Request{Body: body, HTTP: r, Transport: "invoke", ISOTimestamp: sdk}
	subpath := ""
	if sdk {
		request.Transport = "seal_invoke"
	} else {
		request.Mount = invokePath
		subpath = strings.TrimSuffix(strings.TrimPrefix(r.URL.EscapedPath(), invokePath), "/")
	}
	route, refusal := g.routes.Find(cmp.Or(subpath, "/"))
	switch {
	case refusal != nil:
	case subpath != "" && route == routes.Route{}:
		refusal = seal.Errorf(seal.MalformedEnvelope, "unknown_route",
			"no entry of --routes covers %s; send the call to %s", seal.Quote(subpath), invokePath)
	case sdk && r.Method != http.MethodPost:
		refusal = seal.Errorf(seal.MalformedEnvelope, "wrong_http_method", "%s takes only POST", sdkPath)
	}
	route.Apply(&request)
	request.Refusal = cmp.Or(readErr, refusal)

	ctx, cancel := context.WithCancelCause(r.Context())
	defer cancel(nil)
	_, overStdio := g.upstream.(stdioTool)
	x := g.enforcer.Begin(ctx, enforce.Request{Request: request, WithCredential: true, ReplacesIDs: overStdio, MemoryWait: memoryWait})
	defer x.End()
	ctx = enforce.NewContext(ctx, x)
	sessionCtx, stopWatching := x.WatchSession()
	defer stopWatching()
	defer context.AfterFunc(sessionCtx, func() { cancel(context.Cause(sessionCtx)) })()
	c := &call{Gateway: g, exchange: x, caller: newCaller(w, readErr == nil), request: r, subpath: subpath, cancel: cancel}
	switch {
	case sdk:
		c.serveSDK(ctx)
	case x.Answer() != nil || !c.relay(ctx):
		c.caller.answer(x.Answer())
	}
}

var errStopping = errors.New("the server is stopping")

// call is an allowed request on its way to the tool and back.
type call struct {
	*Gateway
	exchange *enforce.Exchange
	caller   *caller
	request  *http.Request
	// subpath is the escaped path below the invoke route.
	subpath string
	cancel  context.CancelCauseFunc
}

// forward returns the tool's reply, or nil after the call has failed. The response's body must be closed.
func (c *call) forward(ctx context.Context) (*http.Response, *enforce.Reply) {
	idle := time.AfterFunc(c.timeout, func() { c.cancel(stdio.ErrSilent) })
	response, err := c.upstream.send(ctx, c)
	idle.Stop()
	if err != nil {
		c.fail(ctx, err, "the tool cannot be reached, or gave no reply")
		return nil, nil
	}
	if !c.exchange.Listens() {
		response.Body = &idleTimeoutBody{response.Body, idle, c.timeout}
	}
	reply := c.exchange.Reply(ctx, response.StatusCode, response.Header)
	if reply == nil {
		_ = response.Body.Close()
		return nil, nil
	}
	return response, reply
}

// fail denies the call. The cause goes only to the log, since it can name the tool's address.
func (c *call) fail(ctx context.Context, err error, message string) {
	refusal, isRefusal := errors.AsType[*seal.Error](err)
	switch {
	case isRefusal:
	case c.exchange.SessionEnded() != nil:
		refusal = c.exchange.SessionEnded()
	case errors.Is(context.Cause(ctx), stdio.ErrSilent):
		refusal = seal.Errorf(seal.ExecutionFailed, "tool_timeout", "the tool sent nothing for %v; it may still carry out the call", c.timeout)
	case ctx.Err() != nil:
		// The caller has gone, or the server is stopping: that is no failure of the tool.
		panic(http.ErrAbortHandler)
	default:
		refusal = enforce.ToolFailed("%s; the server's log has the cause", message)
		err = outbound.Cause(err) // The URL's query may hold a key.
		c.faultLog.Do(func() {
			c.log.Error(message, "request_id", c.exchange.Decision.RequestID, "error", enforce.Redact(err.Error(), c.exchange.Secret()))
		})
	}
	c.exchange.Fail(context.WithoutCancel(ctx), refusal)
}

// idleTimeoutBody cancels the call when one read takes too long. The timer is stopped between reads,
// so that a slow caller does not count against the tool.
type idleTimeoutBody struct {
	io.ReadCloser
	idle    *time.Timer
	timeout time.Duration
}

func (b *idleTimeoutBody) Read(into []byte) (int, error) {
	b.idle.Reset(b.timeout)
	defer b.idle.Stop()
	return b.ReadCloser.Read(into)
}
