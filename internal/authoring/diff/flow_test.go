package diff

import (
	"slices"
	"testing"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/dev/policygen"
)

// wantOnlyOneWay checks that the change from strict to loose widens, and that its opposite narrows.
func wantOnlyOneWay(t *testing.T, strict, loose *bundles.Bundle, words string) {
	t.Helper()
	report := compare(t, strict, loose, nil)
	wantReport(t, report, false, words)
	if !slices.ContainsFunc(report.Changes, func(c Change) bool { return c.Effect == Widens }) {
		t.Errorf("nothing widens: %+v", report.Changes)
	}
	wantReport(t, compare(t, loose, strict, nil), true, "narrows")
}

func TestLooserLabelsWiden(t *testing.T) {
	t.Parallel()
	with := func(tools string) *bundles.Bundle {
		return bundleOf(t, "flow: {}, capabilities: [{tool_pattern: m.*}]", "tools.yaml", "["+tools+"]")
	}
	for _, c := range []struct{ strict, loose, words string }{
		{"{tool: m.a, returns: [untrusted, hr]}", "{tool: m.a, returns: [untrusted]}", "returns loses hr"},
		{"", "{tool: m.a, returns: []}", "tool m.a: returns loses untrusted"},
		{"{tool: m.a, effect: write, targets: [to]}", "{tool: m.a, effect: read}", "effect goes from write to read"},
		{"{tool: m.a}", "{tool: m.a, effect: write}", "effect goes from irreversible to write"},
		{"{tool: m.a, targets: [to, cc]}", "{tool: m.a, targets: [To]}", "loses to, cc"},
		{"{tool: m.a, targets: [to]}", "{tool: m.a, targets: []}", "targets loses to"},
		{"{tool: m.a}", "{tool: m.a, targets: [to]}", "targets is set to to"},
		{"{tool: m.a}", "{tool: m.a, trusted_fields: [sender]}", "trusted_fields gains sender"},
		{"{tool: m.a, effect: write}, {tool: m.*, effect: read}", "{tool: m.*, effect: read}", "tool m.a: effect"},
		{"{tool: m.*, effect: write}, {tool: '*.a', effect: read}", "{tool: '*.a', effect: read}, {tool: m.*, effect: write}", "to read"},
	} {
		wantOnlyOneWay(t, with(c.strict), with(c.loose), c.words)
	}
	wantReport(t, compare(t, with("{tool: cmd.run, effect: irreversible}"), with(""), nil), false, "labels are dropped")
	wantReport(t, compare(t, with("{tool: m.a}"), with("{tool: m.a, returns: [untrusted]}"), nil), true, "neutral")
	wantReport(t, compare(t, with("{tool: m.*, paths: [p]}"), with("{tool: m.a, returns: [untrusted]}, {tool: m.*, paths: [p]}"), nil),
		false, "other arguments count as resources")
}

func TestALooserFlowOrBudgetWidens(t *testing.T) {
	t.Parallel()
	const grant = ", capabilities: [{tool_pattern: pay.*}]"
	spend := func(budget string) string {
		return "capabilities: [{tool_pattern: pay.*}, {tool_pattern: pay.out, budget: {argument: amount, " + budget + "}}]"
	}
	for _, c := range []struct{ strict, loose, words string }{
		{"mask_secrets: true" + grant, "mask_secrets: false" + grant, "mask_secrets is dropped"},
		{"flow: {}" + grant, "description: a" + grant, "flow is dropped"},
		{"flow: {after_untrusted: deny}" + grant, "flow: {}" + grant, "from deny to hold"},
		{"flow: {vouching: false}" + grant, "flow: {}" + grant, "vouching goes from false to true"},
		{"flow: {scope: subject}" + grant, "flow: {}" + grant, "from subject to session"},
		{"flow: {known_targets: [a@x.test]}" + grant, "flow: {known_targets: ['*@x.test']}" + grant, "known_targets gains *@x.test"},
		{spend("total: 9.5"), spend("total: 10"), `from 9.5 of "amount" per session to 10`},
		{spend("total: 9, per_seconds: 60"), spend("total: 9, per_seconds: 6"), "per 6 s"},
		{spend("total: 9"), "description: a" + grant, "pay.out: budget is dropped"},
	} {
		wantOnlyOneWay(t, bundleOf(t, c.strict), bundleOf(t, c.loose), c.words)
	}
	perSession, perMinute := bundleOf(t, spend("total: 9")), bundleOf(t, spend("total: 9, per_seconds: 60"))
	wantReport(t, compare(t, perSession, perMinute, nil), false, "widens")
	wantReport(t, compare(t, perMinute, perSession, nil), false, "widens")
	wantReport(t, compare(t, perSession, bundleOf(t, "capabilities: [{tool_pattern: pay.status}]"), nil), true, "narrows")
}

func TestTurningOnFlowWithLabelsIsSafe(t *testing.T) {
	t.Parallel()
	const grant = "capabilities: [{tool_pattern: m.a}]"
	labelled := bundleOf(t, "flow: {}, "+grant, "tools.yaml", "[{tool: m.a, effect: read, returns: []}]")
	wantReport(t, compare(t, bundleOf(t, grant), labelled, nil), true, "flow is set")
}

func TestALabelThatARuleMayWaitForIsUnproven(t *testing.T) {
	t.Parallel()
	with := func(labels string) *bundles.Bundle {
		return policygen.Load(t, map[string]string{
			"contexts/c.yaml": "{name: c, capabilities: [{tool_pattern: m.*}]}",
			"tools.yaml":      "[{tool: m.a, returns: [" + labels + "]}]",
			"rules.rego":      rulesHeader + `deny contains "unchecked" if not "checked" in input.session.labels`,
		})
	}
	wantReport(t, compare(t, with(""), with("checked"), nil), false, "unproven  tool m.a: returns gains checked")
}
