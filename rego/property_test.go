package rego

import (
	"encoding/json"
	"flag"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/seal-pdp/seal-pdp/internal/base/cache"
	"github.com/seal-pdp/seal-pdp/seal"
)

var generatedContexts = flag.Int("contexts", 60, "how many contexts the property tests generate")

const callsPerContext = 40

// generator draws from few enough values that entries and calls often meet.
type generator struct{ *rand.Rand }

func (g generator) one(values ...string) string { return values[g.IntN(len(values))] }

func (g generator) several(most int, values ...string) []string {
	list := []string{}
	for range g.IntN(most + 1) {
		list = append(list, g.one(values...))
	}
	return list
}

func (g generator) allowlist(values ...string) []string {
	if g.IntN(2) == 0 {
		return nil
	}
	return g.several(5, values...)
}

func (g generator) toolPattern() string {
	return g.one("*", "*", "fs.*", "fs.read", "*.read", "cmd.*", "web.*", "w*.*h", "db.query", "f*")
}

func (g generator) denyEntry() DenyEntry {
	if g.IntN(5) == 0 {
		return DenyEntry{Pattern: g.one("FS.write", "db.*", "*.fetch")}
	}
	return DenyEntry{Pattern: g.toolPattern() + ":" + g.one(
		"/etc", "/ETC/*", "/w/*/b", "/w/**/key", "*.env", "key", "a/b", "rm", "r*", "git push", "b.test", "*.a.test", "a.test:8443",
		"/w/a/*", "a.*t*443", "git p* -f")}
}

func (g generator) capability() Capability {
	c := Capability{
		ToolPattern:      g.toolPattern(),
		PathAllowlist:    g.allowlist("/", "/w", "/w/*", "/w/**", "/w/a", "/*/a", "/w/**/b", "/w/*.env", "/etc"),
		DomainAllowlist:  g.allowlist("*", "a.test", "*.a.test", "b.test", "a.test:8443", "*:443", "*.a.test:80", "10.0.0.1"),
		CommandAllowlist: g.allowlist("git", "git log", "ls", "rm", "/bin/rm"),
	}
	switch g.IntN(8) {
	case 0:
		c.SubcommandAllowlist = &Subcommands{All: g.several(2, "log", "push", "-l")}
	case 1:
		c.SubcommandAllowlist = &Subcommands{ByCommand: map[string][]string{g.one("git", "ls"): g.several(2, "log", "push")}}
	}
	return c
}

func (g generator) context(name string) Context {
	c := Context{Name: name}
	for range g.IntN(3) {
		c.DenyList = append(c.DenyList, g.denyEntry())
	}
	for range 1 + g.IntN(5) {
		c.Capabilities = append(c.Capabilities, g.capability())
	}
	return c
}

func (g generator) question(t *testing.T) Question {
	t.Helper()
	arguments := map[string]any{}
	if g.IntN(2) == 0 {
		arguments["paths"] = g.several(2, "/", "/w", "/w/a", "/w/a/b", "/w-old", "/w/x.env", "/w/a/KEY",
			"/w/c/d/b/e", "/w/c/d/e", "/etc", "/Etc/a", "/w/../etc", "a/.env", `/w\a`)
	}
	if g.IntN(3) == 0 {
		arguments["urls"] = g.several(2, "https://a.test/", "http://x.a.test", "https://a.test:8443", "https://B.test.", "https://xa.test",
			"http://10.0.0.1", "ftp://a.test", "file:///w/a")
	}
	if g.IntN(3) == 0 {
		arguments["command"] = g.one("git log", "git push -f", "git", "ls -l | git log", "/bin/rm a", "RM", "rmdir a", "ls $(rm)")
	}
	text, err := json.Marshal(arguments)
	if err != nil {
		t.Fatal(err)
	}
	q := question(t, g.one("fs.read", "fs.write", "FS.read", "cmd.run", "web.fetch", "web.search", "db.query", "doc.read"), string(text))
	if g.IntN(8) == 0 {
		q.Caller.ToolPatterns = []string{g.toolPattern(), g.toolPattern()}
	}
	return q
}

