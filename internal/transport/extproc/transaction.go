package extproc

import (
	"cmp"
	"context"
	"net/http"
	"strconv"
	"time"

	filterv3 "github.com/envoyproxy/go-control-plane/envoy/extensions/filters/http/ext_proc/v3"
	extprocv3 "github.com/envoyproxy/go-control-plane/envoy/service/ext_proc/v3"
	typev3 "github.com/envoyproxy/go-control-plane/envoy/type/v3"

	"github.com/seal-pdp/seal-pdp/internal/overload/intake"
	"github.com/seal-pdp/seal-pdp/internal/transport/enforce"
	"github.com/seal-pdp/seal-pdp/pdp"
	"github.com/seal-pdp/seal-pdp/seal"
)

// maxDiscarded is how much of a stream is swallowed after its closing error, so that the caller
// gets that error before the reset.
const maxDiscarded = 8 << 20

// memoryWait lies below the message_timeout of the shipped configuration, so that a refusal still arrives.
const memoryWait = 3 * time.Second

// transaction is one HTTP request and its reply, as Envoy shows them piece by piece.
type transaction struct {
	enforcer *enforce.Enforcer
	request  enforce.Request
	// bodyMode is how the filter is set to show the reply's body.
	bodyMode filterv3.ProcessingMode_BodySendMode
	exchange *enforce.Exchange
	reply    *enforce.Reply
	// sessionEnd is closed when the session of an allowed caller has ended.
	sessionEnd   <-chan struct{}
	stopWatching func()
	// answered is set once we have responded in the tool's place.
	answered  bool
	discarded int
}

func (t *transaction) close() {
	if t.exchange != nil {
		t.exchange.End()
	}
	if t.stopWatching != nil {
		t.stopWatching()
	}
}

func misconfigured(setting string) *seal.Error {
	return seal.Errorf(seal.ExecutionFailed, "proxy_misconfigured", "Envoy's ext_proc filter must have %s", setting)
}

func (t *transaction) requestHeaders(
	ctx context.Context, message *extprocv3.ProcessingRequest, head *extprocv3.HttpHeaders,
) *extprocv3.ProcessingResponse {
	if t.request.HTTP != nil {
		return t.outOfOrder(ctx)
	}
	header, pseudo := readHeaders(head.GetHeaders())
	intake.From(ctx).Count(len(pseudo.path) + intake.HeaderBytes(header))
	t.request = enforce.Request{MemoryWait: memoryWait, Request: pdp.Request{Transport: transportName, HTTP: &http.Request{
		Method: cmp.Or(pseudo.method, http.MethodPost), Host: pseudo.authority, RequestURI: pseudo.path, Header: header,
	}}}
	t.request.Refusal = readRoute(message, &t.request)

	config := message.GetProtocolConfig()
	t.bodyMode = config.GetResponseBodyMode()
	response := &extprocv3.ProcessingResponse{}
	switch {
	case config == nil:
		// An older Envoy does not say how it is set, so it is told.
		t.bodyMode = filterv3.ProcessingMode_STREAMED
		response.ModeOverride = modeWith(t.bodyMode)
	case config.GetRequestBodyMode() != filterv3.ProcessingMode_BUFFERED:
		t.request.Refusal = malformed("empty_body",
			"pdp is not shown the whole body; set request_body_mode: BUFFERED in Envoy's ext_proc filter")
	}
	// Only a Content-Length guarantees that we are shown a body. If trailers follow the headers at once,
	// Envoy by default shows us nothing more, and forwards the request.
	length, err := strconv.ParseUint(header.Get("Content-Length"), 10, 64)
	if err != nil && !head.GetEndOfStream() {
		t.request.Refusal = cmp.Or(t.request.Refusal, errNoLength)
	}
	var changes *extprocv3.CommonResponse
	if head.GetEndOfStream() || length == 0 || t.request.Refusal != nil {
		changes = t.decide(ctx)
		if changes == nil {
			return t.immediate(t.exchange.Answer())
		}
	}
	response.Response = &extprocv3.ProcessingResponse_RequestHeaders{RequestHeaders: &extprocv3.HeadersResponse{Response: changes}}
	return response
}

