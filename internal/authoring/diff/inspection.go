package diff

import (
	"context"
	"fmt"
	"iter"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/rego"
)

// riskyCommands have the risks that require_approval_for can name.
var riskyCommands = []string{"git reset --hard", "env", "npx -y example", "npm install -g example", "pip install example"}

// inspectionChanges compares otherwise, inspect_commands and require_approval_for.
func (s *search) inspectionChanges(ctx context.Context, before, after *rego.Context) (changes []Change) {
	add := func(effect Effect, at rego.Position, message string) {
		changes = append(changes, Change{Effect: effect, Context: s.context, Position: at, Message: message})
	}
	gain := func(c *rego.Capability, at rego.Position, message string) {
		add(Unproven, at, message)
		if example := s.first(ctx, s.commandCalls(c), newlyAllowed); example != nil {
			changes[len(changes)-1].Effect = Widens
			changes[len(changes)-1].Example = example
		}
	}
	switch {
	case before.Otherwise == after.Otherwise:
	case after.Otherwise == rego.OtherwiseHold:
		add(Widens, after.Position, "otherwise is hold, so a person can approve any call that no capability grants")
	default:
		add(Narrows, after.Position, "otherwise is deny, so no person can approve a call that no capability grants")
	}
	// Inspection refuses some commands and reads others that were unreadable, so either way may widen.
	for _, c := range inspectedOnlyBy(before, after) {
		gain(c, after.Position, fmt.Sprintf("the commands of %s are no longer inspected, so their files and hosts go unjudged", c.ToolPattern))
	}
	for _, c := range inspectedOnlyBy(after, before) {
		gain(c, c.Position, fmt.Sprintf("the commands of %s are now inspected, which admits forms that were unreadable", c.ToolPattern))
	}
	for c, risk := range liftedRisks(before, after) {
		gain(c, after.Position, fmt.Sprintf("runs of %s with the risk %s may need no approval", c.ToolPattern, risk))
	}
	for c, risk := range liftedRisks(after, before) {
		add(Narrows, c.Position, fmt.Sprintf("more runs of %s with the risk %s may need approval", c.ToolPattern, risk))
	}
	return changes
}

func inspectedOnlyBy(one, other *rego.Context) (list []*rego.Capability) {
	for i := range one.Capabilities {
		if c := &one.Capabilities[i]; c.InspectCommands && !other.Inspects(c.ToolPattern) && mayGrant(other, strings.ToLower(c.ToolPattern)) {
			list = append(list, c)
		}
	}
	return list
}

// liftedRisks yields the capabilities of before that held a risk which after may grant unasked.
func liftedRisks(before, after *rego.Context) iter.Seq2[*rego.Capability, string] {
	return func(yield func(*rego.Capability, string) bool) {
		for i := range before.Capabilities {
			was := &before.Capabilities[i]
			for _, risk := range was.RequireApprovalFor {
				stillHolds := func(is rego.Capability) bool {
					return slices.Contains(is.RequireApprovalFor, risk) && capabilityCovers(&is, was)
				}
				grantsUnasked := func(is rego.Capability) bool {
					return !slices.Contains(is.RequireApprovalFor, risk) && pattern.Overlaps(is.ToolPattern, was.ToolPattern)
				}
				isLifted := !slices.ContainsFunc(after.Capabilities, stillHolds) && slices.ContainsFunc(after.Capabilities, grantsUnasked)
				if isLifted && !yield(was, risk) {
					return
				}
			}
		}
	}
}

// commandCalls yields commands of the capability's tool whose verdicts inspection is likely to change.
func (s *search) commandCalls(c *rego.Capability) iter.Seq[candidate] {
	return func(yield func(candidate) bool) {
		tool, least := fill(c.ToolPattern, fillers[0]), allowed(c, fillers[0]).least()
		commands := slices.Clone(riskyCommands)
		for _, prefix := range append(allowed(c, fillers[0])[resource.Command], "cat") {
			commands = append(commands, prefix+" "+unlisted[resource.Path], prefix+" "+unlisted[resource.URL], "A=1; "+prefix)
		}
		for _, command := range commands {
			call := candidate{tool, s.after.arguments(tool, least.with(int(resource.Command), command))}
			call.arguments["cwd"] = exampleWorkspace
			if !yield(call) {
				return
			}
		}
	}
}
