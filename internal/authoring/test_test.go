package authoring

import (
	"encoding/xml"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

func TestFailuresSayWhy(t *testing.T) {
	t.Parallel()
	bundle := withRules(`hold contains "ask" if input.call.paths == ["/a/b"]`)
	bundle["tests/deep/a.yml"] = `- {name: right, context: agent, tool: pay.refund, arguments: {path: /a/b}, expect: 2000, reason: held}
- {name: wrong code, context: agent, tool: other, expect: 2001}
- {name: "wrong <reason>", context: agent, tool: other, expect: 2006, reason: held}
- {name: no denial, context: agent, tool: pay.refund, expect: 2000}`
	bundle["rules_test.rego"] = `package seal.rules_test
import data.seal.authz.testing
test_true_input if data.seal.rules.hold == {"ask"} with input as testing.request("agent", "pay.refund", {"path": "/a//b/"})
test_false if {
	print("seen")
	data.seal.contexts.agent.name == "other"
}
test_error if not 1 / count([]) == 1
test_typo if not testing.request("agnet", "a", {})
todo_test_later if false`
	report, err := Test(t.Context(), bundle.write(t))
	testbed.Check(t, err)
	if report.Passed != 2 || report.Failed != 6 || report.Skipped != 1 {
		t.Fatalf("got %+v", report)
	}
	wantText(t, report.Err().Error(),
		"tests/deep/a.yml:2: wrong code\n    expected 2001, got deny 2006", "expected 2006 held, got deny 2006", "expected 2000, got allow",
		"rules_test.rego:4: test_false\n    line 6 does not hold", "printed: seen", "divide by zero", `did you mean "agent"?`)

	text, err := JUnit("b", report, nil)
	testbed.Check(t, err)
	var read struct {
		Failures []string   `xml:"testsuite>testcase>failure"`
		Skipped  []struct{} `xml:"testsuite>testcase>skipped"`
	}
	if err := xml.Unmarshal(text, &read); err != nil || len(read.Failures) != 6 || len(read.Skipped) != 1 {
		t.Errorf("got %v in %s", err, text)
	}
}

func TestARegoTestMeetsTheErrorThatAServerWould(t *testing.T) {
	t.Parallel()
	bundle := withRules(`deny contains "a" if startswith(input.call.arguments.to, "a")
deny contains "b" if startswith(input.call.arguments.to, "b")`)
	bundle["a_test.rego"] = "package a_test\ntest_number if count(data.seal.rules.deny) == 0 with input.call.arguments.to as 1"
	report, err := Test(t.Context(), bundle.write(t))
	testbed.Check(t, err)
	wantText(t, fmt.Sprint(report.Err()), "must be string")
}

func TestNoTestsIsAFailure(t *testing.T) {
	t.Parallel()
	report, err := Test(t.Context(), files{
		"contexts/a.yaml": payContext, "tests/a.yaml": "[]", "a_test.rego": "package a_test\ntodo_test_a if true",
	}.write(t))
	if err != nil || !errors.Is(report.Err(), ErrNoTests) {
		t.Fatalf("got %+v, %v", report, err)
	}
	for _, loadErr := range []error{nil, errors.New("broken")} {
		text, err := JUnit("b", report, loadErr)
		testbed.Check(t, err)
		wantText(t, string(text), `tests="1" failures="1"`)
	}
}

func TestCoverageNamesWhatNoTestReaches(t *testing.T) {
	t.Parallel()
	bundle := withRules(`deny contains "by table" if input.call.arguments.a
deny contains "by Rego" if input.call.arguments.b
deny contains "by none" if input.call.arguments.c`)
	bundle["contexts/a.yaml"] = "name: agent\ndeny_list: [hit, missed]\ncapabilities: [{tool_pattern: used}, {tool_pattern: unused}]"
	bundle["tests/a.yaml"] = "[{context: agent, tool: hit, expect: 2001}, {context: agent, tool: used, arguments: {a: 1}, expect: 2000}]"
	bundle["a_test.rego"] = "package a_test\ntest_b if data.seal.rules.deny[_] with input.call.arguments.b as 1"
	report, err := Cover(t.Context(), bundle.write(t))
	testbed.Check(t, errors.Join(err, report.Err()))
	var got []string
	for _, gap := range report.Coverage.Untested {
		got = append(got, fmt.Sprint(gap.Position, " ", gap.Text))
	}
	want := []string{"contexts/a.yaml:2 missed", "contexts/a.yaml:3 unused", `rules.rego:4 deny contains "by none" if input.call.arguments.c`}
	if !slices.Equal(got, want) || report.Coverage.Lines != (Tally{2, 3}) {
		t.Errorf("got %q and %v lines, want %q", got, report.Coverage.Lines, want)
	}
}

func TestATableCanSetTheMethod(t *testing.T) {
	t.Parallel()
	bundle := files{
		"contexts/a.yaml": `{name: agent, capabilities: [{tool_pattern: "resources/*", path_allowlist: [/docs]}]}`,
		"a.rego": "package seal.rules.reads\ndeny contains \"no\" if {\n\tinput.call.method == \"resources/read\"\n" +
			"\t\"/docs/key\" in input.call.paths\n}\n",
		"tests/a.yaml": `
- {context: agent, method: resources/read, arguments: {uri: "file:///docs/key"}, expect: 2000}
- {context: agent, method: resources/read, arguments: {uri: "file:///etc/key"}, expect: 2002}
- {context: agent, method: resources/read, tool: resources/read, arguments: {uri: "file:///docs/a"}, expect: allow}
- {context: agent, method: tools/call, tool: resources/read, arguments: {uri: "file:///docs/key"}, expect: allow}
- {context: agent, method: ping, expect: allow}
- {context: agent, tool: ping, expect: 2006}`,
	}
	report, err := Cover(t.Context(), bundle.write(t))
	testbed.Check(t, errors.Join(err, report.Err()))
	if report.Passed != 6 || report.Coverage.Lines.Reached == 0 || len(report.Coverage.Untested) > 0 {
		t.Errorf("%d passed, with the coverage %+v", report.Passed, report.Coverage)
	}
	bundle["tests/a.yaml"] = "[{context: agent, method: ping, tool: other, expect: allow}]"
	report, err = Test(t.Context(), bundle.write(t))
	testbed.Check(t, err)
	wantText(t, fmt.Sprint(report.Err()), `leave out the tool "other"`)
}

// wantExemplary holds a bundle that we ship to no warning, no failure and no untested Rego.
func wantExemplary(t *testing.T, dir string) {
	t.Helper()
	if kinds := warningKinds(t, dir); kinds != "" {
		t.Errorf("got the warnings %s", kinds)
	}
	report, err := Cover(t.Context(), dir)
	testbed.Check(t, err)
	testbed.Check(t, report.Err())
	if lines := report.Coverage.Lines; lines.Reached < lines.Total {
		t.Errorf("untested: %v", report.Coverage.Untested)
	}
}

func TestShippedBundlesPass(t *testing.T) {
	t.Parallel()
	contexts, err := filepath.Glob(testbed.Path(t, "testdata/policies/*/contexts"))
	if err != nil || len(contexts) == 0 {
		t.Fatalf("found no example: %v", err)
	}
	for _, folder := range contexts {
		t.Run(filepath.Base(filepath.Dir(folder)), func(t *testing.T) { wantExemplary(t, filepath.Dir(folder)) })
	}
}

func TestStarterPassesWithTheManualsTests(t *testing.T) {
	t.Parallel()
	blocks := testbed.Blocks(t, "docs/policy/testing.md")
	dir := files{".git/HEAD": "kept"}.write(t)
	_, err := Init(dir)
	testbed.Check(t, err)
	testbed.Check(t, errors.Join(
		os.WriteFile(filepath.Join(dir, "tests", "manual.yaml"), []byte(blocks[0].Text), 0o600),
		os.WriteFile(filepath.Join(dir, "manual_test.rego"), []byte(blocks[1].Text), 0o600)))
	wantExemplary(t, dir)
	if _, err := Init(dir); err == nil {
		t.Error("a second init wrote over the first")
	}
}

func TestCookbookRecipesPassTheirTables(t *testing.T) {
	t.Parallel()
	blocks := testbed.Blocks(t, "docs/policy/rules.md")
	// The cookbook ends the page. It begins with the context that all its recipes share.
	start := slices.IndexFunc(blocks, func(block testbed.Block) bool { return strings.HasPrefix(block.Text, "name: agent\n") })
	if start < 0 {
		t.Fatal("the cookbook has no context named agent")
	}
	blocks = blocks[start:]
	for recipe := range slices.Chunk(blocks[1:], 2) {
		t.Run("", func(t *testing.T) {
			t.Parallel()
			wantExemplary(t, files{"contexts/a.yaml": blocks[0].Text, "rules.rego": recipe[0].Text, "tests/a.yaml": recipe[1].Text}.write(t))
		})
	}
}