var (
	errNoLength = malformed("length_required", "the request has no Content-Length; send one, or put Envoy's buffer filter before ext_proc")
	errTrailers = malformed("partial_body", "more follows the body that pdp was shown; send no trailers, and set request_body_mode: BUFFERED")
)

func malformed(reason, message string) *seal.Error {
	return &seal.Error{Code: seal.MalformedEnvelope, Reason: reason, Message: message}
}

func modeWith(responseBody filterv3.ProcessingMode_BodySendMode) *filterv3.ProcessingMode {
	mode := &filterv3.ProcessingMode{
		RequestBodyMode: filterv3.ProcessingMode_BUFFERED, RequestTrailerMode: filterv3.ProcessingMode_SEND,
		ResponseHeaderMode: filterv3.ProcessingMode_SEND, ResponseBodyMode: responseBody,
	}
	if responseBody != filterv3.ProcessingMode_NONE {
		mode.ResponseTrailerMode = filterv3.ProcessingMode_SEND
	}
	return mode
}

func (t *transaction) requestBody(ctx context.Context, body *extprocv3.HttpBody) *extprocv3.ProcessingResponse {
	switch {
	case t.exchange != nil && len(body.GetBody()) == 0:
		// The headers said that it would be empty, and had the verdict.
		return bodyChanges(nil)
	case t.request.HTTP == nil, t.exchange != nil:
		return t.outOfOrder(ctx)
	}
	t.request.Body = body.GetBody()
	if !body.GetEndOfStream() {
		t.request.Refusal = errTrailers
	}
	changes := t.decide(ctx)
	if changes == nil {
		return t.immediate(t.exchange.Answer())
	}
	return bodyChanges(changes)
}

func bodyChanges(changes *extprocv3.CommonResponse) *extprocv3.ProcessingResponse {
	return &extprocv3.ProcessingResponse{Response: &extprocv3.ProcessingResponse_RequestBody{
		RequestBody: &extprocv3.BodyResponse{Response: changes},
	}}
}

// decide returns what turns the request into the tool's, or nil if the tool is not to get it.
func (t *transaction) decide(ctx context.Context) *extprocv3.CommonResponse {
	x := t.enforcer.Begin(ctx, t.request)
	t.exchange = x
	hasBody := len(t.request.Body) > 0
	t.request.Body = nil
	seesReply := t.bodyMode == filterv3.ProcessingMode_STREAMED || t.bodyMode == filterv3.ProcessingMode_BUFFERED
	if x.Answer() == nil && x.ReadsReply() && !seesReply {
		x.Fail(ctx, misconfigured("response_body_mode: STREAMED, since this call's reply has to be checked"))
	}
	if x.Answer() != nil {
		return nil
	}
	sessionCtx, stop := x.WatchSession()
	t.sessionEnd, t.stopWatching = sessionCtx.Done(), stop
	header, changes := x.ToolHeader(), &extprocv3.CommonResponse{}
	if hasBody {
		header.Set("Content-Length", strconv.Itoa(len(x.Body())))
		changes.BodyMutation = replaceBody([]byte(x.Body()))
	}
	changes.HeaderMutation = difference(t.request.HTTP.Header, header)
	return changes
}

func (t *transaction) responseHeaders(ctx context.Context, head *extprocv3.HttpHeaders) *extprocv3.ProcessingResponse {
	if t.exchange == nil || t.reply != nil {
		return t.outOfOrder(ctx)
	}
	header, pseudo := readHeaders(head.GetHeaders())
	status, _ := strconv.Atoi(pseudo.status)
	t.reply = t.exchange.Reply(ctx, status, header)
	if t.reply == nil {
		return t.immediate(t.exchange.Answer())
	}
	response := &extprocv3.ProcessingResponse{Response: &extprocv3.ProcessingResponse_ResponseHeaders{
		ResponseHeaders: &extprocv3.HeadersResponse{Response: &extprocv3.CommonResponse{HeaderMutation: difference(header, t.reply.Header)}},
	}}
	// Envoy may be set to ignore these overrides. The body is then still checked, but a late denial may come as a reset.
	switch {
	case head.GetEndOfStream():
		t.exchange.Close()
	case !t.reply.NeedsBody():
		response.ModeOverride = modeWith(filterv3.ProcessingMode_NONE)
	case t.reply.Buffered():
		response.ModeOverride = modeWith(filterv3.ProcessingMode_BUFFERED)
	default:
		response.ModeOverride = modeWith(filterv3.ProcessingMode_STREAMED)
	}
	return response
}

