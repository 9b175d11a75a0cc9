package stdio

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	// maxBacklog bounds the bytes of messages that wait for the client to open a stream.
	maxBacklog = 1 << 20
	// maxCalls bounds the requests that one server has yet to answer.
	maxCalls = 1024
)

// server matches one process's messages with its client's requests.
type server struct {
	*process
	key    serverKey
	secret string
	// The pool's lock guards these.
	users int
	used  time.Time
	idle  *time.Timer

	health health

	// handshakeLock is locked during the handshake that we make for a caller without a session.
	handshakeLock *semaphore.Weighted
	initialized   bool

	mu sync.Mutex
	// calls are known by ids of ours. With the client's own, a repeated id could draw one call's
	// reply to another, which has a laxer limit.
	calls       map[int64]*stream
	lastID      int64
	listener    *stream
	backlog     [][]byte
	backlogSize int
}

func newServer(child *process, key serverKey, secret string) *server {
	return &server{
		process:       child,
		key:           key,
		secret:        secret,
		used:          time.Now(),
		handshakeLock: semaphore.NewWeighted(1),
		calls:         map[int64]*stream{},
	}
}

// oneLine is safe on JSON, in which a line end can only be white space.
var oneLine = strings.NewReplacer("\n", " ", "\r", " ")

func (s *server) sendText(ctx context.Context, text string) error {
	return s.send(ctx, []byte(oneLine.Replace(text)))
}

func (s *server) post(ctx context.Context, message jsontree.Value, streams bool) (*http.Response, error) {
	if s.key.session == "" && !message.Get("params").Get("_meta").Get(mcp.MetaVersion).IsSet() {
		if err := s.handshake(ctx); err != nil {
			return nil, err
		}
	}
	if message.Get("method").IsSet() && message.Get("id").IsSet() {
		return s.call(ctx, message, streams)
	}
	text := message.Raw()
	if message.Get("method").Text() == mcp.MethodCancelled {
		params := message.Get("params")
		call := s.find(func(c *stream) bool { return c.clientID == params.Get("requestId").Raw() })
		if call == nil {
			return empty(http.StatusAccepted), nil
		}
		s.forget(call)
		text = string(message.With("params", string(params.With("requestId", strconv.FormatInt(call.id, 10)))))
	}
	if err := s.sendText(ctx, text); err != nil {
		return nil, err
	}
	return empty(http.StatusAccepted), nil
}

// handshake sends 'initialize' for a caller that opens no MCP session, such as a plain SEAL client.
func (s *server) handshake(ctx context.Context) error {
	if err := s.handshakeLock.Acquire(ctx, 1); err != nil {
		return err
	}
	defer s.handshakeLock.Release(1)
	if s.initialized {
		return nil
	}
	message, _ := jsontree.Parse(string(mcp.RequestWithID("0", mcp.MethodInitialize, mcp.InitializeParams)))
	response, err := s.call(ctx, message, false)
	if err != nil {
		return err
	}
	_ = response.Body.Close() // A server that needs no handshake answers with an error.
	s.initialized = true
	return s.send(ctx, mcp.Notification(mcp.MethodInitialized, ""))
}

// call answers in JSON, unless the server has something to say before its response.
func (s *server) call(ctx context.Context, message jsontree.Value, streams bool) (*http.Response, error) {
	call := s.newStream(ctx)
	call.clientID = message.Get("id").Raw()
	call.streams = streams
	call.listens = message.Get("method").Text() == mcp.MethodListen
	call.progress = canonical(message.Get("params").Get("_meta").Get("progressToken").Raw())
	s.mu.Lock()
	full := len(s.calls) >= maxCalls
	if !full {
		s.lastID++
		call.id = s.lastID
		s.calls[call.id] = call
	}
	s.mu.Unlock()
	if full {
		return nil, seal.Errorf(seal.ExecutionFailed, "tool_busy", "the MCP server has %d calls to answer; try again later", maxCalls)
	}
	if call.awaitsResult() {
		s.health.requestSent(call.began)
	}
	err := s.sendText(ctx, string(message.With("id", strconv.FormatInt(call.id, 10))))
	var first delivery
	if err == nil {
		first, err = call.next()
	}
	switch {
	case errors.Is(err, errDismissed):
		return events(call), nil
	case err != nil:
		_ = call.Close()
		return nil, err
	case first.final:
		return jsonResponse(http.StatusOK, first.message), nil
	}
	call.queue(first)
	return events(call), nil
}

// listen opens the stream for messages that belong to no call, in the place of any older one.
func (s *server) listen(ctx context.Context) *http.Response {
	listener := s.newStream(ctx)
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.listener != nil {
		s.listener.dismiss()
	}
	for _, message := range s.backlog {
		listener.queue(delivery{message: message})
	}
	s.listener = listener
	s.backlog, s.backlogSize = nil, 0
	return events(listener)
}

// find returns the newest of the calls that match.
func (s *server) find(matches func(*stream) bool) (found *stream) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, call := range s.calls {
		if matches(call) && (found == nil || call.id > found.id) {
			found = call
		}
	}
	return found
}

// forget removes a stream, and reports whether it was a call that still waited for its response.
func (s *server) forget(st *stream) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	st.dismiss()
	if s.listener == st {
		s.listener = nil
	}
	_, waiting := s.calls[st.id]
	delete(s.calls, st.id)
	return waiting
}

// canonical gives equal JSON values one spelling.
func canonical(text string) string {
	var value any
	if json.Unmarshal([]byte(text), &value) != nil {
		return ""
	}
	return fmt.Sprintf("%#v", value)
}
