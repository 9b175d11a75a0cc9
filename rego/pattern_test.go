package rego

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
)

// FuzzPatternsAgreeWithTheLibrary holds package pattern to the Rego library. The seed chooses entries and calls
// from a few parts, so that they often match.
func FuzzPatternsAgreeWithTheLibrary(f *testing.F) {
	for seed := range uint64(200) {
		f.Add(seed)
	}
	policy := compile(f, Source{})
	f.Fuzz(func(t *testing.T, seed uint64) {
		trial := patternTrial{t: t, random: rand.New(rand.NewPCG(seed, 1)), library: &policy.library}
		trial.tools()
		trial.paths()
		trial.domains()
		trial.commands()
	})
}

type patternTrial struct {
	t       *testing.T
	random  *rand.Rand
	library *query
}

func (p patternTrial) one(choices ...string) string { return choices[p.random.IntN(len(choices))] }

func (p patternTrial) some(most int, choices ...string) []string {
	list := make([]string, 1+p.random.IntN(most))
	for i := range list {
		list[i] = p.one(choices...)
	}
	return list
}

// ask shows the library the whole context, so that no Go code has chosen among the entries.
func (p patternTrial) ask(context Context, method, tool string, facts resource.Facts) *answer {
	q := question(p.t, tool, "{}")
	q.Call.Method = method
	input := wholeInput(&q, &facts, prepareContext(context))
	result, err := p.library.eval(p.t.Context(), input, q.RuleTimeout)
	if err != nil {
		p.t.Fatal(err)
	}
	return readAnswer(result)
}

func (p patternTrial) grants(c Capability, tool string, facts resource.Facts) bool {
	return p.ask(Context{Capabilities: []Capability{c}}, "tools/call", tool, facts).granted
}

func (p patternTrial) denies(entry, tool string, facts resource.Facts) bool {
	return p.ask(Context{DenyList: denyList(entry)}, "tools/call", tool, facts).reason == "deny_list"
}

func (p patternTrial) expect(holds bool, claim string, about ...any) {
	p.t.Helper()
	if !holds {
		p.t.Errorf("%s disagrees with the library on %q", claim, about)
	}
}

// expectLiterals checks that narrowing would show the library a deny entry that matches.
func (p patternTrial) expectLiterals(target string, facts resource.Facts) {
	p.t.Helper()
	text := resourceText{facts: &facts}
	p.expect(text.mayContain(pattern.Literals(target)), "Literals", target, text.folded)
}

func (p patternTrial) tools() {
	var none resource.Facts
	tool := p.one("fs", "FS", "cmd", "web", "Web", "a") + p.one(".", ".", ":", "_") + p.one("a", "a:a", "search", "aSearch", "research")
	glob := strings.Join(p.some(3, "*", "*", "fs", "web", ".", "a", ":", "search"), "")
	p.expect(pattern.Match(glob, tool) == p.grants(Capability{ToolPattern: glob}, tool, none), "Match", glob, tool)

	denied := p.denies(glob, tool, none)
	outright := func(d pattern.Denial) bool { return d.Target == "" && pattern.Match(d.Tool, strings.ToLower(tool)) }
	p.expect(pattern.DeniesTool(glob, tool) == denied, "DeniesTool", glob, tool)
	p.expect(slices.ContainsFunc(pattern.Denials(glob), outright) == denied, "Denials", glob, tool)

	// A call that names one kind of resource is granted, unless its tool's family needs another.
	open := Capability{ToolPattern: "*", PathAllowlist: []string{"/"}, CommandAllowlist: []string{"ls"}, DomainAllowlist: []string{"*"}}
	family, search := pattern.Family(tool), pattern.IsSearch(tool)
	needsURL := family == pattern.WebTools && !search
	withPath := p.grants(open, tool, resource.Facts{Paths: []string{"/a"}})
	withCommand := p.grants(open, tool, resource.Facts{Commands: [][]string{{"ls"}}})
	p.expect(withPath == (family != pattern.CommandTools && !needsURL), "Family", tool)
	p.expect(withCommand == (family != pattern.FileTools && !needsURL), "Family", tool)
	p.expect(search == p.grants(Capability{ToolPattern: "*", DomainAllowlist: []string{}}, tool, none), "IsSearch", tool)

	method := p.one(append([]string{"Ping", "tools/list/a", "notifications", "resources/list"}, pattern.ProtocolMethods...)...)
	method = strings.ReplaceAll(method, "*", p.one("", "cancelled"))
	p.expect(pattern.IsProtocolMethod(method) == p.ask(Context{}, method, method, none).granted, "IsProtocolMethod", method)
}

func (p patternTrial) pathEntry() string {
	entry, err := resource.PathEntry("/" + strings.Join(p.some(3, "a", "a", "A", "*", "**", "a*", "*b", "\u00e9", "ss", ""), "/"))
	if err != nil {
		p.t.Fatal(err)
	}
	return entry
}

