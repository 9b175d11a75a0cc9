//go:build unix

package stdio

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/seal"
)

// shellServer does one thing at a time, and answers with its process id.
const shellServer = `while read -r line; do
	id=${line#*\"id\":}; id=${id%%[,\}]*}
	case $line in
	*notifications/*|*ignore*) continue;;
	*freeze*) exec sleep 300;;
	*babble*) while :; do echo "{\"method\":\"notifications/message\"}"; sleep 0.1; done;;
	*work*) for i in 1 2 3 4 5 6 7 8 9 10 11 12; do
		echo "{\"method\":\"notifications/progress\",\"params\":{\"progressToken\":1}}"; sleep 0.5
	done;;
	*slow*) sleep 2;;
	esac
	echo "{\"id\":$id,\"result\":$$}"
done`

type testPool struct {
	*Pool
	t *testing.T
}

func newTestPool(t *testing.T, config Config) testPool {
	t.Parallel()
	config.Line = "sh -c '" + shellServer + "'"
	pool, err := NewPool(config, slog.New(slog.DiscardHandler))
	testbed.Check(t, err)
	t.Cleanup(pool.Close)
	return testPool{pool, t}
}

func message(method string) string {
	return `{"id":1,"method":"` + method + `","params":{"_meta":{"progressToken":1}}}`
}

// open starts a session and its listening stream, which stays open.
func (p testPool) open(r Request) (stream io.ReadCloser, err error) {
	r.Method, r.Message = http.MethodPost, message("initialize")
	response, err := p.Do(p.t.Context(), r)
	if err != nil {
		return nil, err
	}
	testbed.Check(p.t, response.Body.Close())
	r.Method, r.Message, r.Session = http.MethodGet, "", response.Header.Get(mcp.SessionHeader)
	response, err = p.Do(p.t.Context(), r)
	testbed.Check(p.t, err)
	return response.Body, nil
}

// fill opens sessions, each for another execution, until one is refused.
func (p testPool) fill(tenant, name string) (opened int) {
	for ; opened < 100; opened++ {
		if _, err := p.open(Request{Owner: Owner{Tenant: tenant, Subject: name, Execution: fmt.Sprint(opened)}}); err != nil {
			wantReason(p.t, err, "tool_busy")
			break
		}
	}
	return opened
}

// ask makes a call without a session, and returns the response.
func (p testPool) ask(ctx context.Context, method string) (string, error) {
	response, err := p.Do(ctx, Request{Method: http.MethodPost, Message: message(method), Streams: method == "work"})
	if err != nil {
		return "", err
	}
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	return string(text), err
}

func (p testPool) identify() string {
	answer, err := p.ask(p.t.Context(), "who")
	testbed.Check(p.t, err)
	return answer
}

func wantReason(t *testing.T, err error, reason string) {
	t.Helper()
	if refusal, ok := errors.AsType[*seal.Error](err); !ok || refusal.Reason != reason {
		t.Fatalf("got %v, want %s", err, reason)
	}
}

func TestSubjectsShareThePoolEvenly(t *testing.T) {
	p := newTestPool(t, Config{Processes: 6})
	for _, c := range []struct {
		tenant, name string
		want         int
	}{{"", "first", 6}, {"", "second", 3}, {"", "first", 0}, {"other", "first", 2}, {"", "fourth", 1}} {
		if got := p.fill(c.tenant, c.name); got != c.want {
			t.Fatalf("%+v got %d processes", c, got)
		}
	}
}

func TestAHeavySubjectCannotTakeAnothersOnlyProcess(t *testing.T) {
	p := newTestPool(t, Config{Processes: 4})
	before := p.identify()
	if got := p.fill("", "heavy"); got != 3 || p.identify() != before {
		t.Errorf("the heavy subject got %d processes of 4", got)
	}
}

func TestAServerEndsWithItsOwnersSessionAndNotWithTheStore(t *testing.T) {
	p := newTestPool(t, Config{})
	var checks atomic.Int32
	stream, err := p.open(Request{Check: func() error {
		if checks.Add(1) == 1 {
			return errors.New("the store is down")
		}
		return seal.Errorf(seal.SessionInactive, "session_revoked", "revoked")
	}})
	testbed.Check(t, err)
	_, err = io.ReadAll(stream)
	wantReason(t, err, "session_revoked")
}

func TestAHungServerIsReplaced(t *testing.T) {
	for _, how := range []string{"freeze", "babble"} {
		t.Run(how, func(t *testing.T) {
			p := newTestPool(t, Config{Timeout: 3 * time.Second})
			before := p.identify()
			ctx, cancel := context.WithTimeout(t.Context(), testbed.Patience)
			defer cancel()
			_, err := p.ask(ctx, how)
			wantReason(t, err, "tool_timeout")
			if p.identify() == before {
				t.Error("the same process answers")
			}
		})
	}
}

func TestAServerAtWorkIsKept(t *testing.T) {
	for _, method := range []string{"slow", "work"} {
		t.Run(method, func(t *testing.T) {
			p := newTestPool(t, Config{Timeout: 5 * time.Second})
			before := p.identify()
			answer, err := p.ask(t.Context(), method)
			if err != nil || !strings.Contains(answer, before) || p.identify() != before {
				t.Errorf("got %q, %v; want %q", answer, err, before)
			}
		})
	}
}

func TestAServerThatAnswersOnlyPingsIsReplacedAtTheThirdTimeout(t *testing.T) {
	p := newTestPool(t, Config{Timeout: time.Hour})
	before := p.identify()
	for _, timeouts := range []int{2, 2, 3} {
		for range timeouts {
			ctx, cancel := context.WithTimeoutCause(t.Context(), 10*time.Millisecond, ErrSilent)
			_, _ = p.ask(ctx, "ignore")
			cancel()
		}
		if kept := p.identify() == before; kept != (timeouts < maxTimeouts) {
			t.Fatalf("after %d timeouts, kept is %v", timeouts, kept)
		}
	}
}
