package stdio

import (
	"time"

	"github.com/seal-pdp/seal-pdp/internal/transport/enforce"
)

// idleGrace is how long an idle session is safe from being ended merely because it is idle.
const idleGrace = time.Minute

var errEvicted = enforce.ToolFailed("the MCP server's process was ended to make room, since its subject had more than its share " +
	"of --upstream-processes; send 'initialize' to start another session")

// subject is what the pool is shared among. A caller cannot get another by starting sessions or children.
type subject struct{ tenant, name string }

func (o Owner) subject() subject { return subject{o.Tenant, o.Subject} }

// makeRoom reports whether owner may start a server, and evicts another if that is needed. It needs the lock.
func (p *Pool) makeRoom(owner Owner) bool {
	if p.tooManyEnding(owner.subject()) {
		return false
	}
	perSubject, owned := map[subject]int{}, 0
	for key := range p.servers {
		perSubject[key.owner.subject()]++
		if key.owner == owner {
			owned++
		}
	}
	var victim *server
	switch {
	case owned >= p.ownerLimit():
		// An execution leaves room for the others of its subject.
	case len(p.servers) < p.config.Processes:
		return true
	default:
		victim = p.leastUsed(func(s *server) bool { return s.isSpareFor(owner, perSubject) })
		if victim == nil {
			victim = p.overShare(perSubject, perSubject[owner.subject()])
		}
	}
	if victim == nil {
		victim = p.leastUsed(func(s *server) bool { return s.key.owner == owner && s.users == 0 })
	}
	if victim == nil {
		return false
	}
	p.drop(victim, errEvicted)
	return true
}

func (p *Pool) ownerLimit() int { return max(2, p.config.Processes/4) }

// tooManyEnding bounds the processes that have been told to end and have yet to. A subject with many
// of them is refused first, so that it cannot use up the bound.
func (p *Pool) tooManyEnding(asking subject) bool {
	all, own := 0, 0
	for s := range p.alive {
		if p.servers[s.key] == s {
			continue
		}
		all++
		if s.key.owner.subject() == asking {
			own++
		}
	}
	return all >= 2*p.config.Processes || all >= p.config.Processes && own >= p.ownerLimit()
}

// isSpareFor reports whether the server is idle, and its owner would miss it less than asking needs it.
func (s *server) isSpareFor(asking Owner, perSubject map[subject]int) bool {
	owner, idleLong := s.key.owner.subject(), time.Since(s.used) > idleGrace
	switch {
	case s.users > 0:
		return false
	case owner == asking.subject(), perSubject[owner] > perSubject[asking.subject()]:
		return idleLong || s.key.session == ""
	}
	return idleLong && perSubject[owner] > 1
}

// overShare returns a server of the subject that has the most, busy or not, if that subject would still
// have as many as the one that asks. So two subjects never take a process back and forth.
func (p *Pool) overShare(perSubject map[subject]int, own int) *server {
	most := 0
	for _, count := range perSubject {
		most = max(most, count)
	}
	if most < own+2 {
		return nil
	}
	return p.leastUsed(func(s *server) bool { return perSubject[s.key.owner.subject()] == most })
}

// leastUsed returns the matching server whose end does the least harm, or nil.
func (p *Pool) leastUsed(matches func(*server) bool) (found *server) {
	var least activity
	for _, s := range p.servers {
		if !matches(s) {
			continue
		}
		if now := s.activity(); found == nil || now < least || now == least && s.used.Before(found.used) {
			found, least = s, now
		}
	}
	return found
}

type activity int

const (
	idle activity = iota
	listening
	working
)

// activity needs the pool's lock.
func (s *server) activity() activity {
	switch {
	case s.users == 0:
		return idle
	case s.find((*stream).awaitsResult) == nil:
		return listening
	}
	return working
}
