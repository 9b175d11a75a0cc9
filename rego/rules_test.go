package rego

import (
	"errors"
	"strings"
	"testing"
	"time"
)

func withRules(rules string) Source {
	return Source{
		Contexts: []Context{{Name: "test", Capabilities: []Capability{{ToolPattern: "pay.*"}, {ToolPattern: "other"}}}},
		Modules:  map[string]string{"rules.rego": "package seal.rules\n" + rules},
		Data:     map[string]any{"limits": map[string]any{"refund": 500}},
	}
}

func TestAuthorsRules(t *testing.T) {
	t.Parallel()
	policy := compile(t, withRules(`deny contains "too much" if input.call.arguments.amount > data.limits.refund
deny contains {"code": 2042, "message": "own code"} if input.call.arguments.own
deny contains {"code": input.call.arguments.code, "message": "computed"}
hold contains "ask first" if input.call.arguments.amount > 100
deny contains "divided" if 1 / input.call.arguments.by > 1
deny contains "whole context" if input.call.arguments.sees == input.context.capabilities[1].tool_pattern`))
	for arguments, want := range map[string]struct{ outcome, rule string }{
		`{"amount": 100}`:         {"allow", "capability pay.*"},
		`{"amount": 101}`:         {"2000 held", "seal.rules.hold (rules.rego:5)"},
		`{"amount": 501}`:         {"2000 rule", "seal.rules.deny (rules.rego:2)"},
		`{"amount": 1e999999999}`: {"2000 rule", "seal.rules.deny (rules.rego:2)"},
		`{"own": true}`:           {"2042 rule", "seal.rules.deny (rules.rego:3)"},
		`{"code": 1000}`:          {"3002 evaluation_error", "seal.rules.deny (rules.rego:4)"},
		`{"by": 0}`:               {"3002 evaluation_error", "seal.rules (rules.rego:6)"},
		`{"by": "text"}`:          {"3002 evaluation_error", "seal.rules (rules.rego:6)"},
		`{"sees": "other"}`:       {"2000 rule", "seal.rules.deny (rules.rego:7)"},
	} {
		verdict := policy.Evaluate(t.Context(), question(t, "pay.refund", arguments))
		if outcome(verdict) != want.outcome || verdict.Rule != want.rule {
			t.Errorf("%s: got %s by %s, want %v", arguments, outcome(verdict), verdict.Rule, want)
		}
	}
}

func TestARuleThatRunsOnIsStopped(t *testing.T) {
	t.Parallel()
	policy := compile(t, withRules(`deny contains "never" if {
	list := numbers.range(1, 2000)
	some a in list; some b in list; some c in list
	a + b + c < 0
}`))
	q := question(t, "pay.refund", `{}`)
	q.RuleTimeout = 20 * time.Millisecond
	if got := outcome(policy.Evaluate(t.Context(), q)); got != "3002 evaluation_timeout" {
		t.Errorf("got %s", got)
	}
}

func TestTextCannotBecomeANumberThatOutlastsTheLimit(t *testing.T) {
	t.Parallel()
	policy := compile(t, withRules(`deny contains "much" if to_number(input.call.arguments.number) * 100 > 500
deny contains "much" if json.unmarshal(input.call.arguments.json).n[0] * 100 > 500
deny contains "much" if units.parse(input.call.arguments.size) > 500
deny contains "much" if bits.lsh(1, input.call.arguments.shift) > 500`))
	const denied, failed = "2000 rule", "3002 evaluation_error"
	long := strings.Repeat("1", 2000)
	for arguments, want := range map[string]string{
		`{"number": "4.5", "json": "{\"n\": [1e-300]}", "size": "5", "shift": 8}`: "allow",
		`{"number": "1e3"}`:                   denied,
		`{"number": "` + long[:78] + `"}`:     denied,
		`{"size": "1Ki"}`:                     denied,
		`{"number": "0x1p-9999999"}`:          failed,
		`{"number": "1e-20000"}`:              failed,
		`{"number": "0.` + long + `"}`:        failed,
		`{"json": "{\"n\": [1e-20000]}"}`:     failed,
		`{"json": "{\"n\": [` + long + `]}"}`: failed,
		`{"size": "1e20000"}`:                 failed,
		`{"shift": 100000}`:                   failed,
	} {
		if got := outcome(policy.Evaluate(t.Context(), question(t, "pay.refund", arguments))); got != want {
			t.Errorf("%.60s: got %s, want %s", arguments, got, want)
		}
	}
}

func TestWithCannotBringBackAWithheldBuiltin(t *testing.T) {
	t.Parallel()
	if _, err := Compile(withRules(`deny contains "x" if lower("a") with lower as uuid.rfc4122`)); err == nil {
		t.Error("it compiled")
	}
}

func TestATenantsContextLooksAbsentToOthers(t *testing.T) {
	t.Parallel()
	policy := compile(t, Source{Contexts: []Context{{Name: "test", TenantID: "a", Capabilities: []Capability{{ToolPattern: "*"}}}}})
	for tenant, want := range map[string]string{"a": "allow", "b": "3001 unknown_context", "": "3001 unknown_context"} {
		q := question(t, "x", `{}`)
		q.Caller.Tenant = tenant
		if got := outcome(policy.Evaluate(t.Context(), q)); got != want {
			t.Errorf("tenant %q: got %s, want %s", tenant, got, want)
		}
	}
}

func TestASlipCannotSwitchARuleOff(t *testing.T) {
	t.Parallel()
	for module, want := range map[string]string{
		"package seal.rule\ndeny contains \"x\"":                                        `seal.rules`,
		"package rules\ndeny contains \"x\"":                                            "only package seal.rules",
		"package seal.rules_test\ndeny contains \"x\"":                                  "would never run",
		"package seal.rules\ndenny contains \"x\"":                                      `did you mean "deny"`,
		"package seal.rules.pay\ndenny contains \"x\"":                                  `did you mean "deny"`,
		"package seal.rules.pay\nhold if true":                                          "must be a set",
		"package seal.rules.pay\nriskscore := 1":                                        `did you mean "risk_score"`,
		"package seal.rules.pay\ndeny contains \"x\" if input.call.tol":                 "tool",
		"package seal.rules.pay_test\ndeny contains \"x\"":                              "seal.rules.NAME",
		"package seal.rules\ndeny if true":                                              "must be a set",
		"package seal.rules\ndeny contains {\"code\": 200, \"message\": \"x\"}":         "2000 to 2999",
		"package seal.rules\ndeny contains \"x\" if input.call.tol":                     "tool",
		"package seal.rules\ndeny contains \"x\" if http.send({\"url\": \"/\"}).status": "http.send",
		"package seal.rules\ndeny contains \"x\" if {":                                  "eof",
	} {
		_, err := Compile(Source{Modules: map[string]string{"a.rego": module}})
		problems, _ := errors.AsType[Problems](err)
		if len(problems) == 0 || problems[0].File != "a.rego" || problems[0].Line == 0 || !strings.Contains(problems[0].Message, want) {
			t.Errorf("%q: got %v, want a line and %q", module, err, want)
		}
	}
}
