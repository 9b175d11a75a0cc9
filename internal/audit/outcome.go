package audit

import (
	"github.com/seal-pdp/seal-pdp/seal"
)

// Outcome is one bundle's verdict on a call, before any rate limit.
type Outcome struct {
	Decision string    `json:"decision"`
	Code     seal.Code `json:"code,omitempty"`
	Reason   string    `json:"reason,omitempty"`
	Rule     string    `json:"rule,omitempty"`
	Bundle   string    `json:"bundle,omitempty"`
}

// NewOutcome describes a verdict. It leaves out the denial's message, which may quote the arguments.
func NewOutcome(denial *seal.Error, held bool, rule, bundle string) Outcome {
	outcome := Outcome{Decision: Allow, Rule: rule, Bundle: bundle}
	if denial != nil {
		outcome = Outcome{Decision: Deny, Code: denial.Code, Reason: denial.Reason, Rule: rule, Bundle: bundle}
	}
	if held {
		outcome.Decision = Hold
	}
	return outcome
}

func (o *Outcome) appendMember(out []byte, label string) []byte {
	if o == nil {
		return out
	}
	out = append(out, label...)
	start := len(out)
	out = appendText(out, `,"decision":`, o.Decision)
	out = appendNumber(out, `,"code":`, int64(o.Code))
	out = appendText(out, `,"reason":`, o.Reason)
	out = appendText(out, `,"rule":`, o.Rule)
	out = appendText(out, `,"bundle":`, o.Bundle)
	return closeObject(out, start)
}

// Opens reports whether o lets through more than other does. A hold lies between a denial and an allow.
func (o *Outcome) Opens(other Outcome) bool {
	return o.Decision != other.Decision && (o.Decision == Allow || other.Decision == Deny)
}
