package audit

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"
)

const (
	reportEvery = 10 * time.Second
	// maxReasons and maxReason bound the size of a report.
	maxReasons = 32
	maxReason  = 40
)

// owner is whose records a budget pays for. All sessions of a subject have one owner.
type owner struct{ tenant, subject string }

func ownerOf(record *Record) owner {
	return owner{record.Tenant, cmp.Or(record.RootSubject, record.Subject)}
}

// clone copies the names, which would otherwise keep a whole request in memory.
func (o owner) clone() owner { return owner{strings.Clone(o.tenant), strings.Clone(o.subject)} }

// sampler limits the bytes that any one caller can add to the log, and counts what it leaves out.
type sampler struct {
	omitted atomic.Uint64

	mu sync.Mutex
	// Unverified requests with a good token have half of the rate to themselves, so that plain garbage
	// cannot hide them. Those that name one subject can take half of that.
	anonymous, withToken, claimed *budgets
	// dispensable and allowed are of verified subjects. allowed is nil without [Settings.AllowedRate].
	dispensable, allowed *budgets
	// counts are by reason. Those of unverified requests have the zero owner.
	counts map[owner]map[string]int
}

func newSampler(s Settings) *sampler {
	unverified := allowanceOf(s.UnverifiedRate).within(s.MaxSize)
	sampler := &sampler{
		anonymous: newBudgets(unverified.half()), withToken: newBudgets(unverified.half()), claimed: newBudgets(unverified.half().half()),
		dispensable: newBudgets(allowanceOf(s.SubjectRate).within(s.MaxSize)),
		counts:      map[owner]map[string]int{},
	}
	if s.AllowedRate > 0 {
		sampler.allowed = newBudgets(allowanceOf(s.AllowedRate))
	}
	return sampler
}

// admit charges a record to its budget, and reports whether it is to be written.
func (s *sampler) admit(record *Record, size int) bool {
	if !record.Unverified && !record.Dispensable && (s.allowed == nil || record.Event != ToolCallAuthorized) {
		return true
	}
	now := time.Now()
	who, cost := ownerOf(record), float64(size+meanEntry)
	s.mu.Lock()
	defer s.mu.Unlock()
	switch {
	case record.Unverified:
		if s.admitUnverified(record, cost, now) {
			return true
		}
		who = owner{}
	case !record.Dispensable:
		s.allowed.spend(who, cost, now)
		return true
	case s.dispensable.left(who, now) > 0:
		s.dispensable.spend(who, cost, now)
		return true
	}
	s.omitted.Add(1)
	s.count(who, cmp.Or(record.Reason, string(record.Event)), 1)
	return false
}

// admitUnverified opens a budget for a claimed subject only with a record that is written, which bounds their number.
func (s *sampler) admitUnverified(record *Record, cost float64, now time.Time) bool {
	pool, who := s.anonymous, ownerOf(record)
	if record.TokenID != "" {
		pool = s.withToken
	}
	if pool.left(owner{}, now) < cost || pool == s.withToken && s.claimed.left(who, now) <= 0 {
		return false
	}
	pool.spend(owner{}, cost, now)
	if pool == s.withToken {
		s.claimed.spend(who, cost, now)
	}
	return true
}

func (s *sampler) count(who owner, reason string, count int) {
	reasons := s.counts[who]
	if reasons == nil {
		reasons = map[string]int{}
		s.counts[who.clone()] = reasons
	}
	if reason == "" || len(reason) > maxReason || reasons[reason] == 0 && len(reasons) >= maxReasons {
		reason = "other"
	}
	reasons[reason] += count
}

// Overdrawn returns how long a subject has to wait before [Settings.AllowedRate] has room for another allowed call.
func (l *Log) Overdrawn(tenant, subject string) time.Duration {
	if l == nil || l.sampler.allowed == nil {
		return 0
	}
	s := l.sampler
	s.mu.Lock()
	defer s.mu.Unlock()
	owed := max(0, -s.allowed.left(owner{tenant, subject}, time.Now()))
	return time.Duration(owed / s.allowed.perSecond * float64(time.Second))
}

// reportOmitted writes the counts to the log, or keeps them for the next time.
func (l *Log) reportOmitted() {
	s := l.sampler
	s.mu.Lock()
	counts := s.counts
	s.counts = map[owner]map[string]int{}
	for _, b := range []*budgets{s.claimed, s.dispensable, s.allowed} {
		b.forgetFull(time.Now())
	}
	s.mu.Unlock()
	for who, reasons := range counts {
		if l.Write(reportOf(who, reasons)) == nil {
			continue
		}
		s.mu.Lock()
		for reason, count := range reasons {
			s.count(who, reason, count)
		}
		s.mu.Unlock()
	}
}

func reportOf(who owner, reasons map[string]int) *Record {
	report := &Record{Event: RequestsOmitted, Tenant: who.tenant, Subject: who.subject}
	var parts []string
	for _, reason := range slices.Sorted(maps.Keys(reasons)) {
		report.Count += reasons[reason]
		parts = append(parts, fmt.Sprintf("%s=%d", reason, reasons[reason]))
	}
	report.Detail = strings.Join(parts, " ")
	return report
}
