package stdio

import (
	"context"
	"errors"
	"strconv"
	"sync"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/internal/transport/enforce"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	watchInterval = time.Second
	// maxStrikes is how many calls in a row may time out at a server that still answers pings.
	maxStrikes = 3
)

var errHung = seal.Errorf(seal.ExecutionFailed, "tool_timeout",
	"the MCP server had stopped answering, and its process was ended; it may have carried out the call")

// pulse tells a hung server from one that is at work. Missing a ping proves nothing, since many servers
// do one thing at a time. So a server is hung only once a call has had its whole time as well.
type pulse struct {
	mu sync.Mutex
	// owed is since when the server has had a request and has shown no life, or zero.
	owed   time.Time
	pinged bool
	// held is set while we wait for a slow caller, and so read nothing from the server.
	held bool
	// strikes counts the calls that timed out one after another. struck is when it last changed.
	strikes int
	struck  time.Time
}

func (p *pulse) asked(at time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.owed.IsZero() {
		p.owed = at
	}
}

// heard notes a sign of life. A server that has more calls to answer owes the next.
func (p *pulse) heard(owesMore bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.owed, p.pinged = time.Time{}, false
	if owesMore {
		p.owed = time.Now()
	}
}

// served notes that a call got a message.
func (p *pulse) served() {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.strikes, p.struck = 0, time.Now()
}

// timedOut counts calls that waited side by side as one.
func (p *pulse) timedOut(began time.Time) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if began.After(p.struck) {
		p.strikes++
		p.struck = time.Now()
	}
}

// hold stops the clock until resume is called.
func (p *pulse) hold() (resume func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.held = true
	since := time.Now()
	return func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		p.held = false
		if !p.owed.IsZero() {
			p.owed = p.owed.Add(min(time.Since(since), time.Since(p.owed)))
		}
	}
}

// silence needs the lock.
func (p *pulse) silence() time.Duration {
	if p.owed.IsZero() || p.held {
		return 0
	}
	return time.Since(p.owed)
}

// pingIsDue is true once in each silence, early enough for the answer to come before the call's time is up.
func (p *pulse) pingIsDue(timeout time.Duration) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	due := !p.pinged && p.silence() > timeout/4
	p.pinged = p.pinged || due
	return due
}

func (p *pulse) isHung(timeout time.Duration) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return p.pinged && p.silence() >= timeout || p.strikes >= maxStrikes
}

// heard is for a response, or a message that restarts the clock of a call. A line of a log is neither.
func (s *server) heard() { s.pulse.heard(s.find((*stream).awaitsResult) != nil) }

// ping takes any response for an answer, also the error of a server that does not know the method.
func (s *server) ping() {
	s.mu.Lock()
	s.lastID++
	request := mcp.RequestWithID(strconv.FormatInt(s.lastID, 10), mcp.MethodPing, "")
	s.mu.Unlock()
	_ = s.send(context.Background(), request) // It fails when the server has ended.
}

// every calls work until the server has ended.
func (s *server) every(interval time.Duration, work func()) {
	ticker := time.NewTicker(interval)
	defer ticker.Stop()
	for {
		select {
		case <-ticker.C:
			work()
		case <-s.stopped:
			return
		}
	}
}

// watchPulse ends a server that hangs.
func (p *Pool) watchPulse(s *server) {
	timeout := p.config.Timeout
	s.every(max(time.Millisecond, min(watchInterval, timeout/8)), func() {
		p.mu.Lock()
		p.dropIfHung(s)
		p.mu.Unlock()
		if s.pulse.pingIsDue(timeout) {
			go s.ping()
		}
	})
}

// dropIfHung needs the lock.
func (p *Pool) dropIfHung(s *server) {
	if !s.hasEnded() && s.pulse.isHung(p.config.Timeout) {
		s.log.Warn("the MCP server has stopped answering, and is ended", "subject", s.place.owner.Subject, "timeout", p.config.Timeout)
		p.drop(s, errHung)
	}
}

// watchOwner ends a server with its owner's session. A store that fails ends none, since it lets no call through either.
func (p *Pool) watchOwner(s *server, check enforce.SessionCheck) {
	s.every(watchInterval, func() {
		if ended, ok := errors.AsType[*seal.Error](check()); ok {
			p.remove(s, ended)
		}
	})
}
