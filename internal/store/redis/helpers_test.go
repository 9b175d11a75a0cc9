package redis_test

import (
	"bytes"
	"crypto/rand"
	"io"
	"log/slog"
	"net"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/internal/dev/sessiontest"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/store/redis"
)

// replica is one process's view of Redis.
type replica struct {
	*redis.Client
	session.Store

	t       *testing.T
	options redis.Options
	log     lockedBuffer
}

type lockedBuffer struct {
	mu   sync.Mutex
	text bytes.Buffer
}

func (b *lockedBuffer) Write(data []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(data)
}

func (b *lockedBuffer) has(text string) bool {
	b.mu.Lock()
	defer b.mu.Unlock()
	return strings.Contains(b.text.String(), text)
}

func join(t *testing.T, url string) *replica {
	t.Helper()
	r, err := tryJoin(t, redis.Settings{URL: url, Timeout: testbed.Patience}, "")
	testbed.Check(t, err)
	return r
}

func tryJoin(t *testing.T, settings redis.Settings, memory string) (r *replica, err error) {
	if memory == "" {
		memory = filepath.Join(t.TempDir(), "redis.json")
	}
	r = &replica{t: t}
	r.options = redis.Options{
		Settings: settings, Memory: memory, Log: slog.New(slog.NewTextHandler(&r.log, nil)),
	}
	if r.Client, err = redis.Open(r.options); err != nil {
		return nil, err
	}
	t.Cleanup(func() { r.Client.Close() })
	r.Store = session.NewShared(r.Client)
	return r, nil
}

// apart gives an address a prefix of its own, which makes it an empty store.
func apart(url string) string {
	if strings.Contains(url, "?") {
		return url + "&prefix=" + rand.Text()
	}
	return url + "?prefix=" + rand.Text()
}

func (r *replica) register(execution string, ancestors ...string) *session.Session {
	r.t.Helper()
	draft := sessiontest.Sample(execution, time.Now(), ancestors...)
	draft.ExpiresAt = draft.ExpiresAt.Add(-time.Duration(len(ancestors)) * 5 * time.Minute) // within its parent's life
	s, err := r.Create(r.t.Context(), draft)
	testbed.Check(r.t, err)
	return s
}

// fresh returns a new envelope with the token that s was registered with.
func fresh(s *session.Session) session.Envelope {
	e := session.Envelope{Timestamp: time.Now().Unix(), TokenIssued: s.CreatedAt}
	_, _ = rand.Read(e.Digest[:])
	return e
}

func (r *replica) admit(s *session.Session, e session.Envelope, want string) {
	r.t.Helper()
	expect(r.t, r.Admit(r.t.Context(), s, e), want)
}

func (r *replica) awaitReady(want bool) {
	r.t.Helper()
	testbed.Eventually(r.t, "readiness to change", func() bool { return (r.Ready() == nil) == want })
}

func expect(t *testing.T, err error, want string) {
	t.Helper()
	if got := sessiontest.Reason(err); got != want {
		t.Fatalf("got %q, want %q", got, want)
	}
}

// relay stands between a client and Redis, and can meddle with the round trips whose request holds a word.
type relay struct {
	url string

	mu      sync.Mutex
	word    string
	trips   int
	onReply func() (deliver bool)
}

func startRelay(t *testing.T, server *testbed.Redis) *relay {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	testbed.Check(t, err)
	t.Cleanup(func() { listener.Close() })
	r := &relay{url: "redis://" + listener.Addr().String()}
	go func() {
		for {
			client, err := listener.Accept()
			if err != nil {
				return
			}
			go r.serve(client, server.Address)
		}
	}()
	return r
}

// watch starts a new count, and calls onReply, if given, when the reply to a counted request begins.
func (r *relay) watch(word string, onReply func() bool) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.word, r.trips, r.onReply = word, 0, onReply
}

func (r *relay) count() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.trips
}

type writerFunc func([]byte) (int, error)

func (f writerFunc) Write(data []byte) (int, error) { return f(data) }

func (r *relay) serve(client net.Conn, address string) {
	defer client.Close()
	server, err := net.Dial("tcp", address)
	if err != nil {
		return
	}
	var asked []byte // since the last reply; guarded by r.mu
	go func() {
		defer server.Close()
		_, _ = io.Copy(writerFunc(func(data []byte) (int, error) {
			r.mu.Lock()
			asked = append(asked, data...)
			r.mu.Unlock()
			return server.Write(data)
		}), client)
	}()
	_, _ = io.Copy(writerFunc(func(data []byte) (int, error) {
		r.mu.Lock()
		counted, onReply := r.word != "" && bytes.Contains(asked, []byte(r.word)), r.onReply
		if asked = nil; counted {
			r.trips++
		}
		r.mu.Unlock()
		if counted && onReply != nil && !onReply() {
			return 0, io.ErrClosedPipe
		}
		return client.Write(data)
	}), server)
}

func partitionTag(execution string) string { return redis.PartitionOf(execution).Tag() }
