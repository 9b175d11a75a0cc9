package stdio

import (
	"context"
	"errors"
	"strconv"
	"sync"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/internal/transport/enforce"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	watchInterval = time.Second
	// maxTimeouts is how many calls in a row may time out at a server that still answers pings.
	maxTimeouts = 3
)

var errHung = seal.Errorf(seal.ExecutionFailed, "tool_timeout",
	"the MCP server had stopped answering, and its process was ended; it may have carried out the call")

// health tells a hung server from one that is at work. Missing a ping proves nothing, since many servers
// do one thing at a time. So a server is hung only once a call has had its whole time as well.
type health struct {
	mu sync.Mutex
	// silentSince is when the server got a request and fell silent. It is zero while no request is open.
	silentSince time.Time
	pinged      bool
	// paused is set while we wait for a slow caller, and so read nothing from the server.
	paused bool
	// timeouts counts the calls that timed out one after another.
	timeouts        int
	timeoutsChanged time.Time
}

func (p *health) requestSent(at time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.silentSince.IsZero() {
		p.silentSince = at
	}
}

// heard notes a sign of life. If more calls are open, the clock starts again.
func (p *health) heard(moreOpen bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.silentSince = time.Time{}
	p.pinged = false
	if moreOpen {
		p.silentSince = time.Now()
	}
}

// delivered notes that a call got a message.
func (p *health) delivered() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.timeouts = 0
	p.timeoutsChanged = time.Now()
}

// timedOut notes a call that timed out. Calls that waited at the same time count as one.
func (p *health) timedOut(began time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if began.After(p.timeoutsChanged) {
		p.timeouts++
		p.timeoutsChanged = time.Now()
	}
}

// pause stops the clock until resume is called.
func (p *health) pause() (resume func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.paused = true
	since := time.Now()
	return func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.paused = false
		if !p.silentSince.IsZero() {
			p.silentSince = p.silentSince.Add(min(time.Since(since), time.Since(p.silentSince)))
		}
	}
}

// silence needs the lock.
func (p *health) silence() time.Duration {
	if p.silentSince.IsZero() || p.paused {
		return 0
	}
	return time.Since(p.silentSince)
}

// pingIsDue is true once in each silence, early enough for the answer to come before the call's time is up.
func (p *health) pingIsDue(timeout time.Duration) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	due := !p.pinged && p.silence() > timeout/4
	p.pinged = p.pinged || due
	return due
}

func (p *health) isHung(timeout time.Duration) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.pinged && p.silence() >= timeout || p.timeouts >= maxTimeouts
}

// heard is for a response, or a message that restarts the clock of a call. A line of a log is neither.
func (s *server) heard() { s.health.heard(s.find((*stream).awaitsResult) != nil) }

// ping takes any response for an answer, also the error of a server that does not know the method.
func (s *server) ping(ctx context.Context) {
	s.mu.Lock()
	s.lastID++
	request := mcp.RequestWithID(strconv.FormatInt(s.lastID, 10), mcp.MethodPing, "")
	s.mu.Unlock()
	_ = s.send(ctx, request) // It fails when the server has ended.
}

// watchHealth ends a server that hangs.
func (p *Pool) watchHealth(s *server) {
	timeout := p.config.Timeout
	periodic.Every(s.life, max(time.Millisecond, min(watchInterval, timeout/8)), func(ctx context.Context) {
		p.mu.Lock()
		p.dropIfHung(s)
		p.mu.Unlock()
		if s.health.pingIsDue(timeout) {
			go s.ping(ctx)
		}
	})
}

// dropIfHung needs the lock.
func (p *Pool) dropIfHung(s *server) {
	if !s.hasEnded() && s.health.isHung(p.config.Timeout) {
		s.log.Warn("the MCP server has stopped answering, and is ended", "subject", s.key.owner.Subject, "timeout", p.config.Timeout)
		p.drop(s, errHung)
	}
}

// watchOwner ends a server with its owner's session. A store that fails ends none, since it lets no call through either.
func (p *Pool) watchOwner(s *server, check enforce.SessionCheck) {
	periodic.Every(s.life, watchInterval, func(context.Context) {
		if ended, ok := errors.AsType[*seal.Error](check()); ok {
			p.remove(s, ended)
		}
	})
}