// forGenerated compiles each generated context under the name "test", beside its variants.
func forGenerated(t *testing.T, modules map[string]string, variants func(generator, Context) []Context, check func(*Policy, Question)) {
	t.Helper()
	g := generator{rand.New(rand.NewPCG(7, 11))}
	policy := compile(t, Source{Modules: modules})
	for range *generatedContexts {
		all := []Context{g.context("test")}
		if variants != nil {
			all = append(all, variants(g, all[0])...)
		}
		policy.answers = cache.New[*answer](answerCacheBytes)
		// Compiling the library anew for each context would take most of the time.
		for _, context := range all {
			policy.contexts[context.Name] = prepareContext(context)
		}
		for range callsPerContext {
			q := g.question(t)
			if check(policy, q); t.Failed() {
				text, _ := json.Marshal(all)
				t.Fatalf("tool %s, arguments %s, session patterns %q, contexts %s", q.Call.Tool, q.Call.Arguments.Raw(), q.Caller.ToolPatterns, text)
			}
		}
	}
}

// askPlainly shows the library the whole context, as stock opa would.
func askPlainly(t *testing.T, p *Policy, q Question) *ast.Term {
	t.Helper()
	facts, _ := p.Resources(q.Call)
	result, err := p.library.eval(t.Context(), wholeInput(&q, &facts, p.contexts["test"]), q.RuleTimeout)
	if err != nil {
		t.Fatal(err)
	}
	return result
}

func TestTheLibraryAgreesWithAModelNarrowedOrNot(t *testing.T) {
	t.Parallel()
	seen := map[seal.Code]int{}
	forGenerated(t, nil, nil, func(p *Policy, q Question) {
		context, _ := p.Context("test")
		facts, _ := p.Resources(q.Call)
		want := model(context, q.Caller.ToolPatterns, q.Call.Tool, &facts)
		seen[want]++

		plain, narrowed := askPlainly(t, p, q), p.Evaluate(t.Context(), q)
		code, _ := intOf(plain.Get(keyCode))
		if seal.Code(code) != want {
			t.Errorf("the library says %v, and the model %d", plain, want)
		}
		if denial := narrowed.Denial; denial != nil {
			reason := textOf(plain.Get(keyReason))
			if *denial != (seal.Error{Code: want, Reason: reason, Message: describe(&q, &facts, reason, textOf(plain.Get(keyResource)))}) {
				t.Errorf("narrowed it says %+v, and plainly %v", *denial, plain)
			}
			return
		}
		var granting []*ast.Term
		for i := range context.Capabilities {
			if slices.ContainsFunc(narrowed.Grants, func(g Grant) bool { return g.Capability == &context.Capabilities[i] }) {
				granting = append(granting, ast.InternedTerm(i))
			}
		}
		if !ast.ArrayTerm(granting...).Equal(plain.Get(keyCapabilities)) {
			t.Errorf("narrowed it grants by %v, and plainly %v", granting, plain)
		}
	})
	for _, code := range []seal.Code{0, 2000, 2001, 2002, 2003, 2004, 2006} {
		if seen[code] < 10 {
			t.Errorf("only %d generated calls ended in code %d", seen[code], code)
		}
	}
}

func TestTighteningAContextNeverAddsAnAllow(t *testing.T) {
	t.Parallel()
	tightened := func(g generator, c Context) []Context {
		gone := g.IntN(len(c.Capabilities))
		return []Context{
			{Name: "one more deny entry", DenyList: slices.Concat([]DenyEntry{g.denyEntry()}, c.DenyList), Capabilities: c.Capabilities},
			{Name: "one capability fewer", DenyList: c.DenyList, Capabilities: slices.Delete(slices.Clone(c.Capabilities), gone, gone+1)},
		}
	}
	forGenerated(t, nil, tightened, func(p *Policy, q Question) {
		if p.Evaluate(t.Context(), q).Denial == nil {
			return
		}
		for _, q.Caller.Context = range p.ContextNames() {
			if p.Evaluate(t.Context(), q).Denial == nil {
				t.Errorf("%s allows a denied call", q.Caller.Context)
			}
		}
	})
}

func TestAuthorsRulesNeverAddAnAllow(t *testing.T) {
	t.Parallel()
	const rules = `package seal.rules
deny contains "two paths" if count(input.call.paths) == 2
hold contains "a command" if input.call.commands[0]`
	forGenerated(t, map[string]string{"rules.rego": rules}, nil, func(p *Policy, q Question) {
		context, _ := p.Context("test")
		facts, _ := p.Resources(q.Call)
		granted := model(context, q.Caller.ToolPatterns, q.Call.Tool, &facts) == 0
		objected := len(facts.Paths) == 2 || len(facts.Commands) > 0
		if verdict := p.Evaluate(t.Context(), q); (verdict.Denial == nil) != (granted && !objected) || verdict.Held && !granted {
			t.Errorf("got %s; the context grants: %v, a rule objects: %v", outcome(verdict), granted, objected)
		}
	})
}
