package diff

import (
	"cmp"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/access/memory"
	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/rego"
)

// effectsByStrictness starts with the effect that is checked least.
var effectsByStrictness = []string{"read", "write", "irreversible"}

// labelChanges compares what the old and the new entry of some tools tell a session's memory.
func (p *Pair) labelChanges(pair entryPair) (changes []Change) {
	was, is := pair.was.WithDefaults(), pair.is.WithDefaults()
	add := func(effect Effect, message string) {
		if message == "" {
			return
		}
		// Labels for a tool that had none loosen only defaults, and nothing went by those.
		if effect == Widens && !pair.was.IsSet() && !p.before.usesLabels {
			effect = Neutral
		}
		position := cmp.Or(pair.is.Position, pair.was.Position)
		changes = append(changes, Change{Effect: effect, Position: position, Message: "tool " + pair.tools + ": " + message})
	}

	isLooser := slices.Index(effectsByStrictness, is.Effect) < slices.Index(effectsByStrictness, was.Effect)
	add(widensIf(isLooser), valueChange("effect", was.Effect, is.Effect))

	labels := widensIf(len(without(was.Returns, is.Returns)) > 0)
	gainsOwnLabel := len(without(without(is.Returns, was.Returns), []string{memory.Untrusted})) > 0
	if labels == Narrows && gainsOwnLabel && p.after.mayReadSession {
		labels = Unproven // A rule may deny unless the session has the label.
	}
	add(labels, listChange("returns", was.Returns, is.Returns))

	targets := listChange("targets", was.Targets, is.Targets)
	// The targets of a read are not checked, so the change of effect says all there is to say.
	if was.Effect == "read" || is.Effect == "read" {
		add(Neutral, targets)
	} else {
		add(widensIf(looserTargets(was.Targets, is.Targets)), targets)
	}

	if pair.was.IsSet() && !pair.is.IsSet() && pattern.Match(pair.tools, "cmd.run") {
		add(Widens, "its labels are dropped, so a known program in an inspected command counts as a read")
	}

	trustsMore := len(without(is.TrustedFields, was.TrustedFields)) > 0
	add(widensIf(trustsMore), listChange("trusted_fields", orEmpty(was.TrustedFields), orEmpty(is.TrustedFields)))
	return changes
}

// looserTargets goes by this order: with no list nothing vouches for a call, and with an empty one nothing has to.
func looserTargets(was, is []string) bool {
	if is == nil {
		return false
	}
	return was == nil || slices.ContainsFunc(was, func(name string) bool {
		return !slices.ContainsFunc(is, func(other string) bool { return strings.EqualFold(name, other) })
	})
}

// noteLabelUse finds out whether any verdict of the bundle can depend on its tools' labels.
func (s *side) noteLabelUse() {
	for _, text := range s.Modules {
		s.mayReadSession = s.mayReadSession || strings.Contains(text, "session")
	}
	hasFlow := slices.ContainsFunc(s.Policy.Source().Contexts, func(c rego.Context) bool { return c.Flow != nil })
	s.usesLabels = hasFlow || s.mayReadSession
}
