package memory

import (
	"bytes"
	"maps"
	"slices"
	"strings"
)

// state is one memory, as the stores of a single machine keep it. The script of package shared does the same in Redis.
type state struct {
	Summary

	Until int64         `json:"until"`
	Spent []spending    `json:"spent,omitempty"`
	Lists [Lists][]byte `json:"lists,omitzero"`
}

// spending is the sum of a budget's charges that expire together.
type spending struct {
	Budget  string `json:"budget"`
	Expires int64  `json:"expires"`
	Amount  Amount `json:"amount"`
}

func (s spending) expired(now int64) bool { return s.Expires != 0 && s.Expires <= now }

func (s *state) expired(now int64) bool { return s.Until*1000 <= now }

// size is roughly what the state takes in RAM.
func (s *state) size() int {
	size := 512 + 400*(len(s.Labels)+len(s.Calls)+len(s.Spent))
	for _, list := range s.Lists {
		size += cap(list)
	}
	return size
}

// serve carries out a request. It calls save before it changes anything, and gives up if that fails.
func (s *state) serve(request *Request, save func(*Change) error) (Outcome, error) {
	outcome := s.check(request)
	change := request.Change
	if request.Trial {
		change.Charges = nil
	}
	change.Add[Written] = s.unwritten(change.Add[Written])
	if outcome.Status == Applied && s.isChangedBy(&change) {
		if err := save(&change); err != nil {
			return Outcome{}, err
		}
		s.apply(&change)
	}
	outcome.Summary = s.Summary
	if request.WantWritten {
		outcome.Written = bytes.Clone(s.Lists[Written])
	}
	return outcome, nil
}

func (s *state) check(request *Request) Outcome {
	outcome := Outcome{Status: Unexpected}
	for _, probe := range request.Probes {
		outcome.Found = append(outcome.Found, s.has(probe))
	}
	switch {
	case !slices.Equal(outcome.Found, request.ExpectFound),
		request.ExpectLabels != nil && !s.hasExactly(*request.ExpectLabels),
		request.ExpectStamp != nil && *request.ExpectStamp != s.Stamp:
		return outcome
	}
	for i, charge := range request.Charges {
		spent, freesAt := s.spent(charge.Budget, request.Now)
		if !request.Undo && !request.Force && spent.plus(charge.Amount).Exceeds(charge.Total) {
			outcome.Status = OverBudget
			outcome.Refused = i
			outcome.FreesAt = freesAt
			return outcome
		}
	}
	outcome.Status = Applied
	return outcome
}

func (s *state) hasExactly(labels []string) bool {
	lacks := func(label string) bool { return s.Labels[label].Count == 0 }
	return len(labels) == len(s.Labels) && !slices.ContainsFunc(labels, lacks)
}

// has does not mind where an entry begins: a digest is as unlikely to lie across two entries as to equal a wrong one.
func (s *state) has(probe []byte) bool {
	for d := range slices.Chunk(probe, digestBytes) {
		for _, list := range [...]List{Tasks, Values, Prose, Asked} {
			if bytes.Contains(s.Lists[list], d) {
				return true
			}
		}
	}
	return false
}

func (s *state) spent(budget string, now int64) (sum Amount, freesAt int64) {
	for _, spent := range s.Spent {
		if spent.Budget != budget || spent.expired(now) {
			continue
		}
		sum = sum.plus(spent.Amount)
		if freesAt == 0 || spent.Expires < freesAt {
			freesAt = spent.Expires
		}
	}
	return sum, freesAt
}

// isChangedBy is false where a change would only make an empty memory last longer.
func (s *state) isChangedBy(c *Change) bool {
	adds := slices.ContainsFunc(c.Add[:], func(digests []byte) bool { return len(digests) > 0 })
	labels := slices.ContainsFunc(c.Labels, func(name string) bool { return !s.Labels[name].isSettled() })
	return adds || labels || c.Clear || c.Tool != "" || len(c.Charges) > 0 || s.Until != 0 && c.Until > s.Until
}

// unwritten returns the digests that the list of written words lacks, as far as it has room for them.
func (s *state) unwritten(digests []byte) (missing []byte) {
	room := Written.Bytes() - len(s.Lists[Written])
	if len(digests) == 0 || room <= 0 {
		return nil
	}
	var wanted, present digestSet
	wanted.addEncoded(digests)
	for rest := s.Lists[Written]; len(rest) > 0; rest = rest[digestBytes:] {
		if d := decodeDigest(rest); wanted.has(d) {
			present.add(d)
		}
	}
	for _, d := range wanted.list {
		if !present.has(d) && len(missing) < room {
			missing = d.appendTo(missing)
		}
	}
	return missing
}

// apply replaces the maps of the summary, since decisions under way may still read the old ones.
func (s *state) apply(c *Change) {
	if c.Clear {
		*s = state{Until: s.Until, Lists: [Lists][]byte{Tasks: s.Lists[Tasks]}}
	}
	s.Until = max(s.Until, c.Until)
	step := int64(1)
	if c.Undo {
		step = -1
	}
	for _, name := range c.Labels {
		label, known := s.Labels[name]
		if label.isSettled() {
			continue
		}
		if !known {
			label.Source = c.Source
		}
		label.Count += step
		s.Labels = with(s.Labels, name, label, label.Count > 0)
	}
	if calls := s.Calls[c.Tool]; c.Tool != "" && (calls > 0 || len(s.Calls) < MaxTools) {
		s.Calls = with(s.Calls, c.Tool, calls+step, calls+step > 0)
		s.Stamp = c.Stamp
	}
	for _, charge := range c.Charges {
		s.charge(charge, c)
	}
	for list, digests := range c.Add {
		if List(list) == Written {
			s.Lists[list] = append(s.Lists[list], digests...)
		} else if len(digests) > 0 {
			s.Lists[list] = appendNewest(s.Lists[list], digests, List(list).Bytes())
		}
	}
}

// with returns a copy of a map in which a key has a value, or else is absent.
func with[V any](old map[string]V, key string, value V, present bool) map[string]V {
	changed := make(map[string]V, len(old)+1)
	maps.Copy(changed, old)
	delete(changed, key)
	if present {
		changed[strings.Clone(key)] = value // The key may be part of a large request.
	}
	return changed
}

func (s *state) charge(charge Charge, c *Change) {
	s.Spent = slices.DeleteFunc(s.Spent, func(spent spending) bool { return spent.expired(c.Now) })
	at := slices.IndexFunc(s.Spent, func(spent spending) bool {
		return spent.Budget == charge.Budget && spent.Expires == charge.Expires
	})
	if at < 0 {
		at = len(s.Spent)
		s.Spent = append(s.Spent, spending{Budget: charge.Budget, Expires: charge.Expires})
	}
	if c.Undo {
		s.Spent[at].Amount = s.Spent[at].Amount.minus(charge.Amount)
	} else {
		s.Spent[at].Amount = s.Spent[at].Amount.plus(charge.Amount)
	}
}

// appendNewest moves the added digests to the end of a list, and drops from its start what does not fit.
func appendNewest(list, added []byte, limit int) []byte {
	var isAdded digestSet
	isAdded.addEncoded(added)
	merged := make([]byte, 0, len(list)+len(added))
	for entry := range slices.Chunk(list, digestBytes) {
		if !isAdded.has(decodeDigest(entry)) {
			merged = append(merged, entry...)
		}
	}
	merged = append(merged, added...)
	return bytes.Clone(merged[max(0, len(merged)-limit):])
}
