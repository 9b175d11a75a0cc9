package shadow

import (
	"errors"
	"log/slog"
	"sync/atomic"
	"testing"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/dev/policygen"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

type swappable struct{ atomic.Pointer[bundles.Bundle] }

func (s *swappable) Current() *bundles.Bundle { return s.Load() }
func (*swappable) Status() bundles.Status     { return bundles.Status{} }

type sinkFunc func(*audit.Record) error

func (f sinkFunc) Write(r *audit.Record) error { return f(r) }

func granting(t *testing.T, tool string) *bundles.Bundle {
	t.Helper()
	return policygen.Load(t, map[string]string{"contexts/c.yaml": "{name: c, capabilities: [{tool_pattern: " + tool + "}]}"})
}

func start(t *testing.T, sink audit.Sink) (*Shadow, *swappable) {
	t.Helper()
	candidate := &swappable{}
	candidate.Store(granting(t, "granted"))
	s := Start(candidate, sink, slog.New(slog.DiscardHandler))
	t.Cleanup(func() { s.Close() })
	return s, candidate
}

func callOf(t *testing.T, tool, live string) Call {
	t.Helper()
	return Call{Question: policygen.Question(t, "c", "", tool, policygen.Object{}), Live: audit.Outcome{Decision: live}}
}

func TestANewCandidateStartsANewTrial(t *testing.T) {
	t.Parallel()
	s, candidate := start(t, sinkFunc(func(*audit.Record) error { return errors.New("the disk is full") }))
	for range maxRecent {
		s.Offer(callOf(t, "other", audit.Allow))
	}
	s.Offer(callOf(t, "other", audit.Deny))
	s.Offer(callOf(t, "other", audit.Hold))
	s.Offer(callOf(t, "granted", audit.Hold))
	want := Counts{Agreed: 1, WouldAllow: 1, WouldDeny: maxRecent + 1}
	testbed.Eventually(t, "every call to be judged", func() bool { return s.Report().Counts == want })
	if recent := s.Report().Recent; len(recent) != maxRecent || recent[0].Tool != "granted" {
		t.Errorf("got %d disagreements, the first %+v; want %d, newest first", len(recent), recent[0], maxRecent)
	}
	candidate.Store(granting(t, "other"))
	if report := s.Report(); report.Counts != (Counts{}) || len(report.Recent) != 0 || s.Totals() != want {
		t.Errorf("got %+v and the totals %+v", report, s.Totals())
	}
}

func TestAStuckShadowDropsCallsAndHoldsUpNone(t *testing.T) {
	t.Parallel()
	stuck, release := make(chan struct{}), make(chan struct{})
	s, _ := start(t, sinkFunc(func(*audit.Record) error {
		close(stuck)
		<-release
		return nil
	}))
	defer close(release)
	s.Offer(callOf(t, "other", audit.Allow))
	<-stuck
	call := callOf(t, "granted", audit.Allow)
	s.Offer(Call{Size: maxBytes + 1})
	for range maxCalls + 2 {
		s.Offer(call)
	}
	if report := s.Report(); report.Dropped != 3 || report.Queued != maxCalls {
		t.Errorf("got %+v, want a full queue and 3 dropped", report)
	}
}

func TestTheShadowOutlivesAPanic(t *testing.T) {
	t.Parallel()
	s, _ := start(t, sinkFunc(func(*audit.Record) error { panic("a fault") }))
	s.Offer(callOf(t, "other", audit.Allow))
	s.Offer(callOf(t, "granted", audit.Allow))
	testbed.Eventually(t, "the next call to be judged", func() bool { return s.Totals() == Counts{Agreed: 1, Dropped: 1} })
}
