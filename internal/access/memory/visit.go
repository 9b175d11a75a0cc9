package memory

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"
)

// maxProbes bounds the lookups of one call. A value beyond them is not vouched for.
const maxProbes = 2048

// Visit is one decision's view of a memory. It is for one goroutine.
//
// To spare a round trip it starts from a guess: the labels that this replica saw last, and that every value is vouched
// for. It notes which facts were read. [Visit.Commit] and [Visit.Confirm] then hold those against the store in one atomic
// step. If one was wrong they learn the truth and change nothing, and the call has to be judged again.
type Visit struct {
	service *Service
	owner   Owner
	now     time.Time
	hasher  hasher
	// prompt returns what the call's own verified prompt vouches for.
	prompt func() *digestSet

	summary               Summary
	readLabels, readCalls bool
	// probes has the answer to each lookup so far, by its digests.
	probes map[string]bool

	// committed are the requests that Undo takes back.
	committed []*Request
}

// Begin starts a visit. A prompt is a task that came with this one call, or empty.
func (s *Service) Begin(ctx context.Context, owner Owner, prompt string, now time.Time) (*Visit, error) {
	secret, err := s.store.Secret(ctx)
	if err != nil {
		return nil, err
	}
	summary, err := s.store.Guess(ctx, owner.Key)
	if err != nil {
		return nil, err
	}
	v := &Visit{service: s, owner: owner, now: now, summary: summary, hasher: newHasher(secret, owner.Key)}
	if prompt != "" {
		v.prompt = sync.OnceValue(func() *digestSet {
			var set digestSet
			for _, d := range v.hasher.task(prompt) {
				set.add(d)
			}
			return &set
		})
	}
	return v, nil
}

// Owner returns whose memory is visited.
func (v *Visit) Owner() Owner { return v.owner }

// Copy returns a visit that another goroutine can read, and must not commit. The copy of nil is nil.
func (v *Visit) Copy() *Visit {
	if v == nil {
		return nil
	}
	copied := *v
	copied.probes = maps.Clone(v.probes)
	return &copied
}

// Labels returns the session's labels, which the caller must not change. A nil visit has none.
func (v *Visit) Labels() map[string]Label {
	if v == nil {
		return nil
	}
	v.readLabels = true
	return v.summary.Labels
}

// Calls returns the count of allowed calls for each tool, which the caller must not change. A nil visit has none.
func (v *Visit) Calls() map[string]int64 {
	if v == nil {
		return nil
	}
	v.readCalls = true
	return v.summary.Calls
}

// CannotCount reports whether the counts of calls were read, and have no room for another tool.
func (v *Visit) CannotCount(tool string) bool {
	return v.readCalls && len(v.summary.Calls) >= MaxTools && v.summary.Calls[tool] == 0
}

// Vouched reports whether a value stands whole in the task or, unless taskOnly is set, in a trusted result.
func (v *Visit) Vouched(value string, taskOnly bool) bool {
	words := wordsOf(value)
	if v == nil || len(words) == 0 {
		return false
	}
	h := v.hasher
	digests := h.words(words)
	if isWeak(words) {
		return v.finds(h.field(digests), taskOnly)
	}
	vouched := true
	for start := range max(1, len(digests)-maxPhrase+1) {
		phrase := digests[start:min(len(digests), start+maxPhrase)]
		vouched = v.finds(h.phrase(phrase), taskOnly) && vouched
	}
	return vouched
}

func (v *Visit) finds(d digest, taskOnly bool) bool {
	if v.prompt != nil && v.prompt().has(d) {
		return true
	}
	h := v.hasher
	var probe []byte
	for _, session := range v.owner.Lineage {
		probe = h.join(h.word(session), d).appendTo(probe)
	}
	if !taskOnly {
		probe = d.appendTo(probe)
	}
	if found, known := v.probes[string(probe)]; known {
		return found
	}
	if len(probe) == 0 || len(v.probes) >= maxProbes {
		return false
	}
	if v.probes == nil {
		v.probes = map[string]bool{}
	}
	v.probes[string(probe)] = true
	return true
}

// newRequest returns a request that expects every fact that was read.
func (v *Visit) newRequest() *Request {
	request := newRequest(v.owner, v.now)
	if v.readLabels {
		request.ExpectLabels = new(slices.AppendSeq([]string{}, maps.Keys(v.summary.Labels)))
	}
	if v.readCalls {
		request.ExpectStamp = new(v.summary.Stamp)
	}
	for probe, found := range v.probes {
		request.Probes = append(request.Probes, []byte(probe))
		request.ExpectFound = append(request.ExpectFound, found)
	}
	return request
}

func (v *Visit) learn(request *Request, outcome Outcome) {
	v.summary = outcome.Summary
	for i, probe := range request.Probes {
		v.probes[string(probe)] = outcome.Found[i]
	}
}

// Confirm returns [ErrStale] unless all that was read is so. It is for a call that leaves nothing in the memory.
func (v *Visit) Confirm(ctx context.Context) error { return v.send(ctx, []*Request{v.newRequest()}) }
