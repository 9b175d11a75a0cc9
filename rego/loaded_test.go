package rego_test

import (
	"encoding/json"
	"flag"
	"fmt"
	"maps"
	"slices"
	"strings"
	"sync"
	"testing"
	"unicode/utf8"

	opa "github.com/open-policy-agent/opa/v1/rego"
	"golang.org/x/text/unicode/norm"

	"github.com/seal-pdp/seal-pdp/internal/dev/policygen"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/rego"
	"github.com/seal-pdp/seal-pdp/seal"
)

// These tests load contexts as a server does, and hold its narrowed and remembered answers
// against data.seal.authz.verdict, evaluated plainly on the whole input.

var loadedSeeds = flag.Int("seeds", 40, "how many bundles the tests through the loader generate")

type object = policygen.Object

var ruleFiles = map[string]string{
	"a.rego": `package seal.rules
deny contains input.call.arguments.deny
hold contains "top" if input.call.arguments.hold`,
	"b.rego": `package seal.rules.team.b
deny contains "b" if input.call.arguments.deny == "c"
hold contains input.call.arguments.hold
risk_score := input.call.arguments.risk
taint_tags contains input.call.arguments.tag`,
}

func load(t *testing.T, contexts ...policygen.Context) *rego.Policy {
	t.Helper()
	files := maps.Clone(ruleFiles)
	files["contexts/all.json"] = policygen.JSON(t, contexts)
	return policygen.Load(t, files).Policy
}

var plain struct {
	sync.Once
	query opa.PreparedEvalQuery
	err   error
}

type plainVerdict struct {
	Allow                     bool
	Code                      seal.Code
	Reason, Resource, Message string
	Capabilities, Holding     []int
}

func askPlainly(t *testing.T, policy *rego.Policy, q rego.Question) (verdict plainVerdict) {
	t.Helper()
	modules := policy.Library()
	maps.Copy(modules, ruleFiles)
	plain.Do(func() {
		options := []func(*opa.Rego){opa.Query("data.seal.authz.verdict"), opa.StrictBuiltinErrors(true)}
		for path, text := range modules {
			options = append(options, opa.Module(path, text))
		}
		plain.query, plain.err = opa.New(options...).PrepareForEval(t.Context())
	})
	testbed.Check(t, plain.err)
	results, err := plain.query.Eval(t.Context(), opa.EvalParsedInput(policy.WholeInput(q)))
	testbed.Check(t, err)
	testbed.Check(t, json.Unmarshal([]byte(policygen.JSON(t, results[0].Expressions[0].Value)), &verdict))
	return verdict
}

// judge returns "allow" or the reason, once a first and a repeated answer have agreed with the plain library.
func judge(t *testing.T, policy *rego.Policy, q rego.Question) string {
	t.Helper()
	want := askPlainly(t, policy, q)
	context, _ := policy.Context(q.Caller.Context)
	for range 2 {
		got := policy.Evaluate(t.Context(), q)
		same := want.Allow == (got.Denial == nil)
		if denial := got.Denial; denial != nil {
			named := want.Resource == "" || strings.Contains(denial.Message, seal.Quote(want.Resource))
			same = denial.Code == want.Code && denial.Reason == want.Reason && named && (want.Message == "" || want.Message == denial.Message)
		}
		for i, at := range want.Capabilities {
			same = same && len(got.Grants) == len(want.Capabilities) && got.Grants[i].Capability == &context.Capabilities[at]
		}
		for _, at := range want.Holding {
			same = same && slices.Contains(got.Holds, "the capability "+context.Capabilities[at].ToolPattern+" requires approval")
		}
		if !same {
			t.Fatalf("%s %+q under %+q:\ngot %+v\nand plainly %+v", q.Call.Tool, q.Call.Arguments.Raw(), policygen.JSON(t, context), got, want)
		}
	}
	if want.Allow {
		return "allow"
	}
	return want.Reason
}

// speller writes names from few letters, so that entries and calls meet, and spells each in any way.
type speller struct {
	policygen.Gen
	names []string
}

var oddNames = []string{
	"café", "İi", "ıI", "straße", "ſK", "ΐς", "ᾳ", "한글", "Ꭰꭰ", "ǆ", "ﬁle", "e\u0323\u0301", "\u0301", "Å", "a\u00a0b", "a\u200b", "日本", "😀",
	"a.b", "a:b", "8443", "[a]", "a+", `a\Eb`, "git", "files",
}

