package rego

import (
	"reflect"
	"testing"
)

func TestEachPackageBelowSealRulesHasItsOwnRules(t *testing.T) {
	t.Parallel()
	source := withRules(`hold contains "top" if input.call.arguments.n == 2
risk_score := 10
_unused := 1 / input.call.arguments.n`)
	source.Modules["pay.rego"] = `package seal.rules.pay
deny contains "no" if { input.call.tool == "pay.out"; not _ok }
_ok if input.call.arguments.n <= 500
hold contains "pay" if input.call.arguments.n == 2
taint_tags contains "money"
test_beside_the_rule if true`
	source.Modules["mail_test.rego"] = `package seal.rules["the-team"].mail
deny contains "no" if { input.call.tool == "other"; not _ok }
_ok if input.call.arguments.to == "us"
risk_score := 70
taint_tags := ["mail"]`
	source.Modules["tests.rego"] = "package seal.rules.tests\nunread contains 1\ntest_it if http.send({})"
	policy := compile(t, source)
	for _, c := range []struct {
		tool, arguments, rule string
		holds                 []string
	}{
		{"pay.out", `{"n": 0}`, "capability pay.*", nil},
		{"pay.out", `{"n": 900, "to": "us"}`, "seal.rules.pay.deny (pay.rego:2)", nil},
		{"other", `{"n": 1}`, `seal.rules["the-team"].mail.deny (mail_test.rego:2)`, nil},
		{"pay.out", `{"n": 2}`, "seal.rules.pay.hold (pay.rego:4)", []string{"pay", "top"}},
	} {
		got := policy.Evaluate(t.Context(), question(t, c.tool, c.arguments))
		labels := Labels{RiskScore: 70, TaintTags: []string{"mail", "money"}}
		if got.Rule != c.rule || !reflect.DeepEqual(got.Holds, c.holds) || !reflect.DeepEqual(got.Labels, labels) {
			t.Errorf("%s %s: got %+v", c.tool, c.arguments, got)
		}
	}
}

func TestARuleMayReadTheWholeLibraryOrAnotherPackagesDeny(t *testing.T) {
	t.Parallel()
	source := withRules(`deny contains why if some why in data.shared.deny
hold contains "granted" if object.get(data.seal.authz, ["decision", "allow"], false)`)
	source.Modules["shared.rego"] = "package shared\ndeny contains \"shared\" if input.call.tool == \"other\""
	policy := compile(t, source)
	for tool, want := range map[string]string{"other": "2000 rule", "pay.out": "2000 held"} {
		if got := outcome(policy.Evaluate(t.Context(), question(t, tool, `{}`))); got != want {
			t.Errorf("%s: got %s, want %s", tool, got, want)
		}
	}
}
