package client

import (
	"net/http"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
)

const (
	// A held call is sent again after a pause that doubles, since each try is a decision on record.
	firstHoldPause   = 500 * time.Millisecond
	longestHoldPause = 5 * time.Second
)

// deliver sends a payload, and again while it is held and Options.WaitForApproval lasts.
func (c *Client) deliver(request *http.Request, payload []byte, inHeader bool) (*http.Response, *Denial, error) {
	ctx, deadline := request.Context(), time.Now().Add(c.options.WaitForApproval)
	waitingOn := ""
	for pause := firstHoldPause; ; pause = min(2*pause, longestHoldPause) {
		response, denial, err := c.sendSigned(request, payload, inHeader)
		if denial == nil {
			return response, nil, err
		}
		left := time.Until(deadline)
		wait := min(pause, left)
		switch {
		case denial.Reason == "held" && denial.ApprovalID != "":
			if denial.ApprovalID != waitingOn && c.options.OnHold != nil {
				c.options.OnHold(denial)
			}
			waitingOn = denial.ApprovalID
		case waitingOn != "" && denial.RetryAfter > 0 && denial.RetryAfter < left:
			wait = denial.RetryAfter // A rate limit has left the approval unspent.
		default:
			return response, denial, nil
		}
		if left <= 0 {
			return response, denial, nil
		}
		if !periodic.Sleep(ctx, wait) {
			return nil, nil, ctx.Err()
		}
	}
}