// anyName draws from the scripts that have cases, accents and marks, or from all of Unicode.
func anyName(g policygen.Gen) string {
	var name []rune
	for range 1 + g.IntN(3) {
		name = append(name, g.Int32N(policygen.Pick(g, []rune{0x80, 0x250, 0x600, 0x2200, utf8.MaxRune})))
	}
	return string(name)
}

func (s speller) one(values ...string) string { return policygen.Pick(s.Gen, values) }

func (s speller) name() string {
	name := s.one(s.names...)
	return s.one(name, name, norm.NFD.String(name), norm.NFC.String(name), strings.ToUpper(name), strings.ToLower(name))
}

// fill puts a name in the place of each % of one of the forms.
func (s speller) fill(forms ...string) string {
	parts := strings.Split(s.one(forms...), "%")
	for i := range len(parts) - 1 {
		parts[i] += s.name()
	}
	return strings.Join(parts, "")
}

func (s speller) entries(normalize func(string) (string, error), forms ...string) []string {
	list := []string{}
	for range s.IntN(4) {
		entry := s.fill(forms...)
		if _, err := normalize(entry); err == nil {
			list = append(list, entry)
		}
	}
	return list
}

func (s speller) context(name string) policygen.Context {
	c := policygen.Context{Name: name, Tenant: s.one("", "", "", "", "", "t")}
	c.DenyList = s.entries(resource.DenyEntry, "*:/%/%", "FS.*:/%/*", "*:/**/%*", "*:%/%", "cmd.*:% %", "*:*%.test", "web.*:%.test:8443",
		"mcp:%:/%", "mcp:FİLES:/%", "mcp:fİles", "m*:\u212a*:%", "cmd.run:%")
	for range 1 + s.IntN(4) {
		capability := object{"tool_pattern": s.one("*", "*", "fs.*", "FS.*", "cmd.run", "Cmd.*", "web.*", "mcp:*")}
		capability["require_approval"] = s.IntN(2) == 0
		for range s.IntN(3) {
			switch s.IntN(4) {
			case 0:
				capability["path_allowlist"] = s.entries(resource.PathEntry, "/%", "/%/*", "/*/%", "/**/%", "/%*/%", "/")
			case 1:
				capability["domain_allowlist"] = s.entries(resource.DomainEntry, "%.test", "*.%.test", "%.test:8443", "*:443", "[::1]:443")
			case 2:
				capability["command_allowlist"] = s.entries(resource.CommandEntry, "%", "% %", "/bin/% %")
			default:
				words := s.entries(resource.SubcommandEntry, "%")
				capability["subcommand_allowlist"] = policygen.Pick(s.Gen, []any{words, object{"git": words}})
			}
		}
		c.Capabilities = append(c.Capabilities, capability)
	}
	if s.IntN(3) > 0 {
		c.Capabilities = append(c.Capabilities, object{"tool_pattern": "*"})
	}
	return c
}

// resource adds one resource to the arguments, under a key of its own.
func (s speller) resource(arguments object) {
	var added object
	switch s.IntN(3) {
	case 0:
		added = object{"path": s.fill("/%", "/%/%", "/%/%/%", "/%x/%", "/w/%/x", "%/./%")}
	case 1:
		added = object{"url": s.fill("https://%.test/", "http://x.%.test:8443/", "https://[::1]/", "file:///%/%")}
	default:
		added = object{"command": s.fill("'%' '%'", "'/bin/%' '%' x", "git '%'", "ls && '%' '%'", "% $x")}
	}
	arguments[fmt.Sprint("n", len(arguments))] = added
}

func (s speller) arguments() object {
	arguments := object{}
	for range s.IntN(3) {
		s.resource(arguments)
	}
	if s.IntN(6) == 0 {
		arguments[s.one("deny", "hold", "risk", "tag")] = policygen.Pick(s.Gen, []any{
			"c", "a b", "", 50, 101, []any{1, "c"}, object{"message": "m"},
			object{"code": 2100, "message": "m"}, object{"code": "2100", "message": "m"},
		})
	}
	return arguments
}

