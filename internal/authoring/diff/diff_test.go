package diff

import (
	"reflect"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/dev/policygen"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/rego"
)

func compare(t *testing.T, before, after *bundles.Bundle, log *audit.Reader) *Report {
	t.Helper()
	pair, err := NewPair(before, after)
	testbed.Check(t, err)
	defer pair.Close()
	report, err := pair.Compare(t.Context())
	testbed.Check(t, err)
	if log != nil {
		testbed.Check(t, pair.Replay(t.Context(), report, log, func(int64) {}))
	}
	return report
}

// bundleOf takes the fields of a context named c, and then the name and text of any other file.
func bundleOf(t *testing.T, fields string, other ...string) *bundles.Bundle {
	t.Helper()
	files := map[string]string{"contexts/c.yaml": "{name: c, " + fields + "}"}
	if len(other) > 0 {
		files[other[0]] = other[1]
	}
	return policygen.Load(t, files)
}

func wantReport(t *testing.T, report *Report, safe bool, words ...string) {
	t.Helper()
	var text strings.Builder
	report.Print(&text)
	if report.Safe != safe {
		t.Errorf("safe is %v:\n%s", report.Safe, &text)
	}
	for _, want := range words {
		if !strings.Contains(text.String(), want) {
			t.Errorf("the report lacks %q:\n%s", want, &text)
		}
	}
}

const (
	reader      = "capabilities: [{tool_pattern: fs.read, path_allowlist: [/a]}]"
	rulesHeader = "package seal.rules\n\n"
)

func TestChangesInWords(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		before, after string
		safe          bool
		words         []string
	}{
		"nothing":     {reader, reader, true, []string{"No change"}},
		"description": {reader, "description: x, " + reader, true, []string{"neutral"}},
		"a path": {reader, "capabilities: [{tool_pattern: fs.read, path_allowlist: [/b]}]", false, []string{
			"path_allowlist gains /b and loses /a (contexts/c.yaml:1)", `fs.read {"path":"/b"}`,
			"was denied (2002 path_not_allowed), is now allowed",
		}},
		"a narrower path": {reader, "capabilities: [{tool_pattern: fs.read, path_allowlist: [/a/b]}]", true, []string{"narrows"}},
		"a denial lifted": {`deny_list: ["fs.*:*.env"], ` + reader, reader, false, []string{`no longer covers "fs.*:*.env"`, "/a/example.env"}},
		"a tenant":        {"tenant_id: t1, " + reader, reader, false, []string{`from tenant "t1" to every tenant`, "was denied (3001"}},
		"a rate": {
			"capabilities: [{tool_pattern: x, rate_limit: {calls: 1, per_seconds: 9}}]", "capabilities: [{tool_pattern: x}]",
			false, []string{"rate_limit is dropped", "was allowed (1 per 9 s), is now allowed"},
		},
		"an approval dropped": {
			"capabilities: [{tool_pattern: x, require_approval: true}]", "capabilities: [{tool_pattern: x}]",
			false, []string{"x: require_approval is dropped", "was denied (2000 held), is now allowed"},
		},
		"a holding capability removed": {
			"capabilities: [{tool_pattern: x.*}, {tool_pattern: x.y, require_approval: true}]", "capabilities: [{tool_pattern: x.*}]",
			false, []string{"x.y is removed", "was denied (2000 held), is now allowed"},
		},
		"an approval added": {
			"capabilities: [{tool_pattern: x}]", "capabilities: [{tool_pattern: x, require_approval: true}]",
			true, []string{"narrows", "require_approval is set to true"},
		},
		"a second allowlist": {
			"capabilities: [{tool_pattern: x, path_allowlist: [/a]}]",
			"capabilities: [{tool_pattern: x, path_allowlist: [/a], domain_allowlist: [a.test]}]",
			false, []string{`x {"url":"https://a.test/"}`},
		},
	} {
		t.Run(name, func(t *testing.T) {
			wantReport(t, compare(t, bundleOf(t, c.before), bundleOf(t, c.after), nil), c.safe, c.words...)
		})
	}
}

func TestWhatRulesCanSeeIsNeverCalledSafe(t *testing.T) {
	t.Parallel()
	plain := bundleOf(t, reader)
	strict := bundleOf(t, reader, "rules.rego", rulesHeader+`deny contains "no" if input.call.tool == "x"`)
	wantReport(t, compare(t, plain, strict, nil), false, "Rego is added")
	wantReport(t, compare(t, strict, plain, nil), false, "Rego is removed")
	wantReport(t, compare(t, plain, bundleOf(t, reader, "data.json", `{"limit": 5}`), nil), false, `data under "limit" is added`)
	rekeyed := bundleOf(t, reader, "tools.yaml", "[{tool: fs.read, paths: [name]}]")
	wantReport(t, compare(t, plain, rekeyed, nil), false, "widens", "tools entry")
	wantReport(t, compare(t, plain, bundleOf(t, reader, "a_test.rego", "package a_test\n\ntest_a if true"), nil), true, "No change")
	for _, read := range []string{"input.context.description", "data.seal.contexts.c.description"} {
		rules := rulesHeader + `deny contains "locked" if ` + read + ` == "locked"`
		locked := bundleOf(t, "description: locked, "+reader, "rules.rego", rules)
		wantReport(t, compare(t, locked, bundleOf(t, reader, "rules.rego", rules), nil), false, "the rules read")
	}
}

func TestReplayNamesWhatItCannotJudge(t *testing.T) {
	t.Parallel()
	before := bundleOf(t, reader)
	call := policygen.Question(t, "c", "", "fs.read", policygen.Object{"path": "/a/\x1b[2J"})
	long := policygen.Question(t, "c", "", "fs.read", policygen.Object{"path": "/a/" + strings.Repeat("x", 9000)})
	moved := bundleOf(t, "capabilities: [{tool_pattern: fs.read, path_allowlist: [/b]}]")
	ruled := bundleOf(t, reader, "rules.rego", rulesHeader+`deny contains "no" if input.call.arguments.force`)
	rekeyed := bundleOf(t, reader, "tools.yaml", "[{tool: fs.read, paths: [name]}]")
	log := policygen.Record(t, before, true, call, long)
	wantReport(t, compare(t, before, moved, log), false, "newly denied: 1, not judged: 1", causeWords[causeTruncated], `\x1b[2J`)
	wantReport(t, compare(t, before, ruled, log), false, causeWords[causeRules])
	wantReport(t, compare(t, before, rekeyed, log), false, causeWords[causeTools])
	wantReport(t, compare(t, before, moved, policygen.Record(t, before, false, call)), false, causeWords[causeNoResources])
}

// A field that the comparison does not know would be reported as a rewording.
func TestEveryFieldOfAContextIsCompared(t *testing.T) {
	for kind, known := range map[reflect.Type]int{reflect.TypeFor[rego.Context](): 9, reflect.TypeFor[rego.Capability](): 14} {
		if kind.NumField() != known {
			t.Errorf("%v has %d fields, and this package compares %d", kind, kind.NumField(), known)
		}
	}
}
