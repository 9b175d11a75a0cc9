// Package gateway stands between agents and one tool server, for those who have no proxy.
package gateway

import (
	"cmp"
	"context"
	"errors"
	"io"
	"log/slog"
	"net/http"
	"net/url"
	"strings"
	"time"

	"golang.org/x/time/rate"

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
	// memoryPatience is how long a reply waits for the same subject's other replies to be read.
	memoryPatience = 20 * time.Second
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

// Absent returns the error, in the route's own form, of a server that has no gateway.
func Absent(path string) any {
	const message = "this server forwards no calls; start it with --upstream or --upstream-command, or ask /v1/decide"
	code := seal.ExecutionFailed
	if path == sdkPath {
		return map[string]any{"status": "error", "error": map[string]any{"code": code, "reason": "no_upstream", "message": message}}
	}
	return map[string]any{"code": code, "name": code.Name(), "reason": "no_upstream", "error": message}
}

// Serve answers a request whose body has been read, or could not be for the reason unread.
func (g *Gateway) Serve(w http.ResponseWriter, r *http.Request, body []byte, unread *seal.Error) {
	sdk := r.URL.Path == sdkPath
	request := pdp.Request{Body: body, HTTP: r, Transport: "invoke", ISOTimestamp: sdk}
	below := ""
	if sdk {
		request.Transport = "seal_invoke"
	} else {
		request.Mount = invokePath
		below = strings.TrimSuffix(strings.TrimPrefix(r.URL.EscapedPath(), invokePath), "/")
	}
	route, refusal := g.routes.Find(cmp.Or(below, "/"))
	switch {
	case refusal != nil:
	case below != "" && route == routes.Route{}:
		refusal = seal.Errorf(seal.MalformedEnvelope, "unknown_route", "no entry of --routes covers %s; send the call to %s", seal.Quote(below), invokePath)
	case sdk && r.Method != http.MethodPost:
		refusal = seal.Errorf(seal.MalformedEnvelope, "wrong_http_method", "%s takes only POST", sdkPath)
	}
	request.Tool, request.Format, request.Service, request.Refusal = route.Tool, route.Format, route.Service, cmp.Or(unread, refusal)

	ctx, cancel := context.WithCancelCause(r.Context())
	defer cancel(nil)
	_, overStdio := g.upstream.(stdioTool)
	x := g.enforcer.Begin(ctx, enforce.Request{Request: request, WithCredential: true, ReplacesIDs: overStdio, Patience: memoryPatience})
	defer x.End()
	ctx = enforce.NewContext(ctx, x)
	life, stopWatching := x.WatchSession()
	defer stopWatching()
	defer context.AfterFunc(life, func() { cancel(context.Cause(life)) })()
	c := &call{Gateway: g, exchange: x, caller: newCaller(w, unread == nil), request: r, below: below, cancel: cancel}
	switch {
	case sdk:
		c.serveSDK(ctx)
	case x.Answer() != nil || !c.serveAsItIs(ctx):
		c.caller.answer(x.Answer())
	}
}

var (
	errSilent   = stdio.ErrSilent
	errStopping = errors.New("the server is stopping")
)

// call is an allowed request on its way to the tool and back.
type call struct {
	*Gateway
	exchange *enforce.Exchange
	caller   *caller
	request  *http.Request
	// below is the escaped path below the invoke route.
	below  string
	cancel context.CancelCauseFunc
}

// forward returns the tool's reply, or nil after the call has failed. The response's body must be closed.
func (c *call) forward(ctx context.Context) (*http.Response, *enforce.Reply) {
	silence := time.AfterFunc(c.timeout, func() { c.cancel(errSilent) })
	response, err := c.upstream.send(ctx, c)
	silence.Stop()
	if err != nil {
		c.fail(ctx, err, "the tool cannot be reached, or gave no reply")
		return nil, nil
	}
	if !c.exchange.Listens() {
		response.Body = &patientBody{response.Body, silence, c.timeout}
	}
	reply := c.exchange.Reply(ctx, response.StatusCode, response.Header)
	if reply == nil {
		_ = response.Body.Close()
		return nil, nil
	}
	return response, reply
}

// fail keeps the cause, which can name the tool's address, for the operator.
func (c *call) fail(ctx context.Context, err error, message string) {
	refusal, told := errors.AsType[*seal.Error](err)
	switch {
	case told:
	case c.exchange.SessionEnded() != nil:
		refusal = c.exchange.SessionEnded()
	case errors.Is(context.Cause(ctx), errSilent):
		refusal = seal.Errorf(seal.ExecutionFailed, "tool_timeout", "the tool sent nothing for %v; it may still carry out the call", c.timeout)
	case ctx.Err() != nil:
		// The caller has gone, or the server is stopping: that is no failure of the tool.
		panic(http.ErrAbortHandler)
	default:
		refusal = enforce.ToolFailed("%s; the server's log has the cause", message)
		if inner, ok := errors.AsType[*url.Error](err); ok {
			err = inner.Err // The URL's query may hold a key.
		}
		c.faultLog.Do(func() {
			c.log.Error(message, "request_id", c.exchange.Decision.RequestID, "error", enforce.Redact(err.Error(), c.exchange.Secret()))
		})
	}
	c.exchange.Fail(context.WithoutCancel(ctx), refusal)
}

// patientBody times each read, so that a slow caller does not count against the tool.
type patientBody struct {
	io.ReadCloser
	silence *time.Timer
	timeout time.Duration
}

func (b *patientBody) Read(into []byte) (int, error) {
	b.silence.Reset(b.timeout)
	defer b.silence.Stop()
	return b.ReadCloser.Read(into)
}
