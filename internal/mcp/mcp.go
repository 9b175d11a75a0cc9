// Package mcp has the names of the Model Context Protocol, and builds and reads its JSON-RPC messages.
// It imports no policy engine, so that clients can link it.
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

	"github.com/seal-pdp/seal-pdp/internal/mcp/sse"
)

// MaxMessage bounds one message that a client reads.
const MaxMessage = 64 << 20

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

// Cursor is where a stream of events has got to, and how long its server wants a client to wait before it reconnects.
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
