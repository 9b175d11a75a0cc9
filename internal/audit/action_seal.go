package audit

import (
	"bytes"
	"encoding/json"
	"errors"
	"strconv"
)

// findBatch is how many records Find reads at once.
const findBatch = 64

// ErrLate is Write's error for a record that would land at or after its [ActionSeal.Before]. Nothing is written.
var ErrLate = errors.New("the log has grown past the place that the seal names")

// ActionSeal is what a record holds of its action seal. Receipts repeat the signed provenance,
// which could not be signed again once its key has been rotated.
type ActionSeal struct {
	RiskScore        int             `json:"riskScore"`
	SignalCategories []string        `json:"signalCategories"`
	Provenance       json.RawMessage `json:"provenance"`
	// Before is the index below which the record must lie for its receipt to be found.
	Before uint64 `json:"-"`
}

func (s *ActionSeal) late(index uint64) bool { return s != nil && index >= s.Before }

func (s *ActionSeal) appendMember(out []byte) []byte {
	if s == nil {
		return out
	}
	out = strconv.AppendInt(append(out, `,"seal":{"riskScore":`...), int64(s.RiskScore), 10)
	out = append(out, `,"signalCategories":[`...)
	separator := ""
	for _, category := range s.SignalCategories {
		out, separator = appendText(out, separator, category), ","
	}
	out = append(out, `],"provenance":`...)
	for _, r := range string(s.Provenance) {
		// The canonical form leaves these raw, and appendText has the reasons not to.
		if r >= 0x7f && r <= 0x9f || r == '\u2028' || r == '\u2029' {
			out = appendEscape(out, r)
		} else {
			out = append(out, string(r)...)
		}
	}
	return append(out, '}')
}

// Find returns the first record from first up to end whose line holds text.
// It can fail with [ErrNoRecord] and [ErrPruned].
func (l *Log) Find(text string, first, end uint64) (uint64, error) {
	x, missing := l.snapshot(), ErrNoRecord
	if head := l.head.Load(); head != nil && first < head.RetainedFrom {
		first, missing = head.RetainedFrom, ErrPruned
	}
	for first < end {
		p, err := x.holding(first)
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
