package diff

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/rego"
)

// maxContextsTried bounds the contexts in which one change to tools.yaml is tried.
const maxContextsTried = 20

// entryPair is an old and a new entry of tools.yaml that may both be the first to match some tool.
type entryPair struct {
	was, is rego.Tool
	// tools is a pattern for such tools.
	tools string
}

// entryPairs ends each list with an entry that stands for the defaults. It may list a pair that no tool has, but misses none.
func entryPairs(before, after []rego.Tool) (pairs []entryPair) {
	before = append(slices.Clone(before), rego.Tool{Pattern: "*"})
	after = append(slices.Clone(after), rego.Tool{Pattern: "*"})
	for i, was := range before {
		for j, is := range after {
			if !pattern.Overlaps(was.Pattern, is.Pattern) {
				continue
			}
			takesAll := func(earlier rego.Tool) bool {
				return pattern.Match(earlier.Pattern, was.Pattern) || pattern.Match(earlier.Pattern, is.Pattern)
			}
			if !slices.ContainsFunc(before[:i], takesAll) && !slices.ContainsFunc(after[:j], takesAll) {
				tools, _ := pattern.Overlap(was.Pattern, is.Pattern)
				pairs = append(pairs, entryPair{was: was, is: is, tools: tools})
			}
		}
	}
	return pairs
}

// toolChanges calls no change of resources safe: seeing less hides one, and seeing more can satisfy an allowlist.
func (p *Pair) toolChanges(ctx context.Context) (changes []Change) {
	if slices.EqualFunc(p.before.Tools, p.after.Tools, func(a, b rego.Tool) bool { return sameJSON(a, b) }) {
		return nil
	}
	for _, pair := range entryPairs(p.before.Tools, p.after.Tools) {
		changes = append(changes, p.labelChanges(pair)...)
		if sameJSON(resourceFields(pair.was), resourceFields(pair.is)) {
			continue
		}
		change := Change{
			Effect:   Unproven,
			Example:  p.rekeyedExample(ctx, pair.tools),
			Position: cmp.Or(pair.is.Position, pair.was.Position),
			Message:  fmt.Sprintf("the tools entry for %s is changed, so other arguments count as resources", pair.tools),
		}
		if change.Example != nil {
			change.Effect = Widens
		}
		changes = append(changes, change)
	}
	if p.after.ReadsAllContexts {
		changes = append(changes, Change{Effect: Unproven, Message: "the tools entries are changed, and the rules read data.seal"})
	}
	if len(changes) == 0 {
		return []Change{{Effect: Neutral, Message: "the tools entries are reworded, and say the same of every tool"}}
	}
	return changes
}

// resourceFields is what an entry says apart from its pattern and its labels.
func resourceFields(tool rego.Tool) rego.Tool {
	tool.Pattern = ""
	tool.ToolFlow = rego.ToolFlow{}
	return tool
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
