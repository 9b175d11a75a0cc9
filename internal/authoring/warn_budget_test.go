package authoring

import (
	"fmt"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/rego"
)

func TestWhatIsTooLargeToCompareIsNamedAndTheRestIsChecked(t *testing.T) {
	t.Parallel()
	list := func(format string) string {
		entries := make([]string, 3000)
		for i := range entries {
			entries[i] = fmt.Sprintf(format, i)
		}
		return "[" + strings.Join(entries, ", ") + "]"
	}
	paths := "{tool_pattern: a, path_allowlist: " + list("/w/%d") + "}"
	for name, c := range map[string]struct{ deny, capabilities string }{
		"two allowlists":          {"[]", paths + ", " + paths},
		"deny list and allowlist": {list("b:/x/%d"), paths},
		"commands and subcommands": {
			"[]", "{tool_pattern: a, command_allowlist: " + list("c%d") + ", subcommand_allowlist: " + list("s%d") + "}",
		},
	} {
		context := fmt.Sprintf("{name: a, deny_list: %s, capabilities: [%s,\n {tool_pattern: fs.stat}]}", c.deny, c.capabilities)
		if got := warningKinds(t, files{"contexts/a.yaml": context}.write(t)); got != "too_large no_allowlist" {
			t.Errorf("%s: got %q", name, got)
		}
	}
}

func TestContextsShareOneBudget(t *testing.T) {
	t.Parallel()
	context := rego.Context{Capabilities: []rego.Capability{{ToolPattern: "a"}, {ToolPattern: "b"}}}
	const each = 2 * (2 + entrySteps)
	for effort, want := range map[int64]int{2 * each: 0, 2*each - 1: 1} {
		var found warnings
		if found.checkContexts([]rego.Context{context, context}, nil, effort); len(found) != want {
			t.Errorf("with %d steps: %v", effort, found)
		}
	}
}