func (p patternTrial) paths() {
	wide, narrow := p.pathEntry(), p.pathEntry()
	path := "/" + strings.Join(p.some(4, "a", "a", "a", "A", "ab", "b", "E\u0301", "\u00df"), "/")
	factsOf := func(path string) resource.Facts {
		return resource.Facts{Paths: []string{path}, WrittenPaths: []string{path}}
	}
	allows := func(entry, path string) bool {
		return p.grants(Capability{ToolPattern: "*", PathAllowlist: []string{entry}}, "a", factsOf(path))
	}
	allowed, narrowAllows := allows(wide, path), allows(narrow, path)
	p.expect(pattern.PathCovers(wide, path) == allowed, "PathCovers", wide, path)
	p.expect(allowed || !narrowAllows || !pattern.PathCovers(wide, narrow), "PathCovers", wide, narrow, path)
	p.expect(!allowed || pattern.Match(pattern.PathFilter(wide), path), "PathFilter", wide, path)
	reach := pattern.LeastReach()
	reach.AddPath(wide)
	p.expect(allows(wide, reach.Path(path)) == allowed, "Reach", wide, path)

	denial, other := pattern.Denial{Tool: "a", Target: wide}, pattern.Denial{Tool: "a", Target: narrow}
	denied := p.denies("a:"+wide, "a", factsOf(path))
	p.expect(denial.CoversPath(path) == denied, "CoversPath", wide, path)
	p.expect(denied || !narrowAllows || !denial.CoversPath(narrow), "CoversPath", wide, narrow, path)
	p.expect(denied || !denial.Covers(other) || !p.denies("a:"+narrow, "a", factsOf(path)), "Covers", wide, narrow, path)
	if denied {
		p.expectLiterals(wide, factsOf(path))
	}
}

func (p patternTrial) domains() {
	entry := func() string {
		if p.random.IntN(8) == 0 {
			return p.one("::1", "[::1]:443")
		}
		return p.one("*", "a.io", "*.a.io", "b.a.io", "io", "xn--9ca.io") + p.one("", "", ":443", ":80")
	}
	wide, narrow := entry(), entry()
	host := p.one("a.io", "b.a.io", "ba.io", "xn--9ca.io", "::1")
	facts := resource.Facts{Hosts: []string{host}, Endpoints: []resource.Endpoint{{Host: host, Port: 443}}}
	authority := strings.Replace(host, "::1", "[::1]", 1) + ":443"
	allows := func(entry string) bool {
		return p.grants(Capability{ToolPattern: "*", DomainAllowlist: []string{entry}}, "a", facts)
	}
	allowed, narrowAllows := allows(wide), allows(narrow)
	p.expect(pattern.DomainCovers(wide, authority) == allowed, "DomainCovers", wide, authority)
	p.expect(allowed || !narrowAllows || !pattern.DomainCovers(wide, narrow), "DomainCovers", wide, narrow, authority)
	p.expect(!allowed || pattern.Match(pattern.DomainFilter(wide), pattern.Reversed(host)), "DomainFilter", wide, host)

	denial := pattern.Denial{Tool: "a", Target: p.one(wide, "A.io", "a.*", "*a.io", "\u00c9.io")}
	denied := p.denies("a:"+denial.Target, "a", facts)
	p.expect(denial.CoversDomain(authority) == denied, "CoversDomain", denial.Target, authority)
	p.expect(denied || !narrowAllows || !denial.CoversDomain(narrow), "CoversDomain", denial.Target, narrow, authority)
	if denied {
		p.expectLiterals(denial.Target, facts)
	}
}

func (p patternTrial) commandCapability() Capability {
	c := Capability{ToolPattern: "*", CommandAllowlist: p.some(2, "git", "git log", "git log x", "ls", "/bin/git")}
	switch p.random.IntN(3) {
	case 0:
		return c
	case 1:
		c.SubcommandAllowlist = &Subcommands{All: p.some(2, "log", "x")[p.random.IntN(2):]}
	default:
		c.SubcommandAllowlist = &Subcommands{ByCommand: map[string][]string{p.one("git", "ls"): p.some(2, "log", "x")[1:]}}
	}
	if p.random.IntN(2) == 0 {
		c.CommandAllowlist = nil
	}
	return c
}

func (p patternTrial) commands() {
	wide, narrow := p.commandCapability(), p.commandCapability()
	prefixes := func(c Capability) []string {
		return pattern.CommandPrefixes(c.CommandAllowlist, (*pattern.Subcommands)(c.SubcommandAllowlist))
	}
	argv := append([]string{p.one("git", "git", "/bin/git", "ls", "Git")}, p.some(3, "log", "log", "x", "logs")[1:]...)
	line, facts := strings.Join(argv, " "), resource.Facts{Commands: [][]string{argv}}
	allowed := p.grants(wide, "a", facts)
	covers := func(narrow []string) bool { return pattern.ListCovers(prefixes(wide), narrow, pattern.CommandCovers) }
	p.expect(covers([]string{line}) == allowed, "CommandPrefixes", prefixes(wide), line)
	p.expect(allowed || !covers(prefixes(narrow)) || !p.grants(narrow, "a", facts), "CommandCovers", prefixes(wide), prefixes(narrow), line)

	denial := pattern.Denial{Tool: "a", Target: p.one("git", "GIT", "g*", "*", "bin/git", "/bin/git") + p.one("", " log", " l*", " * x")}
	denied := p.denies("a:"+denial.Target, "a", facts)
	p.expect(denial.CoversCommand(line) == denied, "CoversCommand", denial.Target, line)
	if denied {
		p.expectLiterals(denial.Target, facts)
	}
}
