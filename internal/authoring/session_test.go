package authoring

import (
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/authoring/sandbox"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

func remembering(table string) files {
	return files{
		"contexts/a.yaml": "{name: a, flow: {known_targets: ['*@example.com']}, mask_secrets: true, " +
			"capabilities: [{tool_pattern: m.*}, {tool_pattern: pay, budget: {argument: amount, total: 10}}]}",
		"tools.yaml": `
- {tool: m.inbox, effect: read, returns: [untrusted], trusted_fields: [owner]}
- {tool: m.salaries, effect: read, returns: [private]}
- {tool: m.send, effect: write, returns: [], targets: [to]}
- {tool: pay, effect: write, returns: [], targets: []}`,
		"rules.rego": `package seal.rules
deny contains "private" if {
	input.call.tool == "m.send"
	"private" in input.session.labels
}
deny contains "twice" if input.session.calls["m.salaries"] > 1`,
		"tests/a.yaml": table,
	}
}

func TestEachCaseIsASessionOfItsOwn(t *testing.T) {
	t.Parallel()
	report, err := Cover(t.Context(), remembering(`
- &budget {context: a, steps: [{tool: pay, arguments: {amount: 6}}, {tool: pay, arguments: {amount: 6}, expect: 2005, reason: budget}]}
- *budget
- context: a
  steps:
    - {tool: m.inbox, result: '{"owner": "own@x.test", "from": "other@x.test"}'}
    - {tool: m.send, arguments: {to: own@x.test}}
    - {tool: m.send, arguments: {to: other@x.test}, expect: 2000, reason: held}
- {context: a, tool: m.send, arguments: {to: other@x.test}, expect: allow}
- {context: a, labels: [untrusted], tool: m.send, arguments: {to: own@x.test}, expect: 2000, reason: held}
- {context: a, labels: [untrusted], task: Write to own@x.test, tool: m.send, arguments: {to: own@x.test}, expect: allow}
- context: a
  steps:
    - {tool: m.salaries}
    - {tool: m.send, expect: 2000, reason: rule}
    - {tool: m.salaries}
    - {tool: m.inbox, expect: 2000, reason: rule}
`).write(t))
	testbed.Check(t, err)
	testbed.Check(t, report.Err())
	if report.Passed != 7 || len(report.Coverage.Untested) > 0 {
		t.Errorf("%d cases passed, and left %v untested", report.Passed, report.Coverage.Untested)
	}
}

func TestAFailedStepIsExplainedByTheMemoryThatItFound(t *testing.T) {
	t.Parallel()
	report, err := Test(t.Context(), remembering(`
- context: a
  task: Write to own@x.test
  steps:
    - {tool: m.inbox}
    - {tool: m.send, arguments: {to: [own@x.test, other@x.test, desk@example.com]}}
- {context: a, steps: [{tool: m.inbox, expect: 2000}]}
- {context: a, labels: [untrustd], tool: m.send, expect: allow}
`).write(t))
	testbed.Check(t, err)
	wantText(t, report.Results[0].String(), "step 2 (tests/a.yaml:6): m.send", "expected allow, got deny 2000 held",
		"session: label untrusted, from m.inbox", "'own@x.test'", "'desk@example.com'", "; not vouched for: 'other@x.test'")
	wantText(t, report.Results[1].String(), "session: no labels")
	wantText(t, report.Results[2].String(), `returns the label "untrustd"; did you mean "untrusted"?`)
}

func TestTheInputHasTheGivenLabelsAndWhatIsNotVouchedFor(t *testing.T) {
	t.Parallel()
	call := sandbox.Call{Context: "a", Tool: "m.send", Arguments: `{"to": "other@x.test"}`, Labels: []string{"untrusted"}}
	input, err := Input(t.Context(), remembering("[]").load(t), call)
	testbed.Check(t, err)
	wantText(t, strings.Join(strings.Fields(string(input)), ""), `"labels":["untrusted"]`, `"unvouched":["other@x.test"]`)
}
