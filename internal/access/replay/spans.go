package replay

import (
	"cmp"
	"slices"
)

const maxSpans = 256

// span is the seconds from From up to, but without, To.
type span struct {
	From int64 `json:"from"`
	To   int64 `json:"to"`
}

// spans is a sorted set of seconds. A single high-water mark would not do: after a clock had been
// a year ahead, it would refuse every envelope for a year.
type spans []span

func (s spans) contain(second int64) bool {
	return slices.ContainsFunc(s, func(one span) bool { return one.From <= second && second < one.To })
}

// with returns a new set. Past maxSpans it closes the narrowest gap, which only refuses more.
func (s spans) with(added span) spans {
	all := append(slices.Clone(s), added)
	slices.SortFunc(all, func(a, b span) int { return cmp.Compare(a.From, b.From) })
	merged := all[:1]
	for _, next := range all[1:] {
		if last := &merged[len(merged)-1]; next.From <= last.To {
			last.To = max(last.To, next.To)
		} else {
			merged = append(merged, next)
		}
	}
	if len(merged) <= maxSpans {
		return merged
	}
	narrowest := 1
	for i := 2; i < len(merged); i++ {
		if merged[i].From-merged[i-1].To < merged[narrowest].From-merged[narrowest-1].To {
			narrowest = i
		}
	}
	merged[narrowest-1].To = merged[narrowest].To
	return slices.Delete(merged, narrowest, narrowest+1)
}
