package audit

import "bytes"

// findBatch is how many records Find reads at once.
const findBatch = 64

// Find returns the first record from first up to end whose line contains text.
// It can fail with [ErrNoRecord] and [ErrPruned].
func (l *Log) Find(text string, first, end uint64) (uint64, error) {
	x, missing := l.snapshot(), ErrNoRecord
	if head := l.head.Load(); head != nil && first < head.RetainedFrom {
		first, missing = head.RetainedFrom, ErrPruned
	}
	for first < end {
		p, err := x.partOf(first)
		if err != nil || p.first >= end {
			break
		}
		first = max(first, p.first)
		bounds, err := x.bounds(p, first, min(first+findBatch, end, p.end))
		if err != nil {
			return 0, err
		}
		lines, err := x.read(p.name+recordsExt, bounds[0], bounds[len(bounds)-1])
		if err != nil {
			return 0, err
		}
		at := bytes.Index(lines, []byte(text))
		for _, after := range bounds[1:] {
			if at >= 0 && bounds[0]+int64(at) < after {
				return first, nil
			}
			first++
		}
	}
	return 0, missing
}
