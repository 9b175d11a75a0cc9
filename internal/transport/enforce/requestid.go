package enforce

import (
	"context"
	"crypto/sha256"
	"fmt"
	"strconv"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/pdp"
	"github.com/seal-pdp/seal-pdp/ratelimit"
	"github.com/seal-pdp/seal-pdp/seal"
)

// An MCP server finds the HTTP reply for a result by its request's id, and the official ones let a
// repeated id take the place of the first. The result would then come in the second call's reply,
// past its own size limit and list filter. So an id has one holder in a session.
const (
	// idLinger is how long an id stays taken after its call ended unanswered: the tool may still be at work.
	idLinger = 10 * time.Minute
	// maxOpenIDs bounds the ids that one execution holds at a replica.
	maxOpenIDs = 1024
)

// claimID takes the id of a request in an MCP session, until freeID or abandonID.
func (x *Exchange) claimID(ctx context.Context, d *pdp.Decision) error {
	id := x.message.Get("id")
	if x.toolSession == "" || x.request.ReplacesIDs || !id.IsSet() || !x.message.Get("method").IsSet() {
		return nil
	}
	holder := ratelimit.Key{Subject: d.Caller.Execution}
	leave, _ := x.enforcer.openIDs.take(ctx, holder, maxOpenIDs) // Local slots never fail.
	if leave == nil {
		return seal.Errorf(seal.RateLimitExceeded, "unanswered_requests",
			"this execution has %d MCP requests that are open, or were given up in the last %v", maxOpenIDs, idLinger)
	}
	// Asking the fleet costs round trips, which only a size limit is worth.
	var ids slots = x.enforcer.openIDs
	if x.tightestLimit(d.Caller.Context) > 0 {
		ids = x.enforcer.slots
	}
	// No capability's pattern has a space.
	holder.Pattern = fmt.Sprintf("id %x", sha256.Sum256([]byte(x.toolSession+"\n"+plainID(id))))
	release, err := ids.take(ctx, holder, 1)
	if release != nil {
		x.releaseID = func() { release(); leave() }
		return nil
	}
	if leave(); err != nil {
		return fmt.Errorf("the request's id: %w", err)
	}
	return malformed("repeated_id", "an unanswered request of this MCP session has the id %s; give each request a new one", seal.Quote(id.Raw()))
}

// plainID gives one spelling to ids that some server takes for equal: 7, 7.0 and "7".
func plainID(id jsontree.Value) string {
	text := id.Raw()
	if id.Kind() == jsontree.String {
		text = id.Text()
	}
	if number, err := strconv.ParseFloat(text, 64); err == nil && number == 0 {
		return "0"
	} else if err == nil {
		return strconv.FormatFloat(number, 'g', -1, 64)
	}
	return text
}

// freeID is for a call whose result can no longer get past a check.
func (x *Exchange) freeID() {
	if x.releaseID != nil {
		x.releaseID()
		x.releaseID = nil
	}
}

func (x *Exchange) abandonID() {
	if x.releaseID != nil {
		time.AfterFunc(idLinger, x.releaseID)
		x.releaseID = nil
	}
}
