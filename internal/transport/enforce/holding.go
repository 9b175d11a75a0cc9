package enforce

import (
	"context"

	"github.com/seal-pdp/seal-pdp/internal/overload/intake"
	"github.com/seal-pdp/seal-pdp/pdp"
	"github.com/seal-pdp/seal-pdp/ratelimit"
	"github.com/seal-pdp/seal-pdp/seal"
)

// maxOpenCalls bounds one subject's calls at a replica, since even the smallest has buffers and goroutines.
const maxOpenCalls = 4096

// The parts of a call that take memory.
const (
	partRequest   = iota
	partMessage   // A message from a stdio server.
	partFilter    // What a size limit or the list filter keeps back.
	partCollected // A reply that the transport gathers.
	partCount
)

var (
	errTooManyOpen = seal.Errorf(seal.RateLimitExceeded, "open_calls",
		"this subject has %d calls open; let some end, and sign anew", maxOpenCalls)
	errTooMuchOpen = seal.Errorf(seal.RateLimitExceeded, "open_calls",
		"this subject's open calls and unread replies hold its share of memory; let some end, and sign anew")
	errReplyNotHeld = seal.Errorf(seal.ExecutionFailed, "reply_not_held",
		"the call was made, but this subject's open calls and unread replies left no memory for its reply")
)

// holding is what a call counts against its subject, until End.
type holding struct {
	claim claim
	parts [partCount]int
	leave func()
}

// total is what the call would hold if the part had this size.
func (h *holding) total(part, bytes int) int {
	for other, held := range h.parts {
		if other != part {
			bytes += held
		}
	}
	return bytes
}

// try sets a part's size if the subject's share has room at once. Shrinking always succeeds.
func (h *holding) try(part, bytes int) bool {
	ok, _ := h.claim.resize(h.total(part, bytes), false)
	if ok {
		h.parts[part] = bytes
	}
	return ok
}

// holdRequest counts a verified call against its subject.
func (x *Exchange) holdRequest(ctx context.Context, d *pdp.Decision) *seal.Error {
	h, caller := &x.holding, &d.Caller
	h.claim = claim{memory: x.enforcer.memory, owner: subject{caller.Tenant, caller.Subject}}
	h.leave, _ = x.enforcer.openCalls.take(ctx, ratelimit.Key{Tenant: caller.Tenant, Subject: caller.Subject}, maxOpenCalls)
	if h.leave == nil {
		return errTooManyOpen
	}
	head := x.request.HTTP
	// The payload is a view of the whole envelope's text.
	size := max(len(x.request.Body), len(d.Payload)) + x.message.IndexBytes() + len(head.RequestURI) + intake.HeaderBytes(head.Header)
	if !h.try(partRequest, size) {
		return errTooMuchOpen
	}
	return nil
}

// awaitRoom sets the size of a part of the reply. While it waits, the tool's connection is not read.
func (x *Exchange) awaitRoom(ctx context.Context, part, bytes int) *seal.Error {
	h := &x.holding
	if !h.claim.await(ctx, h.total(part, bytes), x.request.Patience) {
		return errReplyNotHeld
	}
	h.parts[part] = bytes
	return nil
}

// HoldCollected counts the bytes in which a transport gathers the reply. It may wait for room.
func (x *Exchange) HoldCollected(ctx context.Context, bytes int) *seal.Error {
	return x.awaitRoom(ctx, partCollected, bytes)
}

type exchangeKey struct{}

// NewContext returns a context in which [HoldMessage] counts against x.
func NewContext(ctx context.Context, x *Exchange) context.Context {
	return context.WithValue(ctx, exchangeKey{}, x)
}

// HoldMessage counts a message that has been read whole for the context's call, in the place of the one before.
// It never waits, since the messages that followed would pile up meanwhile.
func HoldMessage(ctx context.Context, bytes int) error {
	x, ok := ctx.Value(exchangeKey{}).(*Exchange)
	if !ok {
		return nil
	}
	h := &x.holding
	if ok, _ := h.claim.resize(h.total(partMessage, bytes), true); !ok {
		return errReplyNotHeld
	}
	h.parts[partMessage] = bytes
	return nil
}

// End closes the exchange, and gives back its memory. Call it when the caller has had the last byte, or has gone.
func (x *Exchange) End() {
	x.Close()
	h := &x.holding
	if h.leave != nil {
		h.leave()
	}
	h.claim.resize(0, false)
	h.parts, h.leave = [partCount]int{}, nil
}
