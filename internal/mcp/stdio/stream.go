package stdio

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strconv"
	"sync"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/internal/mcp/sse"
	"github.com/seal-pdp/seal-pdp/internal/transport/enforce"
)

// delivery is a message for the client, or the reason that none will come.
type delivery struct {
	message []byte
	final   bool
	err     error
}

// stream is one HTTP reply: a call's, or a GET's. As a body it reads as server-sent events.
type stream struct {
	server *server
	ctx    context.Context
	// id is ours, and 0 for a GET. clientID and progress are JSON.
	id                 int64
	clientID, progress string
	streams            bool
	// listens is set for a call that has no end of its own.
	listens bool
	began   time.Time

	// inbox is unbuffered, so that a slow reader slows the server and nothing piles up.
	inbox     chan delivery
	dismissed chan struct{}
	dismiss   func()

	unread   []byte
	finished bool
}

func (s *server) newStream(ctx context.Context) *stream {
	st := &stream{server: s, ctx: ctx, began: time.Now(), inbox: make(chan delivery), dismissed: make(chan struct{})}
	st.dismiss = sync.OnceFunc(func() { close(st.dismissed) })
	return st
}

func (st *stream) awaitsResult() bool { return st.id != 0 && !st.listens }

// deliver reports whether the reader took the message.
func (st *stream) deliver(d delivery) bool {
	if st.awaitsResult() {
		st.server.health.delivered()
		st.server.heard()
	}
	defer st.server.health.pause()()
	select {
	case st.inbox <- d:
		return true
	case <-st.dismissed:
	case <-st.server.life.Done():
	}
	return false
}

// errDismissed ends a cancelled call, or a GET that another has replaced.
var errDismissed = errors.New("the stream is no longer wanted")

func (st *stream) next() (delivery, error) {
	select {
	case d := <-st.inbox:
		if d.err == nil {
			d.err = enforce.CountMessage(st.ctx, len(d.message))
		}
		return d, d.err
	case <-st.dismissed:
		return delivery{}, errDismissed
	case <-st.server.life.Done():
		return delivery{}, context.Cause(st.server.life)
	case <-st.ctx.Done():
		return delivery{}, st.ctx.Err()
	}
}

func (st *stream) queue(d delivery) {
	st.unread = sse.AppendMessage(st.unread, d.message)
	st.finished = d.final
}

func (st *stream) Read(into []byte) (int, error) {
	if len(st.unread) == 0 {
		if st.finished {
			return 0, io.EOF
		}
		d, err := st.next()
		if errors.Is(err, errDismissed) || errors.Is(err, errEnded) && st.id == 0 {
			return 0, io.EOF
		}
		if err != nil {
			return 0, err
		}
		st.queue(d)
	}
	n := copy(into, st.unread)
	st.unread = st.unread[n:]
	if len(st.unread) == 0 {
		st.unread = nil
		_ = enforce.CountMessage(st.ctx, 0) // Giving back never fails.
	}
	return n, nil
}

// Close cancels a call that has had no response, since nobody is left to receive one.
func (st *stream) Close() error {
	if st.server.forget(st) && !st.finished {
		if errors.Is(context.Cause(st.ctx), ErrSilent) {
			st.server.health.timedOut(st.began)
		}
		st.server.sendAsync(mcp.Notification(mcp.MethodCancelled, fmt.Sprintf(`{"requestId":%d}`, st.id)))
	}
	return nil
}

// events returns a stream of events. X-Accel-Buffering tells an nginx in front of us not to buffer it.
func events(body io.ReadCloser) *http.Response {
	return &http.Response{
		StatusCode: http.StatusOK, Body: body, ContentLength: -1,
		Header: http.Header{"Content-Type": {sse.MediaType}, "Cache-Control": {"no-cache"}, "X-Accel-Buffering": {"no"}},
	}
}

func jsonResponse(status int, message []byte) *http.Response {
	return &http.Response{
		StatusCode: status, Body: io.NopCloser(bytes.NewReader(message)), ContentLength: int64(len(message)),
		Header: http.Header{"Content-Type": {"application/json"}, "Content-Length": {strconv.Itoa(len(message))}},
	}
}

func empty(status int) *http.Response {
	return &http.Response{StatusCode: status, Body: http.NoBody, Header: http.Header{"Content-Length": {"0"}}}
}

func invalidRequest(status int, message string) *http.Response {
	return jsonResponse(status, mcp.ErrorResponse("", mcp.ErrorObject(mcp.CodeInvalidRequest, message, nil)))
}

// closing is a body with one more thing to do at its end.
type closing struct {
	io.ReadCloser
	then func()
}

func (c *closing) Close() error {
	defer c.then()
	return c.ReadCloser.Close()
}
