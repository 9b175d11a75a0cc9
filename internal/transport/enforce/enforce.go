// Package enforce carries out a decision, for every transport that stands between caller and tool.
//
// A transport calls [Enforcer.Begin] with the whole request. Unless [Exchange.Answer] has an answer,
// it sends the tool [Exchange.Body] and [Exchange.ToolHeader], shows the reply's head to
// [Exchange.Reply], and passes the reply's body through [Reply.Feed]. It always ends with [Exchange.End].
package enforce

import (
	"cmp"
	"context"
	"net/http"
	"strconv"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/builtin"
	"github.com/seal-pdp/seal-pdp/internal/format/toolcall"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/internal/node"
	"github.com/seal-pdp/seal-pdp/internal/overload/intake"
	"github.com/seal-pdp/seal-pdp/pdp"
	"github.com/seal-pdp/seal-pdp/rego"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Enforcer is shared by a replica's transports, so that a limit counts the calls of them all.
type Enforcer struct {
	parts      *node.Node
	point      *pdp.Point
	credential *Credential
	slots      slots
	openIDs    *localSlots
	openCalls  *localSlots
	memory     *memory
	sessions   *sessionKey
	liveness   *liveness
	// stopping ends when the server begins to drain.
	stopping context.Context
}

// New returns an Enforcer. The credential may be nil. Streams with no end of their own are closed
// when stopping ends.
func New(stopping context.Context, parts *node.Node, point *pdp.Point, credential *Credential) *Enforcer {
	var inFlight slots = newLocalSlots()
	if parts.Redis.URL != "" {
		inFlight = newSharedSlots(parts.Records)
	}
	return &Enforcer{
		parts: parts, point: point, credential: credential, stopping: stopping,
		slots: inFlight, openIDs: newLocalSlots(), sessions: &sessionKey{store: parts.Records},
		liveness:  newLiveness(parts.Store),
		openCalls: newLocalSlots(), memory: newMemory(parts.MaxBody),
	}
}

// Request is a caller's HTTP request, with what the operator says of its route.
type Request struct {
	// Request must have its HTTP set.
	pdp.Request
	// WithCredential is set where the request goes to the tool that the credential belongs to.
	WithCredential bool
	// ReplacesIDs is set where the tool gets JSON-RPC ids of the transport's own.
	ReplacesIDs bool
	// Patience is how long a piece of the reply may wait for memory.
	Patience time.Duration
}

// Exchange is one request and its reply. It is for one goroutine.
type Exchange struct {
	Decision pdp.Decision

	enforcer *Enforcer
	request  Request
	// policy is the one that decided, so that a reload cannot change how the reply is checked.
	policy *rego.Policy
	// inHeader is set when the envelope came in a header.
	inHeader  bool
	unwrapped bool
	holding   holding
	// message is the signed payload, where that is JSON.
	message jsontree.Value
	// toolSession is the MCP session as the tool knows it.
	toolSession string
	secret      string
	local       []byte
	release     func()
	releaseID   func()
	// life is set by WatchSession.
	life context.Context
}

// Begin decides a request.
func (e *Enforcer) Begin(ctx context.Context, request Request) *Exchange {
	x := &Exchange{enforcer: e, request: request}
	question := request.Request
	question.Enforcer = hooks{x}
	question.Refusal = cmp.Or(question.Refusal, x.findEnvelope(&question))
	arrival := intake.From(ctx)
	if !arrival.Arrived() {
		question.Refusal = intake.ErrNoRoom
	}
	x.Decision = e.point.Decide(ctx, question)
	// From here on the call counts against its subject, and needs only its payload.
	x.unwrapped = x.unwraps(&x.Decision)
	x.request.Body = nil
	arrival.ReleaseBody()
	if !x.Decision.Allow || x.Decision.Method == mcp.MethodSealFeatures {
		x.freeID()
	}
	switch {
	case !x.Decision.Allow:
		x.Close()
	case x.Decision.Method == mcp.MethodSealFeatures:
		granted := x.policy.Offers(ctx, x.Decision.Caller, toolcall.ResponseTool)
		x.local = []byte(`{"mcp_response":` + strconv.FormatBool(granted) + "}\n")
	case request.WithCredential && e.credential != nil:
		var err error
		if x.secret, err = e.credential.Value(ctx); err != nil {
			x.freeID()
			x.Fail(ctx, seal.Errorf(seal.ExecutionFailed, "credential_unavailable", "the tool's credential cannot be read; the server's log has the cause"))
		}
	}
	return x
}

// Answer is a response that pdp gives in the tool's place.
type Answer struct {
	Status int
	Header [][2]string
	Body   []byte
}

// Denial returns the answer that carries a denial.
func Denial(d *pdp.Decision) *Answer {
	contentType, body := d.Body()
	return &Answer{d.HTTPStatus(), append(d.Headers(), [2]string{"content-type", contentType}), body}
}

// Answer returns nil while the call is the tool's to answer.
func (x *Exchange) Answer() *Answer {
	switch d := &x.Decision; {
	case !d.Allow:
		return Denial(d)
	case x.local != nil:
		return &Answer{http.StatusOK, append(x.callerHeaders(), [2]string{"content-type", "application/json"}), x.local}
	}
	return nil
}

// callerHeaders go back to the caller with the reply to an allowed call.
func (x *Exchange) callerHeaders() [][2]string {
	return append(x.Decision.SealHeaders(), [2]string{"x-seal-request-id", x.Decision.RequestID})
}

// Body returns what the tool is sent.
func (x *Exchange) Body() string {
	if x.inHeader {
		return ""
	}
	return x.Decision.Payload
}

// Unwrapped reports whether the call came in an envelope, whose signature leaves out the HTTP request around it.
func (x *Exchange) Unwrapped() bool { return x.unwrapped }

func (x *Exchange) unwraps(d *pdp.Decision) bool {
	if x.inHeader || d.Payload != string(x.request.Body) {
		return true
	}
	definition := builtin.Find(x.request.Format)
	return definition != nil && definition.Detachable
}

func (x *Exchange) format() string { return cmp.Or(x.request.Format, format.SEAL) }

// Secret returns the tool's credential, if the call is allowed and there is one.
func (x *Exchange) Secret() string { return x.secret }

// Listens reports whether the reply is a stream that may stay silent and has no end of its own.
func (x *Exchange) Listens() bool {
	return x.Decision.Method == mcp.MethodSealStream || x.Decision.Method == mcp.MethodListen
}

// Stopping ends when the server begins to drain.
func (e *Enforcer) Stopping() context.Context { return e.stopping }

// Fail withdraws an allow, on record. From then on Answer has the denial.
func (x *Exchange) Fail(ctx context.Context, cause *seal.Error) {
	if x.Decision.Allow {
		x.enforcer.point.Overrule(ctx, &x.Decision, x.request.Transport, x.asInterruption(cause))
	}
	x.Close()
}

// Close gives back the call's place among those in flight. It may be called again.
func (x *Exchange) Close() {
	x.freePlace()
	x.abandonID()
}

func (x *Exchange) freePlace() {
	if x.release != nil {
		x.release()
		x.release = nil
	}
}

// ToolFailed is the refusal for a tool that gave no usable reply.
func ToolFailed(format string, args ...any) *seal.Error {
	return seal.Errorf(seal.ExecutionFailed, "tool_failed", format, args...)
}
