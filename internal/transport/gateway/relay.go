package gateway

import (
	"context"
	"errors"
	"io"
	"maps"
	"net/http"
	"sync"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/transport/enforce"
)

// writeTimeout is how long a caller may take over one piece of the reply.
const writeTimeout = 30 * time.Second

// streamChunk is small, since a stream keeps its buffer for as long as it is silent.
const streamChunk = 4 << 10

var chunks = sync.Pool{New: func() any { return new([32 << 10]byte) }}

// relay passes on the tool's reply. It returns false if the caller has had nothing and is due the denial.
func (c *call) relay(ctx context.Context) bool {
	if c.exchange.Listens() {
		defer context.AfterFunc(c.enforcer.Stopping(), func() { c.cancel(errStopping) })()
	}
	response, reply := c.forward(ctx)
	if reply == nil {
		return false
	}
	defer response.Body.Close() //nolint:errcheck // It was only read.

	started := false
	send := func(out []byte, last bool) bool {
		if len(out) == 0 && !last && (started || !reply.Stream) {
			return true
		}
		if !started {
			started = true
			c.caller.head(response.StatusCode, reply.Header)
		}
		return c.caller.write(out, !last)
	}
	send(nil, false)
	c.pump(ctx, response, reply, send)
	switch {
	case c.exchange.Decision.Allow:
	case !started:
		return false
	case reply.Stream:
		c.caller.write(reply.ErrorEvent(), false)
	default:
		// Breaking the connection is the only way to tell the caller that the body is incomplete.
		panic(http.ErrAbortHandler)
	}
	return true
}

// pump hands on what the enforcer lets through, until the body ends, the call fails or take returns false.
func (c *call) pump(ctx context.Context, response *http.Response, reply *enforce.Reply, take func(out []byte, last bool) bool) {
	var chunk []byte
	if reply.Stream {
		chunk = make([]byte, streamChunk)
	} else {
		pooled := chunks.Get().(*[32 << 10]byte)
		defer chunks.Put(pooled)
		chunk = pooled[:]
	}
	for read := int64(0); ; {
		n, err := response.Body.Read(chunk)
		read += int64(n)
		last := errors.Is(err, io.EOF) || read == response.ContentLength || err != nil && errors.Is(context.Cause(ctx), errStopping)
		out, ok := reply.Feed(ctx, chunk[:n], last)
		if !take(out, last && ok) || last || !ok {
			return
		}
		reply.Sent()
		if err != nil {
			c.fail(ctx, err, "the tool's reply broke off")
			return
		}
	}
}

// caller writes to the agent under deadlines of its own: the server's would end a long call.
type caller struct {
	w       http.ResponseWriter
	control *http.ResponseController
}

// newCaller keeps the server's read deadline for a request that has not been read whole: net/http would wait for the rest.
func newCaller(w http.ResponseWriter, whole bool) *caller {
	c := &caller{w, http.NewResponseController(w)}
	_ = c.control.SetWriteDeadline(time.Time{})
	if whole {
		_ = c.control.SetReadDeadline(time.Time{})
	}
	return c
}

func (c *caller) head(status int, header http.Header) {
	maps.Copy(c.w.Header(), header)
	if _, labelled := header["Content-Type"]; !labelled {
		c.w.Header()["Content-Type"] = nil // net/http would guess one.
	}
	c.w.WriteHeader(status)
}

// write reports whether the caller is still there.
func (c *caller) write(data []byte, more bool) bool {
	_ = c.control.SetWriteDeadline(time.Now().Add(writeTimeout))
	var err error
	if len(data) > 0 {
		_, err = c.w.Write(data)
	}
	if more && err == nil {
		err = c.control.Flush()
		_ = c.control.SetWriteDeadline(time.Time{})
	}
	return err == nil
}

func (c *caller) answer(answer *enforce.Answer) {
	for _, pair := range answer.Header {
		c.w.Header().Set(pair[0], pair[1])
	}
	c.w.WriteHeader(answer.Status)
	c.write(answer.Body, false)
}
