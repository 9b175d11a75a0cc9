package authoring

import (
	"fmt"
	"maps"
	"slices"

	"github.com/seal-pdp/seal-pdp/rego"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Memory is what a call found in its session's memory.
type Memory struct {
	// Labels gives, for each label, the tool that first put it on the session.
	Labels map[string]string `json:"labels"`
	Flow   []rego.Vouching   `json:"flow,omitempty"`
}

// memoryOf returns nil for a context that remembers nothing.
func memoryOf(policy *rego.Policy, q rego.Question) *Memory {
	if q.Memory == nil {
		return nil
	}
	m := &Memory{Labels: map[string]string{}, Flow: policy.FlowOf(q)}
	for name, label := range q.Memory.Labels() {
		m.Labels[name] = label.Tool
	}
	return m
}

func (m *Memory) lines() (lines []string) {
	if len(m.Labels) == 0 {
		return []string{"session: no labels"}
	}
	for _, name := range slices.Sorted(maps.Keys(m.Labels)) {
		lines = append(lines, fmt.Sprintf("session: label %s, from %s", name, m.Labels[name]))
	}
	for _, found := range m.Flow {
		values := "no target or link is compared"
		if len(found.Vouched)+len(found.Unvouched) > 0 {
			values = fmt.Sprintf("vouched for: %s; not vouched for: %s", briefQuoted(found.Vouched), briefQuoted(found.Unvouched))
		}
		what := found.Tool
		if found.Part != "" {
			what += " of " + seal.Quote(found.Part)
		}
		lines = append(lines, fmt.Sprintf("flow: %s (%s): %s", what, found.Effect, values))
	}
	return lines
}

func briefQuoted(values []string) string {
	quoted := make([]string, len(values))
	for i, value := range values {
		quoted[i] = seal.Quote(value)
	}
	return brief(quoted)
}
