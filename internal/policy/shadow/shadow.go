// Package shadow judges live calls again by a candidate bundle, and records where it disagrees.
// It runs off the answer's path and touches no limit.
package shadow

import (
	"context"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
	"github.com/seal-pdp/seal-pdp/rego"
)

const (
	// The queue has at most maxCalls calls, whose envelopes add up to at most maxBytes.
	maxCalls = 4096
	maxBytes = 32 << 20
	// maxRecent is how many disagreements the report lists.
	maxRecent = 100
	// drainTime is how long Close goes on with the calls that wait.
	drainTime = time.Second
)

// Candidate yields the bundle on trial.
type Candidate interface {
	Current() *bundles.Bundle
	Status() bundles.Status
}

// Call is a call that the live bundle has judged.
type Call struct {
	RequestID string
	Question  rego.Question
	Live      audit.Outcome
	// Size is the length of the envelope, which the question keeps in memory.
	Size int
}

// Counts says what became of the calls that were offered.
type Counts struct {
	Agreed uint64 `json:"agreed"`
	// WouldAllow and WouldDeny count disagreements. A hold lies between a denial and an allow.
	WouldAllow uint64 `json:"would_allow"`
	WouldDeny  uint64 `json:"would_deny"`
	Dropped    uint64 `json:"dropped"`
}

// Disagreement is a call that the two bundles answer differently.
type Disagreement struct {
	Time      time.Time     `json:"time"`
	RequestID string        `json:"request_id"`
	Subject   string        `json:"subject"`
	Context   string        `json:"context"`
	Tool      string        `json:"tool"`
	Live      audit.Outcome `json:"live"`
	Shadow    audit.Outcome `json:"shadow"`
}

// Report covers the time since the candidate was last loaded.
type Report struct {
	Bundle bundles.Status `json:"bundle"`
	Counts
	Queued int `json:"queued"`
	// Recent has the newest first.
	Recent []Disagreement `json:"recent"`
}

// Shadow has one worker, so it takes at most one core from live traffic.
type Shadow struct {
	candidate Candidate
	audit     audit.Sink
	log       *slog.Logger
	faultLog  rate.Sometimes

	queue       chan Call
	queuedBytes atomic.Int64
	stop        func()

	mu sync.Mutex
	// total is since the start; trial and recent are since the load of onTrial.
	total, trial Counts
	onTrial      *bundles.Bundle
	recent       []Disagreement
}

// Start judges what it is offered until [Shadow.Close].
func Start(candidate Candidate, sink audit.Sink, log *slog.Logger) *Shadow {
	s := &Shadow{
		candidate: candidate, audit: sink, log: log, faultLog: rate.Sometimes{Interval: time.Second},
		queue: make(chan Call, maxCalls),
	}
	s.stop = periodic.Go(s.run)
	return s
}

// Offer never waits for room: a call that does not fit is dropped, and counted.
func (s *Shadow) Offer(call Call) {
	if s.queuedBytes.Add(int64(call.Size)) <= maxBytes {
		select {
		case s.queue <- call:
			return
		default:
		}
	}
	s.queuedBytes.Add(-int64(call.Size))
	s.count(nil, nil, func(c *Counts) { c.Dropped++ })
}

// Close judges the waiting calls for a moment longer, and stops.
func (s *Shadow) Close() error {
	s.stop()
	return nil
}

func (s *Shadow) run(ctx context.Context) {
	for ctx.Err() == nil {
		select {
		case call := <-s.queue:
			s.judge(call)
		case <-ctx.Done():
		}
	}
	for end := time.Now().Add(drainTime); len(s.queue) > 0 && time.Now().Before(end); {
		s.judge(<-s.queue)
	}
}

func (s *Shadow) judge(call Call) {
	defer func() {
		s.queuedBytes.Add(-int64(call.Size))
		// A candidate must not be able to end the server. The value may contain what the caller sent.
		if cause := recover(); cause != nil {
			s.count(nil, nil, func(c *Counts) { c.Dropped++ })
			s.faultLog.Do(func() { s.log.Error("the shadow bundle panicked", "type", fmt.Sprintf("%T", cause)) })
		}
	}()
	bundle, q := s.candidate.Current(), &call.Question
	verdict := bundle.Policy.Evaluate(context.Background(), *q)
	outcome := audit.NewOutcome(verdict.Denial, verdict.Held, verdict.Rule, bundle.Revision)
	if outcome.Decision == call.Live.Decision {
		s.count(bundle, nil, func(c *Counts) { c.Agreed++ })
		return
	}
	err := s.audit.Write(&audit.Record{
		Event: audit.ShadowDisagreed, RequestID: call.RequestID, Tool: q.Call.Tool, Method: q.Call.Method,
		Subject: q.Caller.Subject, Context: q.Caller.Context, Execution: q.Caller.Execution, Tenant: q.Caller.Tenant,
		Live: &call.Live, Shadow: &outcome, Dispensable: call.Live.Decision != audit.Allow,
	})
	if err != nil {
		s.faultLog.Do(func() { s.log.Error("a shadow disagreement could not be recorded", "error", err) })
	}
	// Without copies, these texts would keep whole envelopes in memory.
	found := &Disagreement{
		Time: q.Now.UTC(), RequestID: call.RequestID, Live: call.Live, Shadow: outcome,
		Subject: strings.Clone(q.Caller.Subject), Context: strings.Clone(q.Caller.Context), Tool: strings.Clone(q.Call.Tool),
	}
	s.count(bundle, found, func(c *Counts) {
		if outcome.Opens(call.Live) {
			c.WouldAllow++
		} else {
			c.WouldDeny++
		}
	})
}

// count applies add to the totals, and to the trial unless judge, when given, has been replaced.
func (s *Shadow) count(judge *bundles.Bundle, found *Disagreement, add func(*Counts)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	add(&s.total)
	s.followCandidate()
	if judge != nil && judge != s.onTrial {
		return
	}
	add(&s.trial)
	if found != nil {
		s.recent = slices.Insert(s.recent[:min(len(s.recent), maxRecent-1)], 0, *found)
	}
}

func (s *Shadow) followCandidate() {
	if current := s.candidate.Current(); current != s.onTrial {
		s.onTrial = current
		s.trial, s.recent = Counts{}, nil
	}
}

// Totals counts since the start, across candidates.
func (s *Shadow) Totals() Counts {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.total
}

// Report describes the current candidate's trial.
func (s *Shadow) Report() Report {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.followCandidate()
	return Report{Bundle: s.candidate.Status(), Counts: s.trial, Queued: len(s.queue), Recent: append([]Disagreement{}, s.recent...)}
}
