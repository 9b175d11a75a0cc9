// Package stdio puts a stdio MCP server behind MCP's streamable HTTP transport.
//
// A stdio server has one client, so each MCP session gets a process of its own, and so does each
// caller that opens no session. No process ever serves two callers.
package stdio

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os/exec"
	"strings"
	"sync"
	"time"

	"mvdan.cc/sh/v3/expand"
	"mvdan.cc/sh/v3/syntax"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/internal/mcp/proctree"
	"github.com/seal-pdp/seal-pdp/internal/transport/enforce"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	// DefaultProcesses is how many servers may run at once.
	DefaultProcesses = 32
	// idleLifetime ends the server of a client that left without closing its session.
	idleLifetime = 30 * time.Minute
)

// Config says what to run.
type Config struct {
	// Line is the command, quoted as for a shell. No shell runs it.
	Line      string
	Processes int
	// SecretVariable is the environment variable in which a server gets its credential.
	SecretVariable string
	// Timeout is how long a call may go without a message. With zero, no server counts as hung.
	Timeout time.Duration
}

// Owner is a verified caller.
type Owner struct{ Tenant, Subject, Context, Execution string }

// Request is an allowed request of the streamable HTTP transport.
type Request struct {
	// Method is POST, GET or DELETE, and Message the body of a POST.
	Method, Message string
	// Session is the Mcp-Session-Id, if there is one.
	Session string
	Owner   Owner
	// Check is set where the owner has a session, with which its servers end.
	Check enforce.SessionCheck
	// Streams is set when the caller can read server-sent events.
	Streams bool
	Secret  string
}

// serverKey identifies a server: by its owner and MCP session or, without a session, by its owner alone.
type serverKey struct {
	owner   Owner
	session string
}

// Pool starts servers as they are needed. It is safe for concurrent use.
type Pool struct {
	config     Config
	argv       []string
	log        *slog.Logger
	supervisor *proctree.Supervisor

	mu      sync.Mutex
	servers map[serverKey]*server
	closed  bool
	running sync.WaitGroup
	// alive also has the servers that have been told to end and have yet to.
	alive map[*server]bool
}

// NewPool checks that the command can be found. It starts nothing.
func NewPool(config Config, log *slog.Logger) (*Pool, error) {
	argv, err := split(config.Line)
	if err != nil {
		return nil, err
	}
	if _, err := exec.LookPath(argv[0]); err != nil {
		return nil, err
	}
	config.Processes = cmp.Or(config.Processes, DefaultProcesses)
	return &Pool{
		config: config, argv: argv, log: log, supervisor: proctree.NewSupervisor(log),
		servers: map[serverKey]*server{}, alive: map[*server]bool{},
	}, nil
}

func split(line string) ([]string, error) {
	var words []*syntax.Word
	for word, err := range syntax.NewParser().WordsSeq(strings.NewReader(line)) {
		if err != nil {
			return nil, fmt.Errorf("want one command with its arguments, or sh -c '…' for more: %w", err)
		}
		words = append(words, word)
	}
	argv, err := expand.Fields(&expand.Config{Env: expand.ListEnviron(inherited()...), NoUnset: true}, words...)
	if err == nil && len(argv) == 0 {
		err = errors.New("the command is empty")
	}
	return argv, err
}

// Close ends every server and waits until they are gone.
func (p *Pool) Close() {
	p.mu.Lock()
	p.closed = true
	for _, s := range p.servers {
		p.drop(s, errEnded)
	}
	p.mu.Unlock()
	p.running.Wait()
	p.supervisor.Close()
}

// ErrSilent is the cause with which a caller cancels a call that has had no message for [Config.Timeout].
var ErrSilent = errors.New("the tool was silent")

