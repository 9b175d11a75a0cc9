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
	partFilter    // What a size limit or the list filter buffers.
	partResult    // What masking and the session's memory buffer.
	partCollected // A reply that the transport gathers.
	partCount
)

var (
	errTooManyOpen = seal.Errorf(seal.RateLimitExceeded, "open_calls",
		"this subject has %d calls open; let some end, and sign anew", maxOpenCalls)
	errTooMuchOpen = seal.Errorf(seal.RateLimitExceeded, "open_calls",
		"this subject's open calls and unread replies hold its share of memory; let some end, and sign anew")
	errNoRoomForReply = seal.Errorf(seal.ExecutionFailed, "reply_not_held",
		"the call was made, but this subject's open calls and unread replies left no memory for its reply")
)

// usage is the memory, and the slot among open calls, that a call counts against its subject until End.
type usage struct {
	claim       claim
	parts       [partCount]int
	releaseCall func()
}

// total is what the call would use if the part had this size.
func (u *usage) total(part, bytes int) int {
	for other, size := range u.parts {
		if other != part {
			bytes += size
		}
	}
	return bytes
}

// try sets a part's size if the subject's share has room at once. Shrinking always succeeds.
func (u *usage) try(part, bytes int) bool {
	ok, _ := u.claim.resize(u.total(part, bytes), false)
	if ok {
		u.parts[part] = bytes
	}
	return ok
}

// countRequest counts a verified call against its subject.
func (x *Exchange) countRequest(ctx context.Context, d *pdp.Decision) *seal.Error {
	u := &x.usage
	caller := &d.Caller
	u.claim = claim{memory: x.enforcer.memory, owner: subject{caller.Tenant, caller.ShareSubject()}}
	u.releaseCall, _ = x.enforcer.openCalls.take(ctx, ratelimit.Key{Tenant: caller.Tenant, Subject: caller.ShareSubject()}, maxOpenCalls)
	if u.releaseCall == nil {
		return errTooManyOpen
	}
	head := x.request.HTTP
	// The payload is a view of the whole envelope's text.
	size := max(len(x.request.Body), len(d.Payload)) + x.message.IndexBytes() + len(head.RequestURI) + intake.HeaderBytes(head.Header)
	if !u.try(partRequest, size) {
		return errTooMuchOpen
	}
	return nil
}

// awaitRoom sets the size of a part of the reply. While it waits, the tool's connection is not read.
func (x *Exchange) awaitRoom(ctx context.Context, part, bytes int) *seal.Error {
	u := &x.usage
	if !u.claim.await(ctx, u.total(part, bytes), x.request.MemoryWait) {
		return errNoRoomForReply
	}
	u.parts[part] = bytes
	return nil
}

// CountCollected counts the bytes in which a transport gathers the reply. It may wait for room.
func (x *Exchange) CountCollected(ctx context.Context, bytes int) *seal.Error {
	return x.awaitRoom(ctx, partCollected, bytes)
}

type exchangeKey struct{}

// NewContext returns a context in which [CountMessage] counts against x.
func NewContext(ctx context.Context, x *Exchange) context.Context {
	return context.WithValue(ctx, exchangeKey{}, x)
}

// CountMessage counts a message that has been read whole for the context's call, in place of the one before.
// It never waits, since the messages that followed would pile up meanwhile.
func CountMessage(ctx context.Context, bytes int) error {
	x, ok := ctx.Value(exchangeKey{}).(*Exchange)
	if !ok {
		return nil
	}
	u := &x.usage
	if ok, _ := u.claim.resize(u.total(partMessage, bytes), true); !ok {
		return errNoRoomForReply
	}
	u.parts[partMessage] = bytes
	return nil
}

// End closes the exchange, and gives back its memory. Call it when the caller has had the last byte, or has gone.
func (x *Exchange) End() {
	x.Close()
	if x.results != nil {
		x.results.report() // The body may have broken off.
	}
	u := &x.usage
	if u.releaseCall != nil {
		u.releaseCall()
	}
	u.claim.resize(0, false)
	u.parts = [partCount]int{}
	u.releaseCall = nil
}
