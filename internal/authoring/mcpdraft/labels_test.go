package mcpdraft

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/authoring"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

// withFlow drafts a bundle, and turns on the flow that the draft offers.
func withFlow(t *testing.T, listed []json.RawMessage) (*bundles.Bundle, []authoring.Warning) {
	t.Helper()
	draft, err := New(listed, Options{Context: "agent"})
	testbed.Check(t, err)
	draft.Files["contexts/agent.yaml"] = strings.Replace(draft.Files["contexts/agent.yaml"], "# flow:", "flow:", 1)
	dir := filepath.Join(t.TempDir(), "policy")
	_, err = authoring.InitWith(dir, draft.Files)
	testbed.Check(t, err)
	bundle, err := bundles.Load(dir)
	testbed.Check(t, err)
	if context, _ := bundle.Policy.Context("agent"); context.Flow == nil {
		t.Fatal("the draft offers no flow")
	}
	return bundle, authoring.Check(dir).Warnings
}

func TestLabelsAreGuessedToTheSafeSide(t *testing.T) {
	t.Parallel()
	const readOnly, onlyAdds = `"readOnlyHint":true`, `"destructiveHint":false`
	for _, c := range []struct{ name, hints, properties, want string }{
		{"list_posts", readOnly, `"to":{}`, "read []"},
		{"get_post", readOnly, `"id":{}`, "read []"},
		{"weather", readOnly, `"city":{}`, "read []"},
		{"get_post", "", `"id":{}`, "irreversible [id]"},
		{"open_page", readOnly, `"url":{}`, "write [url]"},
		{"sendMail", readOnly, `"to":{},"ccList":{},"body":{}`, "write [ccList to]"},
		{"ping_user", readOnly, `"recipient":{}`, "write [recipient]"},
		{"get_and_delete", readOnly, `"file_id":{"type":"integer"}`, "irreversible [file_id]"},
		{"inspect", readOnly, `"command":{},"cwd":{}`, "irreversible []"},
		{"invite", onlyAdds, `"who":{"format":"email"},"note":{}`, "write [who]"},
		{"drop_table", onlyAdds, `"table":{}`, "irreversible [table]"},
		{"add_note", onlyAdds, `"text":{}`, "write []"},
		{"add_note", `"destructiveHint":"false"`, `"text":{}`, "irreversible []"},
	} {
		listed := fmt.Sprintf(`{"name":%q,"annotations":{%s},"inputSchema":{"properties":{%s}}}`, c.name, c.hints, c.properties)
		bundle, _ := withFlow(t, []json.RawMessage{json.RawMessage(listed)})
		labels := bundle.Policy.ToolFlow(c.name)
		if got := fmt.Sprint(labels.Effect, " ", labels.Targets); got != c.want {
			t.Errorf("%s: got %s, want %s", listed, got, c.want)
		}
		if !slices.Equal(labels.Returns, []string{"untrusted"}) || labels.Targets != nil && len(labels.Targets) == 0 {
			t.Errorf("%s is trusted: %+v", listed, labels)
		}
	}
}

func TestPresetsLabelEveryToolByItsRealArguments(t *testing.T) {
	t.Parallel()
	for _, known := range knownBy {
		listed := recorded(t, known.preset)
		bundle, warnings := withFlow(t, listed)
		if len(warnings) > 0 {
			t.Errorf("%s has warnings: %v", known.preset, warnings)
		}
		tools, err := new(drafter).read(listed)
		testbed.Check(t, err)
		presets, err := presetsFor(tools)
		testbed.Check(t, err)
		for _, tool := range tools {
			labels := bundle.Policy.ToolFlow(tool.name)
			if labels.Effect == "" || keysFor(presets, tool.name) == nil {
				t.Errorf("the preset has no effect for %s", tool.name)
			}
			for _, target := range labels.Targets {
				if !slices.ContainsFunc(tool.arguments, func(a argument) bool { return a.key == target }) {
					t.Errorf("%s has no argument %s", tool.name, target)
				}
			}
		}
	}
}