// Do answers as an HTTP MCP server would. The response's body must be closed.
func (p *Pool) Do(ctx context.Context, r Request) (*http.Response, error) {
	message, _ := jsontree.Parse(r.Message)
	method := message.Get("method").Text()
	key := serverKey{r.Owner, r.Session}
	switch {
	case r.Method != http.MethodPost && r.Session == "":
		return invalidRequest(http.StatusMethodNotAllowed, "a GET or a DELETE needs the Mcp-Session-Id that 'initialize' returned"), nil
	case r.Method == http.MethodPost && method == "" && !message.Get("id").IsSet():
		return invalidRequest(http.StatusBadRequest, "the payload is no JSON-RPC message"), nil
	case method == mcp.MethodInitialize && !message.Get("id").IsSet():
		return invalidRequest(http.StatusBadRequest, "'initialize' needs an id"), nil
	case method == mcp.MethodInitialize:
		key.session = rand.Text()
	}
	s, err := p.acquire(key, &r, key.session == "" || method == mcp.MethodInitialize)
	if err != nil {
		return nil, err
	}
	if s == nil {
		return invalidRequest(http.StatusNotFound, "the MCP session has ended; send 'initialize' to start another"), nil
	}
	var response *http.Response
	switch r.Method {
	case http.MethodGet:
		response = s.listen(ctx)
	case http.MethodDelete:
		p.remove(s, errEnded)
		response = empty(http.StatusOK)
	default:
		response, err = s.post(ctx, message, r.Streams)
	}
	if err != nil {
		p.release(s)
		if method == mcp.MethodInitialize {
			p.remove(s, errEnded)
		}
		return nil, err
	}
	if method == mcp.MethodInitialize {
		response.Header.Set(mcp.SessionHeader, key.session)
	}
	response.Body = &closing{response.Body, sync.OnceFunc(func() { p.release(s) })}
	return response, nil
}

// acquire returns the server with a key, or nil if there is none and none is to be started.
func (p *Pool) acquire(key serverKey, r *Request, mayStart bool) (*server, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	s := p.servers[key]
	if s != nil {
		p.dropIfHung(s)
	}
	// A server without a session has nothing to lose, so it follows a rotated credential.
	if s != nil && (s.hasEnded() || key.session == "" && s.secret != r.Secret && s.users == 0) {
		p.drop(s, errEnded)
		s = nil
	}
	if s == nil {
		if !mayStart {
			return nil, nil
		}
		if p.closed || !p.makeRoom(key.owner) {
			return nil, seal.Errorf(seal.ExecutionFailed, "tool_busy",
				"no more MCP servers can be started now; close a session or try again later, or raise --upstream-processes")
		}
		var err error
		s, err = p.start(key, r)
		if err != nil {
			return nil, err
		}
		p.servers[key] = s
	}
	s.users++
	return s, nil
}

func (p *Pool) release(s *server) {
	p.mu.Lock()
	defer p.mu.Unlock()
	s.users--
	s.used = time.Now()
	if p.servers[s.key] == s {
		s.idle.Reset(idleLifetime)
	}
}

func (p *Pool) start(key serverKey, r *Request) (*server, error) {
	child, err := startProcess(p.supervisor, p.argv, p.config.SecretVariable, r.Secret, p.log)
	if err != nil {
		return nil, err
	}
	s := newServer(child, key, r.Secret)
	s.idle = time.AfterFunc(idleLifetime, func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		if s.users == 0 {
			p.drop(s, errEnded)
		}
	})
	p.alive[s] = true
	p.running.Go(func() {
		s.read()
		p.remove(s, errEnded)
		child.wait()
		p.mu.Lock()
		defer p.mu.Unlock()
		delete(p.alive, s)
	})
	if p.config.Timeout > 0 {
		go p.watchHealth(s)
	}
	if r.Check != nil {
		go p.watchOwner(s, r.Check)
	}
	return s, nil
}

func (p *Pool) remove(s *server, cause error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	p.drop(s, cause)
}

// drop ends a server, whose open calls fail with cause. It needs the lock.
func (p *Pool) drop(s *server, cause error) {
	if p.servers[s.key] == s {
		delete(p.servers, s.key)
	}
	s.idle.Stop()
	s.stop(cause)
}
