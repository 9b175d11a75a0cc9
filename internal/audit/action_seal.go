package audit

import (
	"encoding/json"
	"errors"
	"strconv"
)

// ErrLate is Write's error for a record whose index would be at or after its [ActionSeal.Before]. Nothing is written.
var ErrLate = errors.New("the log has grown past the place that the seal names")

// ActionSeal is what a record contains of its action seal. Receipts repeat the signed provenance,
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
		// Canonical JSON leaves these unescaped, but terminals act on them, and some readers end a line there.
		if r >= 0x7f && r <= 0x9f || r == '\u2028' || r == '\u2029' {
			out = appendEscape(out, r)
		} else {
			out = append(out, string(r)...)
		}
	}
	return append(out, '}')
}
