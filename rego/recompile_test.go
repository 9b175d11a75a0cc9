package rego

import (
	"strings"
	"testing"
)

func TestAReloadWithTheSameRegoSeesItsOwnData(t *testing.T) {
	source := func(operator string, data map[string]any) Source {
		return Source{
			Contexts: []Context{{Name: "test", Capabilities: []Capability{{ToolPattern: "pay"}}}},
			Modules: map[string]string{
				"rules.rego": "package seal.rules\n" + `deny contains "no" if input.call.arguments.amount ` + operator + ` data.limit`,
			},
			Data: data,
		}
	}
	strict := compile(t, source(">", map[string]any{"limit": 1}))
	lax := compile(t, source(">", map[string]any{"limit": 9}))
	conflicting := source(">", map[string]any{"seal": map[string]any{"rules": map[string]any{"deny": 1}}})
	if _, err := Compile(conflicting); err == nil || !strings.Contains(err.Error(), "conflicting rule") {
		t.Errorf("data in the place of a rule gave %v", err)
	}
	reversed := compile(t, source("<", map[string]any{"limit": 9}))

	for i, c := range []struct {
		policy *Policy
		denies bool
	}{{strict, true}, {lax, false}, {reversed, true}} {
		if verdict := c.policy.Evaluate(t.Context(), question(t, "pay", `{"amount": 5}`)); (verdict.Denial != nil) != c.denies {
			t.Errorf("policy %d gave %s", i, outcome(verdict))
		}
	}
}
