package diff

import (
	"cmp"
	"slices"
	"strconv"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/access/memory"
	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/rego"
)

// widensIf is for a field whose values are ordered, so that a change is either looser or stricter.
func widensIf(looser bool) Effect {
	if looser {
		return Widens
	}
	return Narrows
}

// memoryChanges compares a context's flow, masking and budgets. They have no example, since no single call shows them.
func memoryChanges(before, after *rego.Context) (changes []Change) {
	add := func(at rego.Position, looser bool, message string) {
		if message != "" {
			changes = append(changes, Change{Effect: widensIf(looser), Context: after.Name, Position: at, Message: message})
		}
	}
	at := after.Position
	add(at, before.MaskSecrets, valueChange("mask_secrets", flagWords[before.MaskSecrets], flagWords[after.MaskSecrets]))

	switch was, is := before.Flow, after.Flow; {
	case was == nil && is == nil:
	case was == nil:
		add(at, false, "flow is set, so calls after untrusted text may be stopped")
	case is == nil:
		add(at, true, "flow is dropped, so untrusted text stops no call")
	default:
		add(at, is.AfterUntrusted == "hold", valueChange("after_untrusted", was.AfterUntrusted, is.AfterUntrusted))
		add(at, is.Vouching, valueChange("vouching", strconv.FormatBool(was.Vouching), strconv.FormatBool(is.Vouching)))
		add(at, is.Scope == "session", valueChange("the flow's scope", was.Scope, is.Scope))
		gainsTarget := slices.ContainsFunc(without(is.KnownTargets, was.KnownTargets), func(known string) bool {
			return !memory.IsKnown(known, was.KnownTargets)
		})
		add(at, gainsTarget && is.Vouching, listChange("known_targets", orEmpty(was.KnownTargets), orEmpty(is.KnownTargets)))
	}

	reported := map[*rego.Capability]bool{}
	for _, was := range liftedBudgets(before, after) {
		is := namesake(was, before, after)
		reported[is] = true
		add(cmp.Or(is, was).Position, true, budgetChange(was, is))
	}
	for _, is := range liftedBudgets(after, before) {
		if !reported[is] {
			add(is.Position, false, budgetChange(namesake(is, after, before), is))
		}
	}
	return changes
}

func orEmpty(list []string) []string { return append([]string{}, list...) }

// liftedBudgets returns the capabilities of before whose budget is not proved to bound what after grants of their tools.
// A budget is charged whichever capability grants, so it may move from one capability to another.
func liftedBudgets(before, after *rego.Context) (lifted []*rego.Capability) {
	for i := range before.Capabilities {
		was := &before.Capabilities[i]
		if was.Budget == nil {
			continue
		}
		granting := slices.DeleteFunc(slices.Clone(after.Capabilities), func(c rego.Capability) bool {
			return !pattern.Overlaps(strings.ToLower(c.ToolPattern), strings.ToLower(was.ToolPattern))
		})
		stillBounds := func(is rego.Capability) bool {
			escapes := func(c rego.Capability) bool { return !pattern.Match(is.ToolPattern, c.ToolPattern) }
			covers := !escapes(*was) || !slices.ContainsFunc(granting, escapes)
			return covers && isWithin(is.Budget, was.Budget)
		}
		if len(granting) > 0 && !slices.ContainsFunc(granting, stillBounds) {
			lifted = append(lifted, was)
		}
	}
	return lifted
}

// isWithin reports whether the new budget allows no more than the old. A session and a period bound different things.
func isWithin(is, was *rego.Budget) bool {
	if is == nil || is.Argument != was.Argument || (is.PerSeconds == 0) != (was.PerSeconds == 0) {
		return false
	}
	// The loader has read both totals.
	total, _ := memory.ParseAmount(is.Total.String())
	earlier, _ := memory.ParseAmount(was.Total.String())
	return !total.Exceeds(earlier) && is.PerSeconds >= was.PerSeconds
}

// budgetChange takes nil for a capability that one side lacks.
func budgetChange(was, is *rego.Capability) string {
	change := cmp.Or(valueChange("budget", budgetWords(was), budgetWords(is)), "its budget covers other tools")
	return "capability " + cmp.Or(is, was).ToolPattern + ": " + change
}

func budgetWords(c *rego.Capability) string {
	if c == nil || c.Budget == nil {
		return ""
	}
	words := c.Budget.Total.String() + " of " + strconv.Quote(c.Budget.Argument)
	if c.Budget.PerSeconds == 0 {
		return words + " per session"
	}
	return words + " per " + strconv.Itoa(c.Budget.PerSeconds) + " s"
}
