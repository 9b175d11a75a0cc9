// Package enforce carries out a decision, for every transport that stands between caller and tool.
//
// A transport calls [Enforcer.Begin] with the whole request. Unless [Exchange.Answer] has an answer,
// it sends the tool [Exchange.Body] and [Exchange.ToolHeader], shows the reply's head to
// [Exchange.Reply], and passes the reply's body through [Reply.Feed]. It always ends with [Exchange.End].
package enforce

import (
	"cmp"
	"context"
	"log/slog"
	"net/http"
	"strconv"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/builtin"
	"github.com/seal-pdp/seal-pdp/internal/format/toolcall"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/internal/overload/intake"
	"github.com/seal-pdp/seal-pdp/internal/store/records"
	"github.com/seal-pdp/seal-pdp/pdp"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Config is what an Enforcer works with. It has no bundle: a call and its reply are checked against
// the revision that decided the call, which [pdp.Decision.Policy] returns.
type Config struct {
	Point *pdp.Point
	// Credential is the tool's secret, or nil.
	Credential *Credential
	// Sessions is polled, so that a reply ends when its caller's session does.
	Sessions session.Store
	// Store keeps the key that binds MCP sessions to their callers.
	Store records.Store
	// Fleet is set when other replicas share Store. Calls in flight are then counted there too.
	Fleet   bool
	MaxBody int
	Log     *slog.Logger
}

// Enforcer is shared by a replica's transports, so that a limit counts the calls of them all.
type Enforcer struct {
	Config
	// slots counts the calls in flight under each capability, over the fleet if there is one.
	slots      slots
	openIDs    *localSlots
	openCalls  *localSlots
	memory     *memory
	sessionKey *sessionKey
	liveness   *liveness
	// stopping ends when the server begins to drain.
	stopping context.Context
}

// New returns an Enforcer. Streams with no end of their own are closed when stopping ends.
func New(stopping context.Context, config Config) *Enforcer {
	var inFlight slots = newLocalSlots()
	if config.Fleet {
		inFlight = newSharedSlots(config.Store)
	}
	return &Enforcer{
		Config:     config,
		slots:      inFlight,
		openIDs:    newLocalSlots(),
		openCalls:  newLocalSlots(),
		memory:     newMemory(config.MaxBody),
		sessionKey: &sessionKey{store: config.Store},
		liveness:   newLiveness(config.Sessions),
		stopping:   stopping,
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
	// MemoryWait is how long a piece of the reply may wait for memory.
	MemoryWait time.Duration
}

// Exchange is one request and its reply. It is for one goroutine.
type Exchange struct {
	Decision pdp.Decision

	enforcer *Enforcer
	request  Request
	// inHeader is set when the envelope came in a header.
	inHeader  bool
	unwrapped bool
	usage     usage
	// message is the signed payload, where that is JSON.
	message jsontree.Value
	// toolSession is the MCP session as the tool knows it.
	toolSession string
	secret      string
	// localAnswer is the body of an answer that the enforcer gives itself.
	localAnswer []byte
	// releaseSlot and releaseID are set while the call counts as in flight, and while its JSON-RPC id is taken.
	releaseSlot, releaseID func()
	// results is set once a reply has begun whose body is masked or remembered.
	results         *resultReader
	maskingRecorded bool
	// sessionCtx is set by WatchSession.
	sessionCtx context.Context
}

var errNoCredential = seal.Errorf(seal.ExecutionFailed, "credential_unavailable",
	"the tool's credential cannot be read; the server's log has the cause")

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
	x.Decision = e.Point.Decide(ctx, question)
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
		granted := x.Decision.Policy().Offers(ctx, x.Decision.Caller, toolcall.ResponseTool)
		x.localAnswer = []byte(`{"mcp_response":` + strconv.FormatBool(granted) + "}\n")
	case request.WithCredential && e.Credential != nil:
		secret, err := e.Credential.Value(ctx)
		if err != nil {
			x.freeID()
			x.Fail(ctx, errNoCredential)
		}
		x.secret = secret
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
	case x.localAnswer != nil:
		return &Answer{http.StatusOK, append(x.callerHeaders(), [2]string{"content-type", "application/json"}), x.localAnswer}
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

// Unwrapped reports whether the call was taken out of an envelope. The HTTP request around it is then not signed.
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

// Fail withdraws an allow, and writes that to the audit log. From then on Answer has the denial.
func (x *Exchange) Fail(ctx context.Context, cause *seal.Error) {
	if x.Decision.Allow {
		x.enforcer.Point.Overrule(ctx, &x.Decision, x.request.Transport, x.asInterruption(cause))
	}
	x.Close()
}

// Close stops counting the call as in flight. It may be called again.
func (x *Exchange) Close() {
	if x.releaseSlot != nil {
		x.releaseSlot()
		x.releaseSlot = nil
	}
	x.abandonID()
}

// ToolFailed is the refusal for a tool that gave no usable reply.
func ToolFailed(format string, args ...any) *seal.Error {
	return seal.Errorf(seal.ExecutionFailed, "tool_failed", format, args...)
}
