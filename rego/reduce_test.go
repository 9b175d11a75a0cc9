package rego

import (
	"encoding/json"
	"math/rand/v2"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/base/cache"
	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/seal"
)

func (g generator) paths(most int, segments ...string) []string {
	paths := make([]string, 1+g.IntN(most))
	for i := range paths {
		paths[i] = "/" + strings.Join(g.several(4, segments...), "/")
	}
	return paths
}

func TestReducedPathsGetTheAnswerOfWholeOnes(t *testing.T) {
	t.Parallel()
	g := generator{rand.New(rand.NewPCG(19, 23))}
	policy := compile(t, Source{})
	for range *generatedContexts {
		context := Context{Name: "test"}
		for range 1 + g.IntN(2) {
			context.Capabilities = append(context.Capabilities,
				Capability{ToolPattern: "fs.*", PathAllowlist: g.paths(3, "a", "b", "*", "*", "*", "a*", "**")})
		}
		policy.contexts["test"], policy.answers = prepareContext(context), cache.New[*answer](answerCacheBytes)
		for range callsPerContext {
			arguments, _ := json.Marshal(map[string]any{"paths": g.paths(3, "a", "a", "b", "ab", "*", ".c")})
			q := question(t, "fs.read", string(arguments))
			got, want := policy.Evaluate(t.Context(), q).Denial, readAnswer(askPlainly(t, policy, q))
			if (got == nil) != want.granted || got != nil && !strings.Contains(got.Message, seal.Quote(want.resource)) {
				t.Fatalf("%s under %+v: got %v, want %+v", arguments, context.Capabilities, got, want)
			}
		}
	}
}

func TestPathsThatDifferOnlyUnderAStarShareAnAnswer(t *testing.T) {
	t.Parallel()
	var within pattern.Reach
	within.AddPath("/home/*/work")
	if first, second := within.Path("/home/one/work/a"), within.Path("/home/two/work/b"); first != second {
		t.Errorf("%s and %s differ", first, second)
	}
}

func TestDenyingAFolderLeavesItsNeighboursReducible(t *testing.T) {
	t.Parallel()
	policy := compile(t, Source{Contexts: []Context{{Name: "test", DenyList: denyList("fs.*:/workspace/keys/*")}}})
	for path, want := range map[string]int{"/workspace/src/main.go": 0, "/workspace/KEYS/a": 1} {
		facts, _ := policy.Resources(question(t, "fs.read", `{"path": "`+path+`"}`).Call)
		if got := len(policy.contexts["test"].index().narrow("fs.read", &facts).deny); got != want {
			t.Errorf("for %s the library is shown %d deny entries, want %d", path, got, want)
		}
	}
}