// tryNames also checks that a decoy frees no call.
func tryNames(t *testing.T, seed uint64, names []string, calls int, seen map[string]int) {
	t.Helper()
	s := speller{policygen.New(seed), names}
	policy := load(t, s.context("a"), s.context("b"))
	for range calls {
		context, tenant, arguments := s.one("a", "b"), s.one("t", "t", "u"), s.arguments()
		tool := s.one("fs.read", "Fs.read", "cmd.run", "CMD.run", "web.fetch", "web.search", "mcp:files", "mcp:k")
		reason := judge(t, policy, policygen.Question(t, context, tenant, tool, arguments))
		seen[reason]++
		s.resource(arguments)
		withDecoy := judge(t, policy, policygen.Question(t, context, tenant, tool, arguments))
		if (reason == "held" || reason == "deny_list") && withDecoy == "allow" {
			found, _ := policy.Context(context)
			t.Fatalf("the last resource of %s %+q lifts %s under %+q", tool, policygen.JSON(t, arguments), reason, policygen.JSON(t, found))
		}
	}
}

func TestALoadedBundleAnswersAsThePlainLibraryDoes(t *testing.T) {
	t.Parallel()
	g, seen := policygen.New(1), map[string]int{}
	for range *loadedSeeds {
		tryNames(t, g.Uint64(), []string{policygen.Pick(g, oddNames), anyName(g)}, 25, seen)
	}
	for _, reason := range []string{"allow", "held", "deny_list", "rule", "unknown_context", "evaluation_error", "path_unreadable"} {
		if seen[reason] < 5 {
			t.Errorf("too few calls ended in %s: %v", reason, seen)
		}
	}
}

func FuzzALoadedBundleAgainstThePlainLibrary(f *testing.F) {
	f.Add(uint64(1), "FİLES", "café")
	f.Fuzz(func(t *testing.T, seed uint64, first, second string) {
		if !utf8.ValidString(first) || !utf8.ValidString(second) || len(first+second) > 100 {
			t.Skip()
		}
		tryNames(t, seed, []string{first, second}, 10, map[string]int{})
	})
}

type call struct{ tool, key, value, want string }

func wantReasons(t *testing.T, context policygen.Context, calls []call) {
	t.Helper()
	policy := load(t, context)
	for _, c := range calls {
		arguments := object{c.key: c.value}
		if c.key == "" {
			testbed.Check(t, json.Unmarshal([]byte(c.value), &arguments))
		}
		if got := judge(t, policy, policygen.Question(t, context.Name, "", c.tool, arguments)); got != c.want {
			t.Errorf("%s %+q: got %s, want %s", c.tool, c.value, got, c.want)
		}
	}
}

