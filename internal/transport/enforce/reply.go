package enforce

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"strconv"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/internal/mcp/sse"
	"github.com/seal-pdp/seal-pdp/pdp"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Reply is the tool's reply on its way to the caller.
type Reply struct {
	// Header is what the caller is sent.
	Header http.Header
	// Stream is set for server-sent events, whose head must not wait for the body.
	Stream bool

	exchange *Exchange
	body     bodyFilter
}

// bodyHeaders describe the tool's bytes, and would be wrong for a body that has been changed.
var bodyHeaders = []string{"Content-Length", "Etag", "Content-Digest", "Repr-Digest", "Digest", "Content-Md5"}

// Reply judges the head of the tool's reply. It returns nil when Answer has a denial in its place.
func (x *Exchange) Reply(ctx context.Context, status int, header http.Header) *Reply {
	r := &Reply{exchange: x, Header: forwardable(header, x.isCredentialHeader), Stream: sse.Is(header.Get("Content-Type"))}
	if refusal := r.prepare(ctx, status); refusal != nil {
		x.Fail(ctx, refusal)
		return nil
	}
	for _, pair := range x.callerHeaders() {
		r.Header.Set(pair[0], pair[1])
	}
	return r
}

// ReadsReply reports whether the call cannot be enforced without seeing the reply's body.
func (x *Exchange) ReadsReply() bool {
	remember, masks := x.Decision.ResultDuties()
	return x.listsTools() || x.sizeLimit() > 0 || x.releaseSlot != nil || remember || masks
}

// sizeLimit bounds the reply's body, unless it is zero.
func (x *Exchange) sizeLimit() int64 {
	if limit := x.Decision.Obligations.MaxResponseSize; limit > 0 || !x.collectsTask() {
		return limit
	}
	return tightestLimit(&x.Decision)
}

// collectsTask reports whether the reply can hold the result of an earlier call that became an MCP task.
func (x *Exchange) collectsTask() bool {
	switch x.Decision.Method {
	case mcp.MethodTasksResult, mcp.MethodTasksGet:
		return true
	case mcp.MethodListen:
		// Tools in Go read keys in any letter case.
		for key, wanted := range x.message.Get("params").Members() {
			for kind := range wanted.Members() {
				if strings.EqualFold(key, "notifications") && strings.EqualFold(kind, "taskIds") {
					return true
				}
			}
		}
	}
	return false
}

// listsTools includes a resumed stream, which can deliver the result of any earlier request.
func (x *Exchange) listsTools() bool { return x.Decision.Method == mcp.MethodToolsList || x.resumes() }

func (r *Reply) prepare(ctx context.Context, status int) *seal.Error {
	x := r.exchange
	limit := x.sizeLimit()
	length, err := strconv.ParseInt(r.Header.Get("Content-Length"), 10, 64)
	announced := err == nil
	encoding := strings.Join(r.Header["Content-Encoding"], ",")
	compressed := encoding != "" && !strings.EqualFold(encoding, "identity")
	remember, masks := x.Decision.ResultDuties()
	// The request's id can be used again once the tool has the request, unless a result that we must check is
	// still to come. A 408 or a 5xx may be a proxy's time-out, and so does not show that the tool has it.
	resultDue := r.Stream && (x.listsTools() || remember || limit > 0 && !announced)
	if !resultDue && status < http.StatusInternalServerError && status != http.StatusRequestTimeout {
		x.freeID()
	}
	switch {
	case status >= http.StatusInternalServerError, status < http.StatusOK:
		return ToolFailed("the tool failed with HTTP status %d", status)
	case compressed && (limit > 0 || x.listsTools() || masks):
		return unreadable(errors.New("it is compressed, though it was asked for plain"))
	case announced && limit > 0 && length > limit:
		return tooLarge(limit)
	case announced:
		limit = 0 // HTTP itself keeps the body within its Content-Length.
	}
	if masks {
		x.dropEchoedCredential(r.Header)
	}
	if err := x.bindSession(ctx, r.Header); err != nil {
		x.enforcer.Log.Error("an MCP session could not be bound to its caller", "request_id", x.Decision.RequestID, "error", err)
		return seal.Errorf(seal.ExecutionFailed, "store_unavailable",
			"a store that the MCP session needs has failed; try again in a new envelope")
	}
	r.body = bodyFilter{events: r.Stream, limit: limit, mustBeJSON: status < http.StatusMultipleChoices}
	r.body.tryRoom = func(bytes int) bool { return x.usage.try(partFilter, bytes) }
	r.body.awaitRoom = func(bytes int) *seal.Error { return x.awaitRoom(ctx, partFilter, bytes) }
	if x.listsTools() {
		r.body.offers = func(tool string) bool { return x.Decision.Policy().Offers(ctx, x.Decision.Caller, tool) }
		r.Header.Set("Cache-Control", "no-store")
	}
	if x.listsTools() || masks {
		for _, name := range bodyHeaders {
			delete(r.Header, name)
		}
	}
	if r.Stream && (x.releaseSlot != nil || x.releaseID != nil) {
		// A client sends its next call on seeing the response, before the stream has ended.
		r.body.onResponse = func() {
			x.freeID()
			x.Close()
		}
	}
	if x.resumes() {
		r.body.resultLimit = tightestLimit(&x.Decision)
	}
	if compressed && remember {
		return x.seeResult(ctx, nil, false) // It cannot be read, so it vouches for nothing.
	}
	x.results = x.readResults(ctx, r.Stream)
	return nil
}

