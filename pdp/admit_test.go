package pdp

import (
	"bytes"
	"context"
	"crypto/ed25519"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/overload"
	"github.com/seal-pdp/seal-pdp/internal/policy/scan"
)

// another registers one more session with the fixture's Point.
func (f *fixture) another(execution, subject string) *fixture {
	public, private, err := ed25519.GenerateKey(nil)
	check(f.tb, err)
	token, err := f.Register(f.tb.Context(), Session{Execution: execution, Subject: subject, Context: "test", PublicKey: public})
	check(f.tb, err)
	return &fixture{Point: f.Point, tb: f.tb, key: private, token: token}
}

// hurried has a deadline that is always near and never passes, so a wait ends at once on any machine.
type hurried struct{ context.Context }

func (hurried) Deadline() (time.Time, bool) { return time.Now().Add(2 * time.Millisecond), true }

// occupy stands in for slow calls: it takes cores for the caller until it gets no more.
func (f *fixture) occupy(caller overload.Caller) {
	for held := 0; ; held++ {
		turn, err := f.parts.Gate.AwaitCore(hurried{f.tb.Context()}, caller)
		if err != nil {
			return
		}
		f.tb.Cleanup(turn.End)
		if held > runtime.GOMAXPROCS(0)+1000 {
			f.tb.Fatal("one caller can take cores without end")
		}
		time.Sleep(time.Millisecond) // Time is what makes it costly.
	}
}

func (f *fixture) wantShed(ctx context.Context, body []byte, reason string) {
	f.tb.Helper()
	if d := f.Decide(ctx, Request{Body: body}); d.Code != 3002 || d.Reason != reason {
		f.tb.Errorf("got %d %s, want 3002 %s", d.Code, d.Reason, reason)
	}
}

func largeArguments() string { return `{"text":"` + strings.Repeat("a", overload.SmallEnvelope) + `"}` }

func TestASubjectOverItsShareIsShedInEverySessionAndAlone(t *testing.T) {
	for _, scanner := range []*scan.Scanner{nil, {}} {
		f := newFixture(t)
		f.parts.Scanner = scanner
		sibling, stranger := f.another("second", "agent"), f.another("third", "stranger")
		f.occupy(overload.Caller{Subject: "agent"})

		body := f.sign("echo", `{}`)
		f.wantShed(hurried{t.Context()}, body, "over_share")
		f.wantShed(hurried{t.Context()}, sibling.sign("echo", largeArguments()), "over_share")
		gone, leave := context.WithCancel(t.Context())
		leave()
		f.wantShed(gone, f.sign("echo", `{}`), "caller_gone")
		// The checks of who sent it come first, as ever.
		f.want(body, 1003, "replay")
		stranger.want(stranger.sign("echo", largeArguments()), 0, "")
	}
}

func TestLargeUnverifiedEnvelopesDrawOnAShareOfTheirOwn(t *testing.T) {
	f := newFixture(t)
	stranger := f.another("second", "stranger")
	f.occupy(overload.Caller{Tenant: "seal", Unverified: true})
	f.wantShed(hurried{t.Context()}, bytes.Repeat([]byte("["), 2*overload.SmallEnvelope), "overloaded")
	f.want(f.sign("echo", largeArguments()), 0, "")

	// This is what a flood under a stolen token does.
	f.occupy(overload.Caller{Subject: "agent", Unverified: true})
	f.wantShed(hurried{t.Context()}, f.sign("echo", largeArguments()), "overloaded")
	f.want(f.sign("echo", `{}`), 0, "")
	stranger.want(stranger.sign("echo", largeArguments()), 0, "")
}

func TestWhoeverFillsTheGateDoesNotShutOutTheRest(t *testing.T) {
	const limit = 16
	f := newFixture(t)
	stranger := f.another("second", "stranger")
	f.parts.Gate = overload.New(limit)
	for range limit {
		f.parts.Gate.Enter(1)
	}
	f.parts.Gate.Enter(1)
	if !f.parts.Gate.EnterReserve(overload.Caller{Subject: "agent", Unverified: true}, 1) {
		t.Fatal("the reserve is full")
	}
	f.wantShed(t.Context(), f.sign("echo", `{}`), "overloaded")
	for range 2 * limit {
		stranger.want(stranger.sign("echo", `{}`), 0, "")
	}
}