func TestAHoldMatchesAsBroadlyAsADenial(t *testing.T) {
	t.Parallel()
	holding := func(pattern string, lists object) object {
		lists["tool_pattern"], lists["require_approval"] = pattern, true
		return lists
	}
	wantReasons(t, policygen.Context{Name: "c", Capabilities: []object{
		{"tool_pattern": "*"},
		holding("db.drop", object{}),
		holding("cmd.run", object{"command_allowlist": []string{"git push", "/usr/bin/make déploy"}, "path_allowlist": []string{"/ws"}}),
		holding("sh", object{"subcommand_allowlist": object{"npm": []string{"publish"}, "rm": []string{}}}),
		holding("run", object{"command_allowlist": []string{"go"}, "subcommand_allowlist": []string{"install"}}),
		holding("fs.*", object{"path_allowlist": []string{"/ws/prod/*", "/ws/cafe\u0301"}}),
		holding("web.fetch", object{"domain_allowlist": []string{"pay.test", "a.test:8443"}}),
		holding("fs.upload", object{"path_allowlist": []string{"/ws/prod"}, "domain_allowlist": []string{"b.test"}}),
		holding("fs.search", object{"path_allowlist": []string{"/ws/prod"}, "domain_allowlist": []string{"b.test"}}),
		holding("web.save", object{"path_allowlist": []string{"/ws/prod"}, "domain_allowlist": []string{"b.test"}}),
		holding("none", object{"path_allowlist": []string{}}),
	}}, []call{
		{"DB.Drop", "table", "a", "held"}, {"db.read", "table", "a", "allow"},
		{"cmd.run", "command", "git status && git push", "held"}, {"CMD.run", "command", "/usr/bin/GIT Push", "held"},
		{"cmd.run", "command", "make de\u0301ploy", "held"}, {"cmd.run", "command", "git $(echo push)", "held"},
		{"cmd.run", "", `{"command": "git push", "cwd": "/tmp"}`, "held"},
		{"cmd.run", "", `{"command": "git status", "cwd": "/ws"}`, "allow"},
		{"cmd.run", "", `{"command": "git status", "cwd": "/tmp"}`, "allow"},
		{"fs.upload", "", `{"path": "/ws/a", "url": "https://b.test"}`, "held"},
		{"fs.upload", "", `{"path": "/ws/a", "url": "https://c.test"}`, "allow"},
		{"fs.search", "path", "/ws/a", "allow"},
		{"web.save", "", `{"path": "/ws/prod/a", "url": "https://c.test"}`, "held"},
		{"cmd.run", "command", "git commit -m 'git push'", "allow"},
		{"sh", "command", "ls; NPM publish", "held"},
		{"sh", "command", "ls | /bin/rm", "held"},
		{"sh", "command", "npm test; ls publish", "allow"},
		{"run", "command", "ls; go install", "held"}, {"run", "command", "go test; npm install", "allow"},
		{"fs.move", "", `{"source": "/ws/a", "destination": "/ws/PROD/a"}`, "held"}, {"fs.move", "path", "/ws/prod", "held"},
		{"fs.read", "path", "/ws/CAFÉ/a", "held"},
		{"fs.read", "path", "/ws/a/../prod/a", "held"},
		{"fs.read", "path", "/ws/production", "allow"},
		{"web.fetch", "", `{"urls": ["https://b.test", "https://api.PAY.test"]}`, "held"},
		{"web.fetch", "url", "https://a@pay.test", "held"},
		{"web.fetch", "", `{"urls": ["https://a.test", "https://a.test:8443"]}`, "held"},
		{"web.fetch", "url", "https://a.test", "allow"},
		{"none", "path", "relative", "allow"},
	})
}

func TestADenyEntryCoversEverySpelling(t *testing.T) {
	t.Parallel()
	for _, form := range []norm.Form{norm.NFC, norm.NFD} {
		context := policygen.Context{Name: "c", Capabilities: []object{{"tool_pattern": "*"}}}
		for _, entry := range []string{
			"fs.*:/résumé/*", "fs.*:*.clé", "fs.*:.ssh", "sh:écho né", "web.*:bücher.test", "web.*:*café*", "fs.*:/한글",
		} {
			context.DenyList = append(context.DenyList, form.String(entry))
		}
		context.DenyList = append(context.DenyList, "mcp:FİLES:/etc")
		calls := []call{
			{"fs.read", "path", "/re\u0301sum\u00e9/a", "deny_list"},
			{"fs.read", "path", "/a/.ßh/id", "deny_list"},
			{"fs.read", "path", "/resume/a", "allow"},
			{"mcp:files", "path", "/etc/passwd", "deny_list"}, {"web.get", "url", "https://cafe.test", "allow"},
		}
		for _, sent := range []norm.Form{norm.NFC, norm.NFD} {
			for _, c := range [][3]string{
				{"fs.read", "path", "/RÉSUMÉ/a"},
				{"fs.read", "path", "a/b.clé"},
				{"fs.read", "path", "/한글/a"},
				{"sh", "command", "ls; /bin/Écho né"},
				{"web.get", "url", "https://a.bücher.test"}, {"web.get", "url", "https://moncafé.test"},
			} {
				calls = append(calls, call{c[0], c[1], sent.String(c[2]), "deny_list"})
			}
		}
		wantReasons(t, context, calls)
	}
}

func TestAnAllowlistTakesOnlyItsOwnSpelling(t *testing.T) {
	t.Parallel()
	wantReasons(t, policygen.Context{Name: "c", Capabilities: []object{{"tool_pattern": "*", "path_allowlist": []string{"/caf\u00e9"}}}},
		[]call{{"fs.read", "path", "/caf\u00e9/a", "allow"}, {"fs.read", "path", "/cafe\u0301/a", "path_not_allowed"}})
}
