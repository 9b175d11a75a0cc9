package stdio

import (
	"bufio"
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"strconv"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/internal/transport/enforce"
	"github.com/seal-pdp/seal-pdp/seal"
)

// read passes on the server's messages until its output ends.
func (s *server) read() {
	defer s.end(errEnded)
	for reader := bufio.NewReaderSize(s.output, 64<<10); ; {
		line, err := mcp.ReadLine(reader, enforce.MaxMessage)
		switch {
		case errors.Is(err, mcp.ErrLongLine):
			s.failCalls(seal.Errorf(seal.ToolNotAllowed, "response_too_large",
				"the MCP server sent a message of more than %d bytes; ask for less", enforce.MaxMessage))
		case err != nil:
			return
		default:
			s.route(line)
		}
	}
}

// failCalls fails every open call. It is for an unreadable message, which could have been any call's response.
func (s *server) failCalls(cause error) {
	for {
		call := s.find(func(*stream) bool { return true })
		if call == nil {
			s.heard()
			return
		}
		call.deliver(delivery{err: cause})
		s.forget(call)
	}
}

// looksLikeResponse tells a broken response from a banner or a line of a log.
func looksLikeResponse(line []byte) bool {
	has := func(key string) bool { return bytes.Contains(line, []byte(`"`+key+`"`)) }
	return bytes.HasPrefix(bytes.TrimSpace(line), []byte("{")) && has("jsonrpc") && has("id") && (has("result") || has("error"))
}

// route reads leniently: a tool's text may hold what our strict parser refuses, such as half an emoji.
func (s *server) route(line []byte) {
	var message struct {
		ID     json.RawMessage `json:"id"`
		Method string          `json:"method"`
		Params json.RawMessage `json:"params"`
	}
	if json.Unmarshal(line, &message) != nil {
		if looksLikeResponse(line) {
			s.failCalls(seal.Errorf(seal.ExecutionFailed, "unreadable_reply",
				"the MCP server sent a response that is not JSON, or is nested too deeply"))
		}
		return
	}
	switch {
	case message.Method == "":
		id, _ := strconv.ParseInt(string(message.ID), 10, 64)
		if call := s.find(func(c *stream) bool { return c.id == id }); call != nil {
			call.deliver(delivery{message: withID(line, call.clientID), final: true})
			s.forget(call)
		}
		if message.ID != nil {
			s.heard()
		}
	case message.ID != nil && s.key.session == "":
		s.answerForClient(message.Method, message.ID)
	case message.Method == mcp.MethodProgress:
		var params struct{ ProgressToken json.RawMessage }
		_ = json.Unmarshal(message.Params, &params) // Without a token it matches no call.
		token := canonical(string(params.ProgressToken))
		if call := s.find(func(c *stream) bool { return token != "" && c.progress == token }); call == nil {
			s.announce(line, false)
		} else if call.streams {
			call.deliver(delivery{message: line})
		}
	default:
		s.announce(s.withClientSubscription(line, message.Params), s.key.session == "")
	}
}

func (s *server) withClientSubscription(line, rawParams []byte) []byte {
	if !strings.Contains(string(rawParams), mcp.MetaSubscription) {
		return line
	}
	message, _ := jsontree.Parse(string(line))
	params := message.Get("params")
	meta := params.Get("_meta")
	id, _ := strconv.ParseInt(meta.Get(mcp.MetaSubscription).Raw(), 10, 64)
	if call := s.find(func(c *stream) bool { return c.id == id }); call != nil {
		newMeta := meta.With(mcp.MetaSubscription, call.clientID)
		call.deliver(delivery{message: message.With("params", string(params.With("_meta", string(newMeta))))})
	}
	return nil
}

// announce sends a message that names no call on whichever stream is open, or keeps it for the next.
func (s *server) announce(line []byte, sessionless bool) {
	for line != nil {
		to := s.find(func(c *stream) bool { return c.streams })
		s.mu.Lock()
		if s.listener != nil {
			to = s.listener
		}
		if to == nil && !sessionless && s.backlogSize+len(line) <= maxBacklog {
			s.backlog = append(s.backlog, line)
			s.backlogSize += len(line)
		}
		s.mu.Unlock()
		if to == nil || to.deliver(delivery{message: line}) || s.hasEnded() {
			return
		}
	}
}

// answerForClient keeps a server from waiting for a caller that has no way to answer.
func (s *server) answerForClient(method string, id []byte) {
	if method == mcp.MethodPing {
		s.sendAsync(mcp.ResultResponse(string(id), []byte("{}")))
		return
	}
	s.sendAsync(mcp.ErrorResponse(string(id), mcp.ErrorObject(mcp.CodeMethodNotFound, "the client has no MCP session", nil)))
}

// sendAsync sends in the background, since a server may read nothing until we have read what it writes.
func (s *server) sendAsync(message []byte) {
	go func() {
		ctx, cancel := context.WithTimeout(context.Background(), exitGrace)
		defer cancel()
		_ = s.sendText(ctx, string(message)) // Nobody waits for it.
	}()
}

// withID returns a response, which is valid JSON, under the client's own id.
func withID(line []byte, id string) []byte {
	if message, err := jsontree.Parse(string(line)); err == nil {
		return message.With("id", id)
	}
	var members map[string]json.RawMessage
	_ = json.Unmarshal(line, &members)
	members["id"] = json.RawMessage(id)
	line, _ = json.Marshal(members)
	return line
}
