package dialect

import (
	"testing"

	"github.com/open-policy-agent/opa/v1/ast"
)

func TestAnExpressionAloneIsBoundedAsARuleIs(t *testing.T) {
	for text, want := range map[string]int{`bits.lsh(1, 2, x)`: 1, `bits.lsh(1, 2000, x)`: 0, `json.unmarshal("1e500", x)`: 0} {
		if results, err := EvalAlone(ast.MustParseExpr(text)); err != nil || len(results) != want {
			t.Errorf("%s: got %v, %v, want %d results", text, results, err, want)
		}
	}
}
