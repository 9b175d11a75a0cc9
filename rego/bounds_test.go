package rego

import (
	"strings"
	"testing"

	opa "github.com/open-policy-agent/opa/v1/rego"
)

func TestNumbersAreBoundedInOurRulesAndNotInStockOPA(t *testing.T) {
	long := strings.Repeat("1", 1100)
	calls := map[string]string{
		"to_number":         `to_number("1e-500")`,
		"units.parse":       `units.parse("` + long + `")`,
		"units.parse_bytes": `units.parse_bytes("` + long + `")`,
		"json.unmarshal":    `json.unmarshal("1e500")`,
		"yaml.unmarshal":    `yaml.unmarshal("a` + long + `")`,
		"io.jwt.decode":     `io.jwt.decode("e30.eyJhIjoxZTUwMH0.")`,
		"bits.lsh":          `bits.lsh(1, 2000)`,
	}
	places := []string{
		`deny contains "no" if CALL`,
		`deny contains "no" if [x | x := CALL][0]`,
		`deny contains "no" if { every x in [1] { x != CALL } }`,
		`deny contains "no" if not is_null(CALL)`,
		`deny contains $"{CALL}"`,
		"deny contains \"no\" if f(1)\nf(x) := 1 if x == 2 else := CALL",
	}
	for name, call := range calls {
		for _, place := range places {
			policy := compile(t, withRules(strings.Replace(place, "CALL", call, 1)))
			cause := policy.Evaluate(t.Context(), question(t, "other", "{}")).Cause
			if cause == nil || !strings.Contains(cause.Error(), "eval_builtin_error: "+name+": ") || strings.Contains(cause.Error(), "bounded") {
				t.Errorf("%s in %s: got the error %v", name, place, cause)
			}
		}
		results, err := opa.New(opa.Query(call), opa.StrictBuiltinErrors(true)).Eval(t.Context())
		if err != nil || len(results) != 1 {
			t.Errorf("stock OPA's %s: got %v, %v", name, results, err)
		}
	}
}

func TestABoundedBuiltinWorksWithWith(t *testing.T) {
	for rule, want := range map[string]string{
		`deny contains "no" if to_number("1") == 2 with to_number as 2`:                      "2000 rule",
		`deny contains "no" if json.unmarshal("1") == 2 with json.unmarshal as 2`:            "2000 rule",
		`deny contains "no" if count("12") == 12 with count as to_number`:                    "2000 rule",
		`deny contains "no" if count("1e-500") == 6 with count as to_number`:                 "3002 evaluation_error",
		`deny contains "no" if { to_number := "1"; data.a == "1" with data.a as to_number }`: "2000 rule",
	} {
		if got := outcome(compile(t, withRules(rule)).Evaluate(t.Context(), question(t, "other", "{}"))); got != want {
			t.Errorf("%s: got %s, want %s", rule, got, want)
		}
	}
}
