package diff

import (
	"context"
	"fmt"
	"slices"

	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/rego"
)

// maxContextsTried bounds the contexts in which one change to tools.yaml is tried.
const maxContextsTried = 20

// toolChanges calls no change safe: seeing less hides a resource, and seeing more can satisfy an allowlist.
func (p *Pair) toolChanges(ctx context.Context) (changes []Change) {
	before, after := p.before.Tools, p.after.Tools
	if slices.EqualFunc(before, after, func(a, b rego.Tool) bool { return sameJSON(a, b) }) {
		return nil
	}
	was, is := toolsByPattern(before), toolsByPattern(after)
	for _, pattern := range sortedKeys(was, is) {
		if how := howChanged(was, is, pattern); how != "" {
			entries := slices.Concat(after, before)
			change := Change{
				Effect: Unproven, Example: p.rekeyedExample(ctx, pattern),
				Position: entries[slices.IndexFunc(entries, func(t rego.Tool) bool { return t.Pattern == pattern })].Position,
				Message:  fmt.Sprintf("the tools entry for %s is %s, so other arguments count as resources", pattern, how),
			}
			if change.Example != nil {
				change.Effect = Widens
			}
			changes = append(changes, change)
		}
	}
	if len(changes) == 0 {
		return []Change{{Effect: Unproven, Message: "the tools entries are reordered or repeated, and the first that matches a tool counts"}}
	}
	return changes
}

func toolsByPattern(tools []rego.Tool) map[string]rego.Tool {
	byPattern := map[string]rego.Tool{}
	for _, tool := range slices.Backward(tools) {
		tool.Position = rego.Position{}
		byPattern[tool.Pattern] = tool
	}
	return byPattern
}

func (p *Pair) rekeyedExample(ctx context.Context, glob string) *Example {
	tried := 0
	for _, name := range p.names {
		after := p.after.context(name)
		if after == nil || p.before.context(name) == nil ||
			!slices.ContainsFunc(after.Capabilities, func(c rego.Capability) bool { return pattern.Overlaps(c.ToolPattern, glob) }) {
			continue
		}
		s := &search{Pair: p, context: name, tenant: after.TenantID}
		if example := s.first(ctx, s.rekeyedCalls(glob, after), newlyAllowed); example != nil {
			return example
		}
		if tried++; tried == maxContextsTried {
			break
		}
	}
	return nil
}
