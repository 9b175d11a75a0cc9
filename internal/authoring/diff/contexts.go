package diff

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/seal-pdp/seal-pdp/rego"
)

func (p *Pair) contextChanges(ctx context.Context, name string) (changes []Change) {
	before, after := p.before.context(name), p.after.context(name)
	gain := func(message string, at rego.Position, example *Example) {
		change := Change{Effect: Widens, Context: name, Message: message, Position: at, Example: example}
		if example == nil {
			change.Effect = Unproven
		}
		changes = append(changes, change)
	}
	lose := func(message string, at rego.Position) {
		changes = append(changes, Change{Effect: Narrows, Context: name, Message: message, Position: at})
	}
	if after == nil {
		lose("the context is removed", before.Position)
		return changes
	}
	s := &search{Pair: p, context: name, tenant: after.TenantID}
	if before == nil {
		gain("the context is new, and grants "+grantedTools(after), after.Position, s.first(ctx, s.anyCalls(after), newlyAllowed))
		return changes
	}

	if before.TenantID != after.TenantID {
		message := fmt.Sprintf("the context passes from %s to %s", tenantWords(before.TenantID), tenantWords(after.TenantID))
		if before.TenantID == "" {
			lose(message, after.Position)
		} else {
			stranger := &search{Pair: p, context: name, tenant: cmp.Or(after.TenantID, "not-"+before.TenantID)}
			gain(message, after.Position, stranger.first(ctx, stranger.anyCalls(after), newlyAllowed))
			s.tenant = cmp.Or(after.TenantID, before.TenantID)
		}
	}
	for _, entry := range liftedDenials(before, after) {
		gain(fmt.Sprintf("the deny list no longer covers %q", entry.Pattern), entry.Position,
			s.first(ctx, s.deniedCalls(entry.Pattern, after), newlyAllowed))
	}
	reported := map[*rego.Capability]bool{}
	for _, e := range excesses(before, after) {
		was := namesake(e.capability, after, before)
		reported[was] = true
		calls := s.grantedCalls(e.capability, before)
		example := s.first(ctx, calls, func(before, after *rego.Verdict) bool {
			return newlyAllowed(before, after) || newlyLooser(before, after)
		})
		gain(capabilityWords(was, e.capability)+e.note, e.capability.Position, example)
	}
	for _, was := range liftedHolds(before, after) {
		is := namesake(was, before, after)
		reported[was] = true
		gain(capabilityWords(was, is)+"; calls that it held may need no approval", cmp.Or(is, was).Position,
			s.first(ctx, s.grantedCalls(was, after), newlyUnheld))
	}

	// Comparing the other way round finds what the change takes away.
	for _, entry := range liftedDenials(after, before) {
		lose(fmt.Sprintf("the deny list now covers %q", entry.Pattern), entry.Position)
	}
	for _, e := range excesses(after, before) {
		if is := namesake(e.capability, before, after); !reported[e.capability] {
			lose(capabilityWords(e.capability, is), cmp.Or(is, e.capability).Position)
		}
	}
	for _, is := range liftedHolds(after, before) {
		if was := namesake(is, after, before); was == nil || !reported[was] {
			lose(capabilityWords(was, is)+"; more calls may need approval", is.Position)
		}
	}

	changes = append(changes, s.inspectionChanges(ctx, before, after)...)
	changes = append(changes, memoryChanges(before, after)...)
	for _, field := range uncomparedFields(before, after) {
		gain(field+" is changed, or what it applies to, and pdp diff cannot tell what that allows", after.Position, nil)
	}
	if p.after.ReadsContext {
		gain("the context is changed, and the rules read it through input.context", after.Position, nil)
	}
	if len(changes) == 0 {
		return []Change{{Effect: Neutral, Context: name, Position: after.Position, Message: "the context is reworded, and allows the same calls"}}
	}
	return changes
}

// namesake finds the capability of other with the pattern of c, and its rank among equal patterns in own.
func namesake(c *rego.Capability, own, other *rego.Context) *rego.Capability {
	same := func(context *rego.Context) (list []*rego.Capability) {
		for i := range context.Capabilities {
			if context.Capabilities[i].ToolPattern == c.ToolPattern {
				list = append(list, &context.Capabilities[i])
			}
		}
		return list
	}
	if rank, others := slices.Index(same(own), c), same(other); rank < len(others) {
		return others[rank]
	}
	return nil
}