func (t *transaction) responseBody(ctx context.Context, body *extprocv3.HttpBody) *extprocv3.ProcessingResponse {
	if t.reply == nil {
		return t.outOfOrder(ctx)
	}
	wasAllowed := t.exchange.Decision.Allow
	out, ok := t.reply.Feed(ctx, body.GetBody(), body.GetEndOfStream())
	switch {
	case ok:
	case wasAllowed && t.reply.Stream:
		out = append(out, t.reply.ErrorEvent()...)
	case !t.reply.Stream, t.discarded > maxDiscarded, t.exchange.Listens(), t.exchange.SessionEnded() != nil:
		return t.immediate(t.exchange.Answer())
	default:
		t.discarded += len(body.GetBody())
	}
	changes := &extprocv3.CommonResponse{}
	if string(out) != string(body.GetBody()) {
		changes.BodyMutation = replaceBody(out)
	}
	return &extprocv3.ProcessingResponse{Response: &extprocv3.ProcessingResponse_ResponseBody{
		ResponseBody: &extprocv3.BodyResponse{Response: changes},
	}}
}

// responseTrailers ends a body whose last chunk could not be told from the others.
func (t *transaction) responseTrailers(ctx context.Context) *extprocv3.ProcessingResponse {
	if t.reply == nil {
		return t.outOfOrder(ctx)
	}
	if rest, ok := t.reply.Feed(ctx, nil, true); len(rest) > 0 || !ok && !t.reply.Stream {
		t.exchange.Fail(ctx, seal.Errorf(seal.ExecutionFailed, "unreadable_reply", "the tool's reply cannot be checked: it ends in trailers"))
		return t.immediate(t.exchange.Answer())
	}
	return &extprocv3.ProcessingResponse{Response: &extprocv3.ProcessingResponse_ResponseTrailers{
		ResponseTrailers: &extprocv3.TrailersResponse{},
	}}
}

// outOfOrder denies a transaction of which a part was not shown to us.
func (t *transaction) outOfOrder(ctx context.Context) *extprocv3.ProcessingResponse {
	return t.refuse(ctx, misconfigured("request_header_mode and response_header_mode: SEND, and request_body_mode: BUFFERED"))
}

// refuse denies the call and has that recorded, whether or not there has been a verdict.
func (t *transaction) refuse(ctx context.Context, cause *seal.Error) *extprocv3.ProcessingResponse {
	if t.exchange == nil {
		request := pdp.Request{Transport: transportName, HTTP: &http.Request{}, Refusal: cause}
		t.exchange = t.enforcer.Begin(ctx, enforce.Request{Request: request})
	}
	t.exchange.Fail(ctx, cause)
	return t.immediate(t.exchange.Answer())
}

// immediate answers in the tool's place. If the reply has begun, Envoy resets it.
func (t *transaction) immediate(answer *enforce.Answer) *extprocv3.ProcessingResponse {
	t.answered = true
	header := http.Header{}
	for _, pair := range answer.Header {
		header.Set(pair[0], pair[1])
	}
	response := &extprocv3.ImmediateResponse{
		Status:  &typev3.HttpStatus{Code: typev3.StatusCode(answer.Status)}, //nolint:gosec // HTTP's statuses are small.
		Headers: difference(nil, header),
		Body:    answer.Body,
	}
	return &extprocv3.ProcessingResponse{Response: &extprocv3.ProcessingResponse_ImmediateResponse{ImmediateResponse: response}}
}
