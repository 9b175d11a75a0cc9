package gateway

import (
	"cmp"
	"context"
	"encoding/json"
	"net/http"
	"slices"
	"time"

	"github.com/seal-pdp/seal-pdp/envelope"
	"github.com/seal-pdp/seal-pdp/internal/mcp/sse"
	"github.com/seal-pdp/seal-pdp/internal/transport/enforce"
	"github.com/seal-pdp/seal-pdp/pdp"
	"github.com/seal-pdp/seal-pdp/seal"
)

// serveSDK answers as the official SDKs expect: one JSON object, with the tool's reply under "payload".
func (c *call) serveSDK(ctx context.Context) {
	x := c.exchange
	answer := x.Answer()
	if answer == nil {
		collected := c.collect(ctx)
		// The exchange has an answer of its own if the call has failed meanwhile.
		answer = cmp.Or(x.Answer(), collected)
	}
	switch d := &x.Decision; {
	case d.Allow:
		const opening = `{"protocol":"` + envelope.Protocol + `","status":"success","payload":`
		var sealMember []byte
		if d.Seal != nil {
			sealMember = append([]byte(`,"seal":`), d.Seal...)
		}
		answer.Body = slices.Concat([]byte(opening), answer.Body, sealMember, []byte("}\n"))
	case d.Reply == nil:
		answer.Body = nestedError(d)
	}
	x.Close()
	c.caller.answer(answer)
}

// nestedError returns a denial in the SDKs' shape. Without "status", the Python SDK takes a denial for an empty result.
func nestedError(d *pdp.Decision) []byte {
	details, _ := d.MarshalJSON() // Strings and numbers always encode.
	failure := map[string]any{
		"code": d.Code, "name": d.Code.Name(), "reason": d.Reason, "message": d.Message, "request_id": d.RequestID,
		"timestamp": time.Now().UTC().Format(time.RFC3339), "details": json.RawMessage(details),
	}
	if d.ApprovalID != "" {
		failure["approval_id"] = d.ApprovalID
	}
	body, _ := json.Marshal(map[string]any{"protocol": envelope.Protocol, "status": "error", "error": failure})
	return append(body, '\n')
}

// collect returns the tool's one response, or fails the call.
func (c *call) collect(ctx context.Context) *enforce.Answer {
	response, reply := c.forward(ctx)
	if reply == nil {
		return nil
	}
	defer response.Body.Close() //nolint:errcheck // It was only read.
	found := collector{events: reply.Stream, count: func(bytes int) *seal.Error { return c.exchange.CountCollected(ctx, bytes) }}
	if response.StatusCode < http.StatusMultipleChoices {
		c.pump(ctx, response, reply, found.take)
	}
	payload, refusal := found.payload(response.StatusCode, c.exchange.Decision.Method == "")
	if refusal != nil {
		c.exchange.Fail(ctx, refusal)
		return nil
	}
	_ = found.count(min(answerGrowth*len(found.text), 2*len(payload))) // Giving back never fails.
	answer := &enforce.Answer{Status: http.StatusOK, Body: payload, Header: [][2]string{{"content-type", "application/json"}}}
	for _, name := range enforce.OwnHeaders(reply.Header) {
		answer.Header = append(answer.Header, [2]string{name, reply.Header.Get(name)})
	}
	return answer
}

// answerGrowth is how many copies of a reply exist while its answer is put together.
const answerGrowth = 3

var errTooLargeForSDK = seal.Errorf(seal.ToolNotAllowed, "response_too_large",
	"the call was made, but its reply is over the %d bytes that this route can hold; use %s", enforce.MaxMessage, invokePath)

// collector keeps a JSON body, or the first response among a stream's events.
type collector struct {
	events   bool
	splitter sse.Splitter
	text     []byte
	done     bool
	// count is asked before text grows, and refusal says why collecting has stopped.
	count   func(bytes int) *seal.Error
	refusal *seal.Error
}

func (c *collector) take(chunk []byte, last bool) bool {
	for len(chunk) > 0 && !c.done {
		piece, part, rest := c.splitter.NextUnit(chunk, c.events)
		size := len(c.text) + len(piece)
		if size > enforce.MaxMessage {
			c.refusal = errTooLargeForSDK
		} else {
			c.refusal = c.count(answerGrowth * size)
		}
		if c.refusal != nil {
			return false
		}
		c.text = append(c.text, piece...)
		chunk = rest
		if part == sse.Last {
			c.endEvent()
		}
	}
	if last && c.events && !c.done {
		c.endEvent()
	}
	return !c.done
}

func (c *collector) endEvent() {
	if data := sse.Data(c.text); enforce.IsResponse(data) {
		c.text = data
		c.done = true
	} else {
		c.text = nil
	}
}

// payload makes sure that the SDKs find a result where there is one. A plain tool is one that a route names.
func (c *collector) payload(status int, plainTool bool) ([]byte, *seal.Error) {
	switch {
	case status >= http.StatusMultipleChoices:
		return nil, enforce.ToolFailed("the tool answered with HTTP status %d", status)
	case c.refusal != nil:
		return nil, c.refusal
	case c.events && !c.done:
		return nil, enforce.ToolFailed("the tool's stream ended without a response")
	case len(c.text) == 0:
		return []byte("{}"), nil
	}
	var members map[string]json.RawMessage
	_ = json.Unmarshal(c.text, &members) // Anything but an object has none.
	switch {
	case members == nil && !json.Valid(c.text):
		return nil, seal.Errorf(seal.ExecutionFailed, "unreadable_reply",
			"the tool's reply is not JSON; use %s, which returns it as it is", invokePath)
	case members["result"] == nil && members["error"] == nil, plainTool && members["jsonrpc"] == nil:
		return append(append([]byte(`{"result":`), c.text...), '}'), nil
	case string(members["error"]) == "null":
		// The Python SDK raises on it.
		delete(members, "error")
		text, _ := json.Marshal(members) // They have just been decoded.
		return text, nil
	}
	return c.text, nil
}