// tightestLimit returns the smallest max_response_size in the caller's context, or zero if it has none.
// It applies to a result that cannot be matched with its call.
func tightestLimit(d *pdp.Decision) (limit int64) {
	if found, ok := d.Policy().Context(d.Caller.Context); ok {
		for _, c := range found.Capabilities {
			if c.MaxResponseSize > 0 && (limit == 0 || c.MaxResponseSize < limit) {
				limit = c.MaxResponseSize
			}
		}
	}
	return limit
}

// NeedsBody reports whether Feed has to see the body, if only to learn when it ends, or to end it with its session.
func (r *Reply) NeedsBody() bool {
	x := r.exchange
	return r.body.active() || x.results != nil || x.releaseSlot != nil || x.Listens() || r.Stream && x.hasSession()
}

// Buffered reports whether Feed returns nothing before the end, so that a denial can still take the reply's place.
func (r *Reply) Buffered() bool { return !r.Stream && r.body.active() && r.body.limit <= maxBuffered }

// Feed takes the next chunk of the body, and returns what may go on, valid until the next call.
// Once ok is false the call is denied and nothing follows: a stream then ends with out and [Reply.ErrorEvent].
func (r *Reply) Feed(ctx context.Context, chunk []byte, last bool) (out []byte, ok bool) {
	x := r.exchange
	if !x.Decision.Allow {
		return nil, false
	}
	refusal := x.SessionEnded()
	if refusal == nil {
		out, refusal = r.body.feed(chunk, last)
		x.usage.try(partFilter, r.body.memoryUse())
	}
	if x.results != nil {
		var unseen *seal.Error
		out, unseen = x.results.feed(out, last && refusal == nil)
		x.results.countMemory()
		refusal = cmp.Or(unseen, refusal)
	}
	if refusal != nil {
		x.Fail(ctx, refusal)
	} else if last {
		x.Close()
	}
	return out, refusal == nil
}

// Sent frees what Feed has returned, once it has gone on.
func (r *Reply) Sent() {
	r.body.out = emptied(r.body.out)
	r.exchange.usage.try(partFilter, r.body.memoryUse())
	if results := r.exchange.results; results != nil {
		results.out = emptied(results.out)
		results.countMemory()
	}
}

// ErrorEvent returns the event that ends a stream after a denial: a JSON-RPC error for the call.
func (r *Reply) ErrorEvent() []byte {
	d := &r.exchange.Decision
	denial, _ := d.MarshalJSON() // strings and numbers always encode
	message := mcp.ErrorResponse(r.exchange.message.Get("id").Raw(), mcp.ErrorObject(int(d.Code), d.Message, denial))
	var out []byte
	if r.endsInsideEvent() {
		// Part of an event may have been sent. Giving it an unknown type makes MCP clients ignore it.
		out = []byte("\nevent: cut\n\n")
	}
	return sse.AppendMessage(out, message)
}

func (r *Reply) endsInsideEvent() bool {
	if results := r.exchange.results; results != nil {
		return results.partlySent
	}
	return r.body.partlySent || !r.body.active()
}
