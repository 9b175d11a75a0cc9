// Package intake bounds the memory that the listeners spend on senders who are not known yet.
//
// Every sender may come from one proxy, so an address says nothing. When memory runs short, it is
// taken from whoever has used the most for the longest, and so never from a small, prompt request.
package intake

import (
	"time"

	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	// arrivingBytes bounds new connections, unfinished headers, and requests that wait for their body.
	arrivingBytes = 64 << 20
	// headBytes bounds the large heads that are being read.
	headBytes = 16 << 20
	// bodyBytes bounds the large bodies that are being read or decided, unless --max-body needs more.
	bodyBytes = 64 << 20
	// smallBody is the size up to which a body never waits for room.
	smallBody = 32 << 10
	// maxWait is how long a larger one does.
	maxWait = 2 * time.Second
	// slowBody is the time after which an unfinished body or large head gives way to one that waits.
	slowBody = time.Second
)

// ErrNoRoom refuses a request that was too large or too slow for a crowded listener.
var ErrNoRoom = seal.Errorf(seal.ExecutionFailed, "overloaded",
	"the decision point holds as many large or unfinished requests as it can, and did not look at this one; try again shortly")

// Intake is the memory that all listeners of a server share.
type Intake struct{ arriving, heads, bodies *pool }

// New returns an Intake for bodies of up to maxBody bytes.
func New(maxBody int) *Intake {
	return &Intake{arriving: newPool(arrivingBytes), heads: newPool(headBytes), bodies: newPool(max(bodyBytes, 8*maxBody))}
}
