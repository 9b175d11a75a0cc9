package intake

import (
	"bytes"
	"context"
	"net"
	"os"
	"sync"
	"sync/atomic"
	"time"
)

const (
	// These are what buffers and goroutines take for a connection or a stream that does nothing.
	httpCost   = 16 << 10
	grpcCost   = 48 << 10
	tlsCost    = 32 << 10
	streamCost = 16 << 10
	// handshakeBytes of a TLS connection are part of tlsCost.
	handshakeBytes = 4 << 10
	// smallHead is how much of a head is read without waiting for room, and headStep how much each wait is for.
	smallHead = 8 << 10
	headStep  = 64 << 10
	// smallHeadLines lies above the 100 headers that Envoy accepts.
	smallHeadLines = 128
	// tlsRecord is how much can come with the end of a head, since a record is read whole.
	tlsRecord = 17 << 10
	// headerGrowth is how much larger than its text a parsed head of very short headers is.
	headerGrowth = 16
	// idleBytes is what idle connections may take, for each connection that the listener may have.
	idleBytes    = 6 << 10
	minIdleBytes = 32 << 20
)

// Kind says what a listener's connections carry.
type Kind struct {
	GRPC, TLS      bool
	MaxConnections int
}

// Listen counts the memory of the connections that a listener accepts. TLS goes on top of the result.
func (in *Intake) Listen(inner net.Listener, kind Kind) net.Listener {
	l := &listener{Listener: inner, Kind: kind, intake: in, cost: httpCost}
	l.idle = newPool(max(minIdleBytes, kind.MaxConnections*idleBytes))
	if kind.GRPC {
		l.cost = grpcCost
	}
	if kind.TLS {
		l.cost += tlsCost
	}
	return l
}

type listener struct {
	net.Listener
	Kind
	intake *Intake
	// idle has the connections that are between requests. They are apart from those that are
	// arriving, so that neither kind can push out the other.
	idle *pool
	cost int
}

func (l *listener) Accept() (net.Conn, error) {
	inner, err := l.Listener.Accept()
	if err != nil {
		return nil, err
	}
	c := &conn{Conn: inner, listener: l, dropped: make(chan struct{})}
	c.drop = sync.OnceFunc(func() {
		close(c.dropped)
		_ = inner.Close()
	})
	if l.TLS {
		c.prepaid = handshakeBytes
	}
	c.allocation = l.intake.arriving.take(l.cost, c.drop)
	return c, nil
}

// conn is in a pool, and can be dropped, whenever it is not busy with a request.
type conn struct {
	net.Conn
	listener    *listener
	interrupted atomic.Bool
	// drop closes dropped and makes the server's next read fail, upon which the server calls Close.
	drop    func()
	dropped chan struct{}
	// current is the HTTP request that is being served. Only the connection's own goroutine uses it.
	current *Request

	mu         sync.Mutex
	allocation *allocation
	busy       int
	// prepaid is how many more bytes may be read without being counted, since the connection's cost covers them.
	prepaid int
	closed  bool
	// head is how much of the next request has been read, and largeHead has room for steps of it beyond a small one.
	head, lines, steps int
	largeHead          *allocation
}

// localAddr leads back to a conn from under TLS, net/http and gRPC, which all pass the address on.
type localAddr struct {
	net.Addr
	conn *conn
}

func (c *conn) LocalAddr() net.Addr { return localAddr{c.Conn.LocalAddr(), c} }

// connAt returns nil for a connection that Listen did not accept.
func connAt(local net.Addr) *conn {
	address, _ := local.(localAddr)
	return address.conn
}

func (c *conn) Read(into []byte) (int, error) {
	if c.interrupted.Load() {
		return 0, os.ErrDeadlineExceeded
	}
	if c.listener.GRPC {
		return c.Conn.Read(into)
	}
	if !c.awaitHeadRoom() {
		return 0, net.ErrClosed
	}
	n, err := c.Conn.Read(into)
	if n > 0 && c.countHead(into[:n]) && !c.awaitHeadRoom() {
		return 0, net.ErrClosed
	}
	return n, err
}

// awaitHeadRoom leaves a large head unread until there is room, so that a crowd of them costs no time to parse.
// If no room comes, it drops the connection.
func (c *conn) awaitHeadRoom() bool {
	allowed := smallHead
	if c.listener.TLS {
		allowed += tlsRecord
	}
	c.mu.Lock()
	crowded := c.lines > smallHeadLines && c.steps == 0
	if c.allocation == nil || !crowded && c.head < allowed+c.steps*headStep {
		c.mu.Unlock()
		return true
	}
	if c.largeHead == nil {
		c.largeHead = c.listener.intake.heads.open(c.drop)
	}
	c.steps++
	large := c.largeHead
	c.mu.Unlock()

	ctx, cancel := context.WithTimeout(context.Background(), maxWait)
	defer cancel()
	if !large.await(ctx, c.dropped, headerGrowth*headStep) {
		c.drop()
		return false
	}
	return true
}

// countHead counts what net/http reads before it has a request to serve. It reports whether the
// text has so many lines that it must not be parsed before there is room.
func (c *conn) countHead(text []byte) (crowded bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.allocation == nil {
		return false
	}
	if c.allocation.pool == c.listener.idle {
		c.allocation.release()
		c.allocation = c.listener.intake.arriving.take(c.listener.cost, c.drop)
	}
	covered := min(len(text), c.prepaid)
	c.prepaid -= covered
	c.head += len(text) - covered
	if c.largeHead != nil {
		return false
	}
	if !c.listener.TLS {
		head, _, _ := bytes.Cut(text, []byte("\n\r\n"))
		c.lines += bytes.Count(head, []byte("\n"))
	}
	if c.lines > smallHeadLines {
		return true
	}
	c.allocation.grow(headerGrowth * (len(text) - covered))
	return false
}

// leavePools needs the connection's lock.
func (c *conn) leavePools() {
	c.allocation.release()
	c.largeHead.release()
	c.allocation, c.largeHead = nil, nil
	c.head, c.lines = 0, 0
	c.steps = 0
}

func (c *conn) markBusy() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.busy++
	c.leavePools()
}

func (c *conn) markIdle() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.busy--
	if c.busy == 0 && !c.closed {
		c.allocation = c.listener.idle.take(c.listener.cost, c.drop)
	}
}

// interrupt ends all reading, and leaves a moment in which to write the refusal.
func (c *conn) interrupt() {
	c.interrupted.Store(true)
	_ = c.SetReadDeadline(time.Now())
	_ = c.SetWriteDeadline(time.Now().Add(maxWait))
}

func (c *conn) Close() error {
	c.mu.Lock()
	c.closed = true
	c.leavePools()
	c.mu.Unlock()
	return c.Conn.Close()
}
