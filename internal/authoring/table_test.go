package authoring

import (
	"encoding/json"
	"testing"
)

func TestTableKeepsValuesAsWritten(t *testing.T) {
	t.Parallel()
	parsed := table{file: "t.yaml"}
	parsed.parse([]byte("\ufeff- &base {context: a, tool: b, expect: allow, x-note: c}\r\n" +
		"- {<<: *base, expect: '2002', now: 7, arguments: {big: 12345678901234567890123, day: 2030-01-02, f: 1.0, s: '1'}}\r\n"))
	if len(parsed.problems) > 0 || len(parsed.cases) != 2 {
		t.Fatalf("got %+v", parsed)
	}
	const want = `{"big":12345678901234567890123,"day":"2030-01-02","f":1.0,"s":"1"}`
	if c := parsed.cases[1]; c.Line != 2 || c.expect != 2002 || c.call.Tool != "b" || c.call.Now.Unix() != 7 || c.call.Arguments != want {
		t.Errorf("got %+v", c)
	}
}

var brokenTables = map[string]string{
	"- {context: a, tool: b}":                              `t.yaml:1: a case needs "expect"`,
	"- context: a\n  tool: b\n  expct: allow":              `t.yaml:3: unknown field "expct" in a case; did you mean "expect"?`,
	"- {context: a, tool: b, expect: deny}":                "expect must be allow or a denial's code",
	"- {context: a, tool: b, expect: 0}":                   "expect must be allow or a denial's code",
	"- {context: a, tool: b, expect: allow, expect: 2000}": `"expect" is given twice`,
	"- {context: a, tool: [b], expect: allow}":             "tool must be text",
	"- {arguments: [1]}":                                   "arguments must be a mapping",
	"- {arguments: {a: .nan}}":                             "JSON cannot hold",
	"- {now: noon}":                                        "now must be Unix seconds",
	"- &a {arguments: *a}":                                 "a value that holds it",
	"- context: a\n\ttool: b":                              "t.yaml:2: invalid YAML: this line is indented with a tab",
	"- {scan: maybe}":                                      "scan must be true or false",
	"":                                                     "the file is empty",
	"- {context: a, steps: []}":                            "steps must be a list of at least one call",
	"- {context: a, steps: [b]}":                           "a step must be a mapping",
	"- {context: a, steps: [{expect: allow}]}":             `a step needs "tool"`,
	"- {context: a, steps: [{tool: b, context: c}]}":       `unknown field "context" in a step`,
	"- {context: a, expect: allow, steps: [{tool: b}]}":    "has its expect in each step",
	"- {context: a, tool: b, expect: allow, result: c}":    `unknown field "result" in a case`,
	"- {labels: untrusted}":                                "labels must be a list",
	"- text":                                               "a case must be a mapping",
	"context: a":                                           "a table is a list",
}

func TestTableNamesItsFaults(t *testing.T) {
	t.Parallel()
	for text, want := range brokenTables {
		parsed := table{file: "t.yaml"}
		parsed.parse([]byte(text))
		wantText(t, parsed.problems.Error(), want)
	}
}

func FuzzTable(f *testing.F) {
	f.Add([]byte("- {context: a, tool: b, expect: allow, arguments: {a: [0x1, ~, {b: 1e3}]}, claims: {c: d}}"))
	for text := range brokenTables {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		var parsed table
		if parsed.parse(text); len(parsed.problems) > 0 {
			return
		}
		for _, c := range parsed.cases {
			calls := c.steps
			if calls == nil {
				calls = []testCase{c}
			}
			for _, step := range calls {
				call := step.call
				if call.Context == "" || call.Tool+call.Method == "" || call.Arguments != "" && !json.Valid([]byte(call.Arguments)) {
					t.Errorf("accepted %+v", c)
				}
			}
		}
	})
}
