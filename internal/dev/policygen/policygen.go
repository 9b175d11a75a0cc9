// Package policygen makes small bundles and calls for the tests of pdp diff and pdp learn.
// Its vocabulary is small, so that patterns and calls meet often.
package policygen

import (
	"maps"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"testing"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/audit"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/evidence/keyring"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/rego"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Object is a JSON object.
type Object = map[string]any

// Tools are the names that calls use.
var Tools = []string{"fs.read", "fs.write", "FS.read", "cmd.run", "web.fetch", "web.search", "db.read", "db:query"}

var (
	toolPatterns = append([]string{"*", "fs.*", "*.read", "f*d", "web.*", "cmd.*", "db*"}, Tools...)
	denyEntries  = []string{
		"fs.write", "FS.*", "*.read", "db:query", "ping", "fs.*:/a/b", "fs.read:/a/*", "*:/A", "*:/**/c", "fs.*:*.env", "*:b",
		"cmd.run:git", "cmd.*:git push", "web.*:x.a.test", "web.fetch:a.test", "*:a.test:8443",
	}
	// fields lists the values that a capability's fields take. Those of an allowlist are its entries.
	fields = map[string][]any{
		"path_allowlist":    {"/", "/a", "/a/b", "/a/*", "/a/**", "/ab", "/*/b", "/a/**/c", "/**/*.env", "/a*"},
		"domain_allowlist":  {"*", "a.test", "*.a.test", "x.a.test", "a.test:8443", "*:443", "b.test", "[::1]:443"},
		"command_allowlist": {"git", "git status", "git push", "git push origin", "ls", "make test"},
		"subcommand_allowlist": {
			[]string{}, []string{"status"}, []string{"status", "test"}, Object{"git": []string{}}, Object{"git": []string{"push"}, "ls": []string{}},
		},
		"rate_limit":     {Object{"calls": 1, "per_seconds": 1}, Object{"calls": 5, "per_seconds": 60}},
		"max_concurrent": {1, 2},
	}
	fieldNames = slices.Sorted(maps.Keys(fields))
	// values lists what calls put under each key, unreadable resources among them.
	values = map[string][]any{
		"path": {"/", "/a", "/a/b", "/a/b/c", "/a/c", "/A/B", "/ab", "/z/b", "/a/k.env", "/z", "a/../b", []string{"/a/b", "/ab"}},
		"url": {
			"https://a.test/", "https://x.a.test/", "http://y.a.test/", "https://a.test:8443/", "https://b.test/", "https://[::1]/",
			"https://z.test/", "file:///a/b", "ftp://a.test/", []string{"https://a.test/", "https://b.test/"},
		},
		"command": {"git", "git status", "git push", "git push origin x", "ls", "ls -l 'a b'", "make test", "rm x", "git status && ls", "$(ls)"},
	}
	keys = slices.Sorted(maps.Keys(values))
)

// Gen is a seeded source of contexts and arguments.
type Gen struct{ *rand.Rand }

// New returns the same sequence for the same seed.
func New(seed uint64) Gen { return Gen{rand.New(rand.NewPCG(seed, 0))} }

// Pick returns one of the list.
func Pick[T any](g Gen, list []T) T { return list[g.IntN(len(list))] }

// Context is a SecurityContext as its author writes it.
type Context struct {
	Name         string   `json:"name"`
	Tenant       string   `json:"tenant_id,omitempty"`
	DenyList     []string `json:"deny_list,omitempty"`
	Capabilities []Object `json:"capabilities"`
}

// Context returns a context of a few capabilities and deny entries.
func (g Gen) Context(name string) Context {
	c := Context{Name: name, Tenant: Pick(g, []string{"", "", "", "", "t1"})}
	for range g.IntN(3) {
		c.DenyList = append(c.DenyList, Pick(g, denyEntries))
	}
	for range 1 + g.IntN(3) {
		c.Capabilities = append(c.Capabilities, g.capability())
	}
	return c
}

func (g Gen) capability() Object {
	c := Object{"tool_pattern": Pick(g, toolPatterns)}
	for range g.IntN(3) {
		g.set(c, Pick(g, fieldNames))
	}
	return c
}

func (g Gen) set(capability Object, field string) {
	if _, entries := fields[field][0].(string); !entries {
		capability[field] = Pick(g, fields[field])
		return
	}
	list := []any{}
	for range Pick(g, []int{0, 1, 1, 1, 2, 2}) {
		list = append(list, Pick(g, fields[field]))
	}
	capability[field] = list
}

// Edit returns a copy of c with one random change.
func (g Gen) Edit(c Context) Context {
	c.DenyList, c.Capabilities = slices.Clone(c.DenyList), slices.Clone(c.Capabilities)
	at := g.IntN(len(c.Capabilities))
	edited := maps.Clone(c.Capabilities[at])
	c.Capabilities[at] = edited
	switch field := Pick(g, slices.Sorted(maps.Keys(edited))); g.IntN(12) {
	case 0:
		c.Capabilities = slices.Insert(c.Capabilities, at, g.capability())
	case 1:
		c.Capabilities[at], c.Capabilities[0] = c.Capabilities[0], edited
		c.Capabilities = c.Capabilities[:max(1, len(c.Capabilities)-g.IntN(2))]
	case 2:
		c.Tenant = Pick(g, []string{"", "t1", "t2"})
	case 3, 4:
		c.DenyList = append(c.DenyList[min(1, len(c.DenyList)):], Pick(g, denyEntries))
	case 5:
		c.DenyList = nil
	case 6:
		g.set(edited, Pick(g, fieldNames))
	case 7:
		if field != "tool_pattern" {
			delete(edited, field)
		}
	default:
		if field == "tool_pattern" {
			edited[field] = Pick(g, toolPatterns)
		} else {
			g.set(edited, field)
		}
	}
	return c
}

// Arguments returns arguments with any mix of resources.
func (g Gen) Arguments() Object {
	arguments := Object{}
	for range 1 + g.IntN(3) {
		key := Pick(g, keys)
		arguments[key] = Pick(g, values[key])
	}
	return arguments
}

// Singles returns empty arguments, and every resource by itself.
func Singles() []Object {
	all := []Object{{}}
	for _, key := range keys {
		for _, value := range values[key] {
			all = append(all, Object{key: value})
		}
	}
	return all
}

// JSON encodes a value.
func JSON(t *testing.T, value any) string {
	t.Helper()
	return string(testbed.JSON(t, value))
}

// Load loads a bundle of these files, by path.
func Load(t *testing.T, files map[string]string) *bundles.Bundle {
	t.Helper()
	dir := t.TempDir()
	for name, text := range files {
		testbed.WriteFile(t, filepath.Join(dir, name), text)
	}
	bundle, err := bundles.Load(dir)
	testbed.Check(t, err)
	return bundle
}

// Question is a tools/call, or for nil arguments a protocol method.
func Question(t *testing.T, context, tenant, tool string, arguments Object) rego.Question {
	t.Helper()
	q := rego.Question{
		Caller: seal.Caller{Context: context, Tenant: tenant}, RuleTimeout: testbed.Patience,
		Call: seal.Call{Format: "seal", Method: tool, Tool: tool},
	}
	if arguments != nil {
		parsed, err := jsontree.Parse(JSON(t, arguments))
		testbed.Check(t, err)
		q.Call.Method, q.Call.Arguments = "tools/call", parsed
	}
	return q
}

// Record returns the audit log of a server that has judged these calls, with their resources or without.
func Record(t *testing.T, bundle *bundles.Bundle, resources bool, calls ...rego.Question) *audit.Reader {
	t.Helper()
	dir := t.TempDir()
	keys, err := keyring.Open(t.TempDir())
	testbed.Check(t, err)
	log, err := audit.Open(dir, audit.Options{Keys: keys})
	testbed.Check(t, err)
	for _, q := range calls {
		verdict := bundle.Policy.Evaluate(t.Context(), q)
		record := &audit.Record{
			Event: audit.ToolCallAuthorized, Rule: verdict.Rule,
			Context: q.Caller.Context, Tenant: q.Caller.Tenant, Format: q.Call.Format, Method: q.Call.Method, Tool: q.Call.Tool,
		}
		if denial := verdict.Denial; denial != nil {
			record.Event = audit.PolicyViolationBlocked
			record.Code = denial.Code
			record.Reason = denial.Reason
		}
		if facts, keys := bundle.Policy.Resources(q.Call); resources {
			record.Resources = audit.NewResources(&facts, keys)
			record.Resources.AddEffects(verdict.Effects, verdict.Unreadable)
		}
		testbed.Check(t, log.Write(record))
	}
	testbed.Check(t, log.Close())
	reader, err := audit.NewReader(dir)
	testbed.Check(t, err)
	return reader
}
