package client

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strconv"
	"time"

	"github.com/seal-pdp/seal-pdp/seal"
)

// maxAnswer bounds a denial, and an answer with a token.
const maxAnswer = 1 << 20

// Denial is a refusal by pdp. Find it with [errors.As].
type Denial struct { //nolint:errname // A denial is the protocol's own word.
	Code seal.Code
	// Reason is a stable word for programs, such as "path_not_allowed".
	Reason string
	// Message tells a person, or a model, what to change.
	Message string
	// RequestID finds the record in the audit log.
	RequestID string
	// ApprovalID names the hold of a call that waits for a person, or that one has rejected.
	ApprovalID string
	// RetryAfter is how long a rate limit wants the caller to wait, or zero.
	RetryAfter time.Duration
	// Members holds every member of the denial's JSON, the ones above included.
	Members map[string]json.RawMessage
}

func (d *Denial) Error() string {
	return fmt.Sprintf("%d %s (%s): %s", d.Code, d.Code.Name(), d.Reason, d.Message)
}

// readDenial reads the flat shape and the SDKs' nested one. Code is zero if the answer has none.
func readDenial(header http.Header, body []byte) *Denial {
	d := &Denial{}
	_ = json.Unmarshal(body, &d.Members) // A proxy may have replaced the body; the header still tells.
	message := "error"
	if nested := map[string]json.RawMessage(nil); json.Unmarshal(d.Members["error"], &nested) == nil && nested != nil {
		d.Members, message = nested, "message"
	}
	for name, field := range map[string]any{
		"code": &d.Code, "reason": &d.Reason, message: &d.Message, "request_id": &d.RequestID, "approval_id": &d.ApprovalID,
	} {
		_ = json.Unmarshal(d.Members[name], field) // A member that is absent stays zero.
	}
	if code, err := strconv.Atoi(header.Get(codeHeader)); err == nil {
		d.Code = seal.Code(code)
	}
	if id := header.Get("X-Seal-Approval-Id"); id != "" {
		d.ApprovalID = id
	}
	if seconds, err := strconv.ParseUint(header.Get("Retry-After"), 10, 31); err == nil {
		d.RetryAfter = time.Duration(seconds) * time.Second
	}
	return d
}

// StreamDenial returns the denial with which pdp has ended a stream of events, or nil if the
// JSON-RPC message is anything else. A stream has sent its status by then, so [Client.Do] cannot tell.
func StreamDenial(message []byte) *Denial {
	var response struct {
		Error struct{ Data json.RawMessage }
	}
	_ = json.Unmarshal(message, &response) // Any other shape leaves Data empty.
	if d := readDenial(nil, response.Error.Data); d.Code != 0 && string(d.Members["allow"]) == "false" {
		return d
	}
	return nil
}
