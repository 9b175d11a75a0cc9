package bridge

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"sync"
	"time"

	"github.com/seal-pdp/seal-pdp/client"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/seal"
)

// link is the MCP session with the server. It can end and be opened again without the client knowing.
type link struct {
	// ctx ends with the bridge.
	ctx context.Context
	// opening is locked during a handshake, and guards hello, the client's initialize.
	opening sync.Mutex
	hello   outgoing

	mu            sync.Mutex
	session       session
	stopListening context.CancelFunc
	listening     sync.WaitGroup
}

func (l *link) current() session {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.session
}

func (b *bridge) initialize(ctx context.Context, hello outgoing) {
	b.link.opening.Lock()
	defer b.link.opening.Unlock()
	b.remote.end(ctx, b.link.current())
	b.link.hello = hello
	response, opened, err := b.handshake(ctx)
	b.link.set(opened)
	b.answer(hello, response, err)
}

func (l *link) set(opened session) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.session = opened
}

func (b *bridge) handshake(ctx context.Context) (mcp.Message, session, error) {
	b.features.known.Store(false)
	return b.remote.initialize(ctx, b.offerOnlyGranted(ctx, b.link.hello), b.toClient)
}

// reopen repeats the client's handshake, unless another call has done so since lost ended.
func (b *bridge) reopen(ctx context.Context, lost session) (session, error) {
	b.link.opening.Lock()
	defer b.link.opening.Unlock()
	if now := b.link.current(); now != lost {
		return now, nil
	}
	response, opened, err := b.handshake(ctx)
	if err == nil && response.Error != nil {
		err = fmt.Errorf("%.400s", response.Error)
	}
	if err == nil {
		err = b.remote.notify(ctx, opened, nil, mcp.Notification(mcp.MethodInitialized, ""))
	}
	if err != nil {
		return lost, fmt.Errorf("the MCP session has ended, and no other could be opened: %w", err)
	}
	b.log.Info("the MCP session had ended, and a new one is open")
	b.link.set(opened)
	b.listen(opened)
	return opened, nil
}

// listen keeps a stream open for what the server says outside any call, in place of any earlier one.
func (b *bridge) listen(in session) {
	l := &b.link
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.stopListening != nil {
		l.stopListening()
	}
	ctx, stop := context.WithCancel(l.ctx)
	l.stopListening = stop
	l.listening.Go(func() {
		defer stop()
		var cursor mcp.Cursor
		for wait := time.Second; ; wait = min(2*wait, time.Minute) {
			began := time.Now()
			_, err := b.remote.follow(ctx, in, &cursor, b.toClient)
			if time.Since(began) > wait {
				wait = time.Second
			}
			if isPermanent(err) || !pause(ctx, max(wait, cursor.Retry)) {
				b.log.Debug("no stream from the server is kept open", "cause", err)
				return
			}
		}
	})
}

// isPermanent reports whether asking for the stream again would get the same answer.
func isPermanent(err error) bool {
	if denial, denied := errors.AsType[*client.Denial](err); denied {
		return denial.Code != seal.ExecutionFailed && denial.Code != seal.RateLimitExceeded && denial.Code != seal.TokenExpired
	}
	if failure, failed := errors.AsType[*statusError](err); failed {
		// A conflict is our own last stream, whose end the server has yet to notice.
		return failure.status < http.StatusInternalServerError && failure.status != http.StatusConflict
	}
	return errors.Is(err, errSessionGone)
}
