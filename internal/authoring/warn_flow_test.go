package authoring

import (
	"fmt"
	"slices"
	"strings"
	"testing"
)

func TestFlowWarnings(t *testing.T) {
	t.Parallel()
	const (
		send     = "{tool_pattern: mail.send}"
		labelled = "{tool: mail.send, effect: write, targets: [to]}"
		refund   = "{tool_pattern: pay.refund, budget: {argument: amount, total: 9}}"
	)
	known := func(entry string) string { return fmt.Sprintf("flow: {known_targets: [%q]}", entry) }
	for _, c := range []struct{ want, fields, capabilities, tools string }{
		{"", "description: no flow", send, ""},
		{"unlabelled", "flow: {}", send, ""},
		{"unlabelled", "flow: {}", "{tool_pattern: mail.*}", ""},
		{"unlabelled", "flow: {}", "{tool_pattern: mail.*}", labelled + ", {tool: mail.read, paths: []}"},
		{"unlabelled", "flow: {}", send, "{tool: '*.send', paths: []}, {tool: mail.*, effect: write}"},
		{"", "flow: {}", send, labelled + ", {tool: mail.*, paths: []}"},
		{"", "flow: {}", "{tool_pattern: mail.*}", labelled},
		{"", "flow: {}", "{tool_pattern: get_user}", "{tool: get_user, effect: read}, {tool: get_users, effect: read}"},
		{"never_matches unlabelled", "flow: {}", send, "{tool: mail.sned, effect: write}"},

		{"idle_flow", "flow: {}", send, "{tool: mail.send, effect: read, targets: [to]}"},
		{"idle_flow", "flow: {}", send, "{tool: mail.send, effect: read, returns: [], trusted_fields: [id]}"},
		{"", "flow: {}", send, "{tool: mail.send, effect: read, trusted_fields: [id]}"},
		{"never_matches", "flow: {}", send, "{tool: mail.send, effect: write, targets: [message.to]}"},
		{"idle_flow", "flow: {vouching: false, known_targets: [a@example.com]}", send, labelled},

		{"open_target", known("*"), send, labelled},
		{"open_target", known("*@*"), send, labelled},
		{"open_target", known("*.com"), send, labelled},
		{"open_target", known("*example.com"), send, labelled},
		{"open_target", known("*@example.*"), send, labelled},
		{"open_target", known("https://*/docs"), send, labelled},
		{"never_matches", known("@example.com"), send, labelled},
		{"never_matches", known(`.*@example\.com`), send, labelled},
		{"", known("*@example.com"), send, labelled},
		{"", known("https://*.example.com/*"), send, labelled},
		{"", known("#team-*"), send, labelled},
		{"", known("/srv/out/*"), send, labelled},

		{"", "description: a", refund, "{tool: pay.refund, targets: [account]}"},
		{"", "description: a", refund, "{tool: pay.refund, targets: [amount]}"},
		{"never_matches", "description: a", refund, "{tool: pay.refund, targets: [amounts]}"},
		{"never_matches", "description: a", "{tool_pattern: a, budget: {argument: order.amount, total: 9}}", ""},
		{"idle_flow", "description: a", "{tool_pattern: a, require_approval: true, budget: {argument: n, total: 9}}", ""},
		{
			"idle_flow", "description: a", "{tool_pattern: pay.*, budget: {argument: n, total: 9}}",
			"{tool: pay.status, effect: read}, {tool: pay.refund, effect: write}",
		},
	} {
		bundle := files{
			"contexts/a.yaml": fmt.Sprintf("{name: a, %s, capabilities: [%s]}", c.fields, c.capabilities),
			"tools.yaml":      "[" + c.tools + "]",
		}
		got := strings.Fields(warningKinds(t, bundle.write(t)))
		slices.Sort(got)
		if strings.Join(got, " ") != c.want {
			t.Errorf("%v: got the warnings %q, want %q", bundle, got, c.want)
		}
	}
}
