package rego

import (
	"flag"
	"os"
	"testing"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/seal-pdp/seal-pdp/internal/policy/precompiled"
)

var writePrecompiled = flag.Bool("write-precompiled", false, "write library.compiled anew")

func TestThePrecompiledLibraryIsCurrent(t *testing.T) {
	policy, err := Compile(Source{})
	if err != nil {
		t.Fatal(err)
	}
	encoded, err := precompiled.Encode(policy.compiler.Modules)
	if err != nil {
		t.Fatal(err)
	}
	if *writePrecompiled {
		compiledLibrary = libraryStamp() + encoded
		if err := os.WriteFile("library.compiled", []byte(compiledLibrary), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	quick, err := QuickCompile()(Source{})
	if err != nil || quick.compiler.Graph != nil || compiledLibrary != libraryStamp()+encoded {
		t.Fatalf("library.compiled is out of date, which slows every hook down; run `go generate ./rego` (%v)", err)
	}
	for name, module := range policy.compiler.Modules {
		if loaded := quick.compiler.Modules[name]; !module.Equal(loaded) {
			t.Errorf("%s was loaded as:\n%v", name, loaded)
		}
		ast.WalkTerms(module, func(term *ast.Term) bool {
			if policy.compiler.ComprehensionIndex(term) != nil {
				t.Errorf("%v has an index, which the precompiled library lacks", term.Location)
			}
			return false
		})
	}
}

func TestAQuickCompileLeavesNoRuleOrFaultOut(t *testing.T) {
	const rule = "package seal.rules\n\ndeny contains \"no\" if input.call.tool\n"
	policy, err := QuickCompile()(Source{Modules: map[string]string{"a.rego": rule}})
	if err != nil || policy.rules == nil {
		t.Errorf("the bundle's rule is missing: %v", err)
	}
	for _, source := range []Source{
		{Modules: map[string]string{"a.rego": "package"}},
		{Data: map[string]any{"seal": map[string]any{"authz": map[string]any{"by_context": true}}}},
	} {
		if _, err := QuickCompile()(source); err == nil {
			t.Errorf("%v compiled", source)
		}
	}
}
