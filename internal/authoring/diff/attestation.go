package diff

import (
	"fmt"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/internal/policy/workload"
	"github.com/seal-pdp/seal-pdp/rego"
)

var attestationFile = rego.Position{File: "attestation.yaml"}

// attestationChanges needs no example: a workload that gets a session may do all that its context grants.
func (p *Pair) attestationChanges() (changes []Change) {
	before, after := p.before.Workloads(), p.after.Workloads()
	if slices.EqualFunc(before, after, func(a, b workload.Entry) bool { return sameJSON(a, b) }) {
		return nil
	}
	add := func(effect Effect, format string, args ...any) {
		changes = append(changes, Change{Effect: effect, Position: attestationFile, Message: fmt.Sprintf(format, args...)})
	}
	for i, entry := range after {
		for _, context := range entry.Contexts {
			switch gainOf(before, after, i, context) {
			case newContext:
				add(Widens, "%s may newly have the context %s", workloadWords(entry), context)
			case otherTerms:
				add(Unproven, "%s may have the context %s on other terms: another name or tenant, more tools or a longer life",
					workloadWords(entry), context)
			case noGain:
			}
		}
	}
	gained := len(changes) > 0
	for i, entry := range before {
		for _, context := range entry.Contexts {
			if loss := gainOf(after, before, i, context); loss == newContext || loss == otherTerms && !gained {
				add(Narrows, "%s may lose the context %s, or have it on stricter terms", workloadWords(entry), context)
			}
		}
	}
	if len(changes) == 0 {
		add(Neutral, "the workload entries are reworded, and give the same sessions")
	}
	return changes
}

// gain is what one entry gives that another list of entries did not.
type gain int

const (
	noGain gain = iota
	otherTerms
	newContext
)

// gainOf compares after[at] with each old entry that may have served its workloads. The first entry that permits one counts.
func gainOf(before, after []workload.Entry, at int, context string) gain {
	takenEarlier := func(entry workload.Entry) bool {
		return slices.ContainsFunc(after[:at], func(earlier workload.Entry) bool {
			return slices.Contains(earlier.Contexts, context) && selectsAll(earlier, entry)
		})
	}
	is, found := after[at], noGain
	if takenEarlier(is) {
		return noGain
	}
	for _, was := range before {
		if !slices.Contains(was.Contexts, context) || !maySelectAlike(was, is) {
			continue
		}
		if !termsWithin(is, was) && !takenEarlier(was) {
			found = otherTerms
		}
		if selectsAll(was, is) {
			return found
		}
	}
	return newContext
}

// selectsAll reports whether wide is proved to match every workload that narrow does.
func selectsAll(wide, narrow workload.Entry) bool {
	if wide.WorkloadID != "" && (narrow.WorkloadID == "" || !pattern.Match(wide.WorkloadID, narrow.WorkloadID)) {
		return false
	}
	if wide.Issuer != narrow.Issuer {
		return false
	}
	if wide.Issuer == "" {
		sameKind := narrow.Certificate != "*" && strings.Contains(wide.Certificate, ":") == strings.Contains(narrow.Certificate, ":")
		return wide.Certificate == "*" || sameKind && pattern.Match(wide.Certificate, narrow.Certificate)
	}
	for name, glob := range wide.Claims {
		if own, required := narrow.Claims[name]; !required || !pattern.Match(glob, own) {
			return false
		}
	}
	return pattern.Match(wide.Subject, narrow.Subject)
}

// maySelectAlike holds for any two entries for certificates, since one certificate can have several names.
func maySelectAlike(a, b workload.Entry) bool {
	return a.Issuer == b.Issuer && (a.Issuer == "" || pattern.Overlaps(a.Subject, b.Subject))
}

// termsWithin reports whether the new entry (is) gives a session no more than the old one (was) did.
func termsWithin(is, was workload.Entry) bool {
	// Zero stands for a default, which may be above or below any other value.
	shorter := func(a, b int64) bool { return a == b || a != 0 && a < b }
	beyond := func(glob string) bool {
		return !slices.ContainsFunc(was.ToolPatterns, func(wide string) bool { return pattern.Match(wide, glob) })
	}
	fewerTools := was.ToolPatterns == nil || is.ToolPatterns != nil && !slices.ContainsFunc(is.ToolPatterns, beyond)
	return fewerTools && shorter(is.TTLSeconds, was.TTLSeconds) && shorter(is.MaxAgeSeconds, was.MaxAgeSeconds) &&
		sameJSON(fixedTerms(is), fixedTerms(was))
}

// fixedTerms are the fields that have no order, such as the tenant, so that they must stay as they are.
func fixedTerms(entry workload.Entry) map[string]any {
	return fieldsBeyond(entry, "issuer", "subject", "claims", "certificate", "workload_id", "contexts",
		"allowed_tool_patterns", "ttl_seconds", "max_age_seconds")
}

func workloadWords(entry workload.Entry) string {
	if entry.Issuer == "" {
		return fmt.Sprintf("a workload with the certificate %q", entry.Certificate)
	}
	return fmt.Sprintf("a workload with the subject %q of issuer %q", entry.Subject, entry.Issuer)
}
