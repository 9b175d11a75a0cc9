package intake

import (
	"context"
	"errors"
	"io"
	"net"
	"sync"
	"time"
)

// Request is the memory of one HTTP request or gRPC stream. A nil Request counts nothing.
type Request struct {
	conn *conn
	// lost is closed, and the transport's reading interrupted, by evict.
	lost  chan struct{}
	evict func()

	mu sync.Mutex
	// arrival is its part of the pool of arriving requests, and body its part of the pool of large bodies.
	arrival, body  *allocation
	arrived, ended bool
}

// BeginStream counts a gRPC stream on the connection with this local address, until End.
// If the stream is evicted, interrupt must make its reading fail, without blocking.
func BeginStream(local net.Addr, headerBytes int, interrupt func()) *Request {
	c := connAt(local)
	if c == nil {
		return nil
	}
	// The connection counts as idle from now, so that it is not dropped in the place of its streams.
	c.markBusy()
	c.markIdle()
	return c.begin(streamCost+headerBytes, interrupt)
}

func (c *conn) begin(bytes int, interrupt func()) *Request {
	r := &Request{conn: c, lost: make(chan struct{})}
	r.evict = sync.OnceFunc(func() {
		close(r.lost)
		interrupt()
	})
	r.arrival = c.listener.intake.arriving.take(bytes, r.evict)
	return r
}

type contextKey struct{}

// NewContext returns a context that carries r.
func NewContext(ctx context.Context, r *Request) context.Context {
	return context.WithValue(ctx, contextKey{}, r)
}

// From returns the context's Request, or nil.
func From(ctx context.Context) *Request {
	r, _ := ctx.Value(contextKey{}).(*Request)
	return r
}

// Lost reports whether the request was evicted to make room for others.
func (r *Request) Lost() bool {
	if r == nil {
		return false
	}
	select {
	case <-r.lost:
		return true
	default:
		return false
	}
}

// Count adds memory that the request keeps while it is still arriving.
func (r *Request) Count(bytes int) {
	if r != nil {
		r.arrival.grow(bytes)
	}
}

// Read returns a body of length bytes, or of any length if that is negative, cut off at limit.
// A large one may wait for room. The error is [ErrNoRoom], or the reader's own.
func (r *Request) Read(ctx context.Context, from io.Reader, length int64, limit int) ([]byte, error) {
	size := min(limit, 4<<10)
	if length >= 0 {
		limit = int(min(length, int64(limit)))
		size = limit
	}
	var body []byte
	for {
		if !r.makeRoom(ctx, size, size-len(body)) {
			return nil, ErrNoRoom
		}
		body = append(make([]byte, 0, size), body...)
		var err error
		for len(body) < size && err == nil {
			var n int
			n, err = from.Read(body[len(body):size])
			body = body[:len(body)+n]
		}
		ended := errors.Is(err, io.EOF)
		switch {
		case r.Lost():
			return nil, ErrNoRoom
		case len(body) == limit, ended && length < 0:
			return body, nil
		case ended:
			return nil, io.ErrUnexpectedEOF
		case err != nil:
			return nil, err
		}
		size = min(2*size, limit)
	}
}

// makeRoom counts more bytes, which bring a body to size.
func (r *Request) makeRoom(ctx context.Context, size, more int) bool {
	if r == nil {
		return true
	}
	if size <= smallBody {
		r.Count(more)
		return true
	}
	r.mu.Lock()
	if r.body == nil && !r.ended {
		r.body = r.conn.listener.intake.bodies.open(r.evict)
	}
	body := r.body
	r.mu.Unlock()

	wait := maxWait
	if deadline, ok := ctx.Deadline(); ok {
		// The denial has to arrive before the proxy gives up.
		wait = min(wait, time.Until(deadline)/2)
	}
	ctx, cancel := context.WithTimeout(ctx, wait)
	defer cancel()
	return body != nil && body.await(ctx, r.lost, more)
}

// Arrived says that what has been read is whole, so that it is not evicted while it is decided.
// It returns false if the request has been evicted already.
func (r *Request) Arrived() bool {
	if r == nil {
		return true
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	placed := true
	if !r.arrived && !r.ended {
		r.arrived = true
		r.conn.markBusy()
		placed = r.arrival.release()
	}
	return r.body.keep() && placed && !r.Lost()
}

// HasArrived reports whether Arrived has been called.
func (r *Request) HasArrived() bool {
	if r == nil {
		return false
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.arrived
}

// ReleaseBody is for a body that is not needed any more, or that is counted elsewhere from here on.
func (r *Request) ReleaseBody() {
	if r == nil {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	r.body.release()
	r.body = nil
}

// End gives everything back.
func (r *Request) End() {
	if r == nil {
		return
	}
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.arrived && !r.ended {
		r.conn.markIdle()
	}
	r.ended = true
	r.arrival.release()
	r.body.release()
}
