// Package mcp builds and reads MCP's messages for those who send them. It imports no policy.
package mcp

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"iter"
	"net/http"
	"strconv"
	"time"

	"github.com/google/uuid"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/mcp/sse"
)

// MaxMessage bounds one message that a client reads.
const MaxMessage = 64 << 20

// The headers of the streamable HTTP transport, and what a client accepts.
const (
	SessionHeader   = "Mcp-Session-Id"
	LastEventHeader = "Last-Event-Id"
	Accept          = "application/json, " + sse.MediaType
)

// Request returns a request with an id of its own, so that it is no replay of the last. params is JSON.
func Request(method, params string) []byte {
	return fmt.Appendf(nil, `{"jsonrpc":"2.0","id":"%s","method":%s,"params":%s}`, uuid.NewString(), jsontree.AppendString(nil, method), params)
}

// ToolCall returns a tools/call [Request].
func ToolCall(tool, arguments string) ([]byte, error) {
	parsed, err := jsontree.Parse(arguments)
	if err != nil {
		return nil, fmt.Errorf("the arguments are not JSON: %w", err)
	}
	if parsed.Kind() != jsontree.Object {
		return nil, fmt.Errorf("the arguments must be a JSON object, not %s", parsed.Kind())
	}
	return Request("tools/call", fmt.Sprintf(`{"name":%s,"arguments":%s}`, jsontree.AppendString(nil, tool), parsed.Raw())), nil
}

// Message is a JSON-RPC message.
type Message struct {
	ID     json.RawMessage `json:"id"`
	Method string          `json:"method"`
	Result json.RawMessage `json:"result"`
	Error  json.RawMessage `json:"error"`
	// Text is the whole message.
	Text []byte `json:"-"`
}

// Parse reads leniently: a tool's text may hold what the strict parser refuses, such as half an emoji.
func Parse(text []byte) (Message, error) {
	message := Message{Text: text}
	if !bytes.HasPrefix(bytes.TrimSpace(text), []byte("{")) {
		return message, errors.New("a message must be one JSON object")
	}
	err := json.Unmarshal(text, &message)
	for _, member := range []*json.RawMessage{&message.ID, &message.Error} {
		if string(*member) == "null" {
			*member = nil
		}
	}
	return message, err
}

// IsResponse reports whether the message holds an outcome.
func (m Message) IsResponse() bool { return m.Method == "" && (m.Result != nil || m.Error != nil) }

// Cursor is where a stream of events has got to, and how long its server wants a client to stay away.
type Cursor struct {
	LastEvent string
	Retry     time.Duration
}

// Messages yields what a reply carries, as JSON or as events, and moves the cursor along.
func Messages(reply *http.Response, cursor *Cursor) iter.Seq2[Message, error] {
	return func(yield func(Message, error) bool) {
		if !sse.Is(reply.Header.Get("Content-Type")) {
			text, err := io.ReadAll(io.LimitReader(reply.Body, MaxMessage+1))
			switch {
			case err != nil:
				yield(Message{}, err)
			case len(text) > MaxMessage:
				yield(Message{}, fmt.Errorf("the reply is longer than %d bytes", MaxMessage))
			case len(text) > 0:
				yield(Parse(text))
			}
			return
		}
		for event, err := range sse.Events(reply.Body, MaxMessage) {
			if err != nil {
				yield(Message{}, err)
				return
			}
			cursor.note(event)
			// Events without a message only set the cursor or keep the connection open.
			if message, err := Parse(sse.Data(event)); err == nil && !yield(message, nil) {
				return
			}
		}
	}
}

func (c *Cursor) note(event []byte) {
	if id, found := sse.Field(event, "id"); found {
		c.LastEvent = id
	}
	retry, _ := sse.Field(event, "retry")
	if milliseconds, err := strconv.ParseUint(retry, 10, 31); err == nil {
		c.Retry = time.Duration(milliseconds) * time.Millisecond
	}
}
