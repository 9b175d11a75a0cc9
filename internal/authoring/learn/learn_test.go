package learn

import (
	"fmt"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/dev/policygen"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/rego"
)

type object = policygen.Object

func learnFrom(t *testing.T, live *bundles.Bundle, choice Choice, calls ...rego.Question) (*Lesson, *bundles.Bundle) {
	t.Helper()
	lesson, err := Read(t.Context(), policygen.Record(t, live, true, calls...), choice, func(int64) {})
	testbed.Check(t, err)
	var text strings.Builder
	lesson.WriteYAML(&text)
	return lesson, policygen.Load(t, map[string]string{"contexts/learnt.yaml": text.String()})
}

func allows(t *testing.T, bundle *bundles.Bundle, q rego.Question) bool {
	t.Helper()
	return bundle.Policy.Evaluate(t.Context(), q).Denial == nil
}

func TestALearntContextAllowsEveryRecordedCall(t *testing.T) {
	t.Parallel()
	g := policygen.New(1)
	var contexts []policygen.Context
	var calls []rego.Question
	for i := range 40 {
		c := g.Context(fmt.Sprint("c", i))
		contexts, calls = append(contexts, c), append(calls, policygen.Question(t, c.Name, c.Tenant, "ping", nil))
		for range 15 {
			arguments := policygen.Pick(g, []object{g.Arguments(), policygen.Pick(g, policygen.Singles())})
			calls = append(calls, policygen.Question(t, c.Name, c.Tenant, policygen.Pick(g, policygen.Tools), arguments))
		}
	}
	live := policygen.Load(t, map[string]string{"contexts/all.json": policygen.JSON(t, contexts)})
	for _, choice := range []Choice{{}, {Denied: true}} {
		lesson, learnt := learnFrom(t, live, choice, calls...)
		chosen, unnameable := 0, 0
		for _, q := range calls {
			if !choice.Denied && !allows(t, live, q) {
				continue
			}
			chosen++
			if facts, _ := live.Policy.Resources(q.Call); facts.Unreadable != [3]string{} || facts.FileURL && len(facts.Hosts) > 0 {
				unnameable++
			} else if !allows(t, learnt, q) {
				t.Errorf("%+v: %s denies %s %s", choice, q.Caller.Context, q.Call.Tool, q.Call.Arguments.Raw())
			}
		}
		if lesson.LeftOut != unnameable || lesson.Learnt != chosen-unnameable || lesson.Denied != len(calls)-chosen || lesson.Learnt < 100 {
			t.Errorf("%+v: learnt %d and left out %d of %d calls, of which %d cannot be named",
				choice, lesson.Learnt, lesson.LeftOut, chosen, unnameable)
		}
	}
}

func TestALearntContextAllowsLittleElse(t *testing.T) {
	t.Parallel()
	live := policygen.Load(t, map[string]string{"contexts/c.yaml": `{name: c, deny_list: [fs.delete], capabilities: [{tool_pattern: "*"}]}`})
	call := func(tool string, arguments object) rego.Question {
		return policygen.Question(t, "c", "t1", tool, arguments)
	}
	seen := []rego.Question{
		call("fs.read", object{"path": "/a/b"}), call("fs.read", object{"path": "/q\"\n  - /: #é\u2028"}),
		call("web.fetch", object{"url": "https://a.test/x"}), call("cmd.run", object{"command": "git commit -m 'a b'"}), call("clock", object{}),
	}
	refused := []rego.Question{call("fs.read", object{"path": "/*"}), call("fs.delete", object{"path": "/a/b"})}
	lesson, learnt := learnFrom(t, live, Choice{}, append(refused, seen...)...)
	for _, q := range seen {
		if !allows(t, learnt, q) {
			t.Errorf("denies %s %s", q.Call.Tool, q.Call.Arguments.Raw())
		}
	}
	for _, q := range append(refused,
		call("fs.read", object{"path": "/a"}), call("fs.write", object{"path": "/a/b"}), call("fs.read", object{"path": "/a/b", "command": "ls"}),
		call("web.fetch", object{"url": "https://a.test:8443/"}), call("cmd.run", object{"command": "git push"}),
		policygen.Question(t, "c", "t2", "clock", object{}),
	) {
		if allows(t, learnt, q) {
			t.Errorf("allows %s %s", q.Call.Tool, q.Call.Arguments.Raw())
		}
	}
	if omissions, warnings := lesson.Omissions(), lesson.Warnings(); len(omissions) != 1 || len(warnings) != 2 {
		t.Errorf("got %q and %q; want the star left out, and warnings for clock and the command", omissions, warnings)
	}
}

func TestAnInspectedCommandIsLearntAsItsEffects(t *testing.T) {
	t.Parallel()
	live := policygen.Load(t, map[string]string{"contexts/c.yaml": `{name: c, capabilities: [{tool_pattern: "*", inspect_commands: true}]}`})
	run := func(command string) rego.Question {
		return policygen.Question(t, "c", "", "cmd.run", object{"command": command, "cwd": "/w"})
	}
	seen := []rego.Question{run("cd /w/src && cat a > /tmp/b"), run("curl https://pypi.org/x"), run("echo $PWD")}
	lesson, learnt := learnFrom(t, live, Choice{Denied: true}, append(seen, run("rm $X"))...)
	for _, q := range seen {
		if !allows(t, learnt, q) {
			t.Errorf("it denies %s", q.Call.Arguments.Raw())
		}
	}
	if lesson.Learnt != 3 || lesson.LeftOut != 1 || allows(t, learnt, run("cat a > /tmp/c")) || allows(t, learnt, run("rm a")) {
		t.Errorf("got %+v, or it allows too much", lesson)
	}
}
