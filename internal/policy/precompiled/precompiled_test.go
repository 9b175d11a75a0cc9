package precompiled

import (
	"testing"

	"github.com/open-policy-agent/opa/v1/ast"
	"github.com/open-policy-agent/opa/v1/rego"
)

const sample = `package sample

default all := false

all := [_double(2), {"a b\n": null}, {1.5, true}, _names, _lengths] if {
	every word in input.words { word != "" }
	not input.stop
} else := 0 if input.stop

_double(x) := x * 2

_names contains name if some name in {word | some word in input.words}

_lengths := found if found := {word: count(word) | some word in [w | some w in input.words]} with input.words as ["xy"]
`

func encodeSample(t testing.TB) (*ast.Compiler, string) {
	compiler := ast.MustCompileModules(map[string]string{"sample.rego": sample})
	encoded, err := Encode(compiler.Modules)
	if err != nil {
		t.Fatal(err)
	}
	return compiler, encoded
}

func TestDecodedModulesEvaluateAsTheCompiledOnes(t *testing.T) {
	compiled, encoded := encodeSample(t)
	modules, err := Decode(encoded)
	if err != nil {
		t.Fatal(err)
	}
	loaded := ast.NewCompiler()
	Load(loaded, modules)
	for _, input := range []string{`{"words": ["a", "b"]}`, `{"words": [""]}`, `{"words": [], "stop": true}`} {
		evaluate := func(compiler *ast.Compiler) string {
			query := rego.New(rego.Query("data.sample.all"), rego.Compiler(compiler), rego.ParsedInput(ast.MustParseTerm(input).Value))
			results, err := query.Eval(t.Context())
			if err != nil || len(results) != 1 {
				t.Fatalf("%s: %v, %v", input, results, err)
			}
			return ast.MustInterfaceToValue(results[0].Expressions[0].Value).String()
		}
		if got, want := evaluate(loaded), evaluate(compiled); got != want {
			t.Errorf("%s: got %s, want %s", input, got, want)
		}
	}
	if _, err := Decode(encoded[:len(encoded)/2]); err == nil {
		t.Error("half of the text was read as whole")
	}
}

func FuzzDecode(f *testing.F) {
	_, encoded := encodeSample(f)
	f.Add(encoded)
	f.Fuzz(func(t *testing.T, text string) {
		modules, err := Decode(text)
		if err != nil {
			return
		}
		if _, err := Encode(modules); err != nil {
			t.Error(err)
		}
	})
}
