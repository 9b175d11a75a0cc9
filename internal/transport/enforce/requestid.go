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
// past its own size limit and list filter. So only one call of a session may use an id at a time.
const (
	// idLinger is how long an id stays taken after its call ended unanswered: the tool may still be at work.
	idLinger = 10 * time.Minute
	// maxOpenIDs bounds the ids that one execution has taken at a replica.
	maxOpenIDs = 1024
)

// claimID takes the id of a request in an MCP session, until freeID or abandonID.
func (x *Exchange) claimID(ctx context.Context, d *pdp.Decision) error {
	id := x.message.Get("id")
	if x.toolSession == "" || x.request.ReplacesIDs || !id.IsSet() || !x.message.Get("method").IsSet() {
		return nil
	}
	key := ratelimit.Key{Subject: d.Caller.Execution}
	leave, _ := x.enforcer.openIDs.take(ctx, key, maxOpenIDs) // Local slots never fail.
	if leave == nil {
		return seal.Errorf(seal.RateLimitExceeded, "unanswered_requests",
			"this execution has %d MCP requests that are open, or were given up in the last %v", maxOpenIDs, idLinger)
	}
	// Claiming the id across the fleet costs round trips, so it is done only where a size limit is at stake.
	var ids slots = x.enforcer.openIDs
	if tightestLimit(d) > 0 {
		ids = x.enforcer.slots
	}
	// The space keeps this key from colliding with a capability's, since no tool pattern has one.
	key.Pattern = fmt.Sprintf("id %x", sha256.Sum256([]byte(x.toolSession+"\n"+normalID(id))))
	release, err := ids.take(ctx, key, 1)
	if release != nil {
		x.releaseID = func() {
			release()
			leave()
		}
		return nil
	}
	leave()
	if err != nil {
		return fmt.Errorf("the request's id: %w", err)
	}
	return malformed("repeated_id",
		"an unanswered request of this MCP session has the id %s; give each request a new one", seal.Quote(id.Raw()))
}

// normalID gives one spelling to ids that some server takes for equal: 7, 7.0 and "7".
func normalID(id jsontree.Value) string {
	text := id.Raw()
	if id.Kind() == jsontree.String {
		text = id.Text()
	}
	number, err := strconv.ParseFloat(text, 64)
	switch {
	case err != nil:
		return text
	case number == 0:
		return "0" // Negative zero would be spelt "-0".
	}
	return strconv.FormatFloat(number, 'g', -1, 64)
}

// freeID releases the id at once. It is for a call whose result cannot evade a check any more.
func (x *Exchange) freeID() {
	if x.releaseID != nil {
		x.releaseID()
		x.releaseID = nil
	}
}

// abandonID releases the id after idLinger.
func (x *Exchange) abandonID() {
	if x.releaseID != nil {
		time.AfterFunc(idLinger, x.releaseID)
		x.releaseID = nil
	}
}
