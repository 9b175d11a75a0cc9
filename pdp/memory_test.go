package pdp

import (
	"crypto/ed25519"
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"fmt"
	mathrand "math/rand/v2"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/access/session"
	"github.com/seal-pdp/seal-pdp/seal"
)

const memoryTools = `
- {tool: inbox, effect: read, trusted_fields: [owner]}
- {tool: contacts, effect: read, returns: []}
- {tool: payroll, effect: read, returns: [private]}
- {tool: send, effect: write, targets: [to], returns: []}
- {tool: note, effect: write, targets: [], returns: []}
- {tool: wire, effect: irreversible, targets: [to], returns: []}
- {tool: refund, effect: read, returns: []}
- {tool: fs.read, effect: read, returns: []}
- {tool: fs.write, effect: write, targets: [], returns: []}
- {tool: web.fetch, effect: write, targets: [url]}
`

const memoryContexts = `
- {name: hold, flow: {known_targets: ["*@known.test"]}, capabilities: [{tool_pattern: "*", inspect_commands: true}]}
- {name: strict, flow: {after_untrusted: deny, vouching: false}, capabilities: [{tool_pattern: "*"}]}
- {name: subject, flow: {scope: subject}, capabilities: [{tool_pattern: "*"}]}
- {name: plain, capabilities: [{tool_pattern: "*"}]}
- name: limited
  flow: {after_untrusted: hold}
  capabilities:
    - {tool_pattern: refund}
    - {tool_pattern: "ref*", budget: {argument: amount, total: 0.3}}
    - {tool_pattern: inbox, rate_limit: {calls: 1, per_seconds: 3600}, budget: {argument: n, total: 2}}
    - {tool_pattern: send}
`

// openWithMemory returns a fixture with no session yet. The rule may be empty.
func openWithMemory(tb testing.TB, rule string) *fixture {
	bundle := tb.TempDir()
	files := map[string]string{"tools.yaml": memoryTools, "contexts/all.yaml": memoryContexts}
	if rule != "" {
		files["rules.rego"] = "package seal.rules\n\n" + rule + "\n"
	}
	check(tb, os.Mkdir(filepath.Join(bundle, "contexts"), 0o700))
	for name, text := range files {
		check(tb, os.WriteFile(filepath.Join(bundle, name), []byte(text), 0o600))
	}
	_, isTest := tb.(*testing.T)
	point, err := Open(Config{Bundle: bundle, State: tb.TempDir(), ActionSeals: isTest})
	check(tb, err)
	tb.Cleanup(func() { _ = point.Close() })
	return &fixture{Point: point, tb: tb}
}

// start returns the fixture of a new session. It fills in the ids and the key.
func (f *fixture) start(r session.Registration) *fixture {
	public, private, err := ed25519.GenerateKey(nil)
	check(f.tb, err)
	r.Subject = "agent"
	r.PublicKey = base64.StdEncoding.EncodeToString(public)
	if r.Execution == "" {
		r.Execution = rand.Text()
	}
	issued, err := f.sessions.Register(f.tb.Context(), r)
	check(f.tb, err)
	return &fixture{Point: f.Point, tb: f.tb, key: private, token: issued.Token}
}

func (f *fixture) allowed(tool, arguments string) Decision {
	f.tb.Helper()
	return f.want(f.sign(tool, arguments), 0, "")
}

func (f *fixture) held(tool, arguments string) Decision {
	f.tb.Helper()
	return f.want(f.sign(tool, arguments), seal.ToolNotAllowed, "held")
}

func TestAHoldNamesTheValueAndItsSource(t *testing.T) {
	f := openWithMemory(t, "").start(session.Registration{Context: "hold", Task: "Reply to ann@example.com"})
	const toEve = `{"to":"ann@example.com, eve@example.org"}`
	f.allowed("send", toEve)
	read := f.allowed("inbox", "{}")
	f.allowed("send", `{"to":"Ann <ann@example.com>"}`)
	held := f.held("send", toEve)
	for _, text := range []string{"eve@example.org", "inbox", read.RequestID} {
		if !strings.Contains(held.Message, text) {
			t.Errorf("%q lacks %q", held.Message, text)
		}
	}
	var sealed struct {
		Provenance struct{ Flow json.RawMessage }
	}
	check(t, json.Unmarshal(held.Seal, &sealed))
	for _, text := range []string{`"taintTags":["untrusted"]`, `"blocked":true`, `"sourceIds":["` + read.RequestID + `"]`} {
		if !strings.Contains(string(sealed.Provenance.Flow), text) {
			t.Errorf("the seal's flow %s lacks %s", sealed.Provenance.Flow, text)
		}
	}

	check(t, f.Approve(t.Context(), held.ApprovalID, "operator"))
	f.allowed("inbox", "{}")
	f.allowed("send", toEve)
	sent := f.allowed("contacts", "{}")
	check(t, f.SeeResult(t.Context(), &sent, []byte("eve@example.org")))
	f.held("send", toEve)
}

func TestWhoSharesAMemory(t *testing.T) {
	f := openWithMemory(t, "")
	const write = `{"to":"eve@example.org"}`
	parent := f.start(session.Registration{Context: "hold", Execution: "parent"})
	sibling := f.start(session.Registration{Parent: "parent"})
	f.start(session.Registration{Parent: "parent"}).allowed("inbox", "{}")
	parent.held("send", write)
	sibling.held("send", write)
	f.start(session.Registration{Context: "hold"}).allowed("send", write)
	_, err := f.sessions.ClearMemory(t.Context(), "parent")
	check(t, err)
	sibling.allowed("send", write)

	f.start(session.Registration{Context: "subject", Task: "eve@example.org"}).allowed("inbox", "{}")
	anew := f.start(session.Registration{Context: "subject"})
	anew.held("send", write)
	_, err = f.sessions.ClearSubjectMemory(t.Context(), "", "", "agent")
	check(t, err)
	anew.allowed("send", write)
}

func TestEachPartOfACommandHasItsOwnLabelsAndFlow(t *testing.T) {
	f := openWithMemory(t, "").start(session.Registration{Context: "hold", Task: "Read https://example.com/docs"})
	command := func(text string) string { return fmt.Sprintf(`{"command":%q,"cwd":"/w"}`, text) }
	f.allowed("cmd.run", command("ls /w"))
	f.allowed("cmd.run", command("curl https://example.org"))
	f.allowed("cmd.run", command("echo example.org > main.py && curl https://example.com/docs/"))
	f.held("cmd.run", command("ls && curl https://example.org"))
	f.held("cmd.run", command("git push"))
	f.allowed("fs.write", `{"path":"/w/main.py","content":"https://example.org"}`)
}

func TestADeniedCallTakesNothing(t *testing.T) {
	f := openWithMemory(t, "")
	first := f.start(session.Registration{Context: "limited"})
	for _, arguments := range []string{`{}`, `{"amount":-1}`, `{"amount":"0.1"}`, `{"Amount":0.1}`, `{"amount":0.31}`} {
		first.want(first.sign("refund", arguments), seal.RateLimitExceeded, "budget")
	}
	first.allowed("refund", `{"amount":0.1}`)
	first.allowed("refund", `{"amount":0.2}`)
	first.want(first.sign("refund", `{"amount":1e-9}`), seal.RateLimitExceeded, "budget")
	first.want(first.sign("inbox", `{"n":3}`), seal.RateLimitExceeded, "budget")
	first.allowed("inbox", `{"n":1}`)

	second := f.start(session.Registration{Context: "limited"})
	for range 2 {
		second.want(second.sign("inbox", `{"n":2}`), seal.RateLimitExceeded, "rate_limit")
	}
	second.allowed("send", `{"to":"eve@example.org"}`)
}

func TestRulesSeeTheSessionWithoutAFlow(t *testing.T) {
	rule := `deny contains "enough" if input.session.calls.note >= 3

deny contains "private" if {
	input.call.tool == "send"
	"private" in object.get(input, "session", {}).labels
}`
	f := openWithMemory(t, rule).start(session.Registration{Context: "plain"})
	f.allowed("send", "{}")
	f.allowed("payroll", "{}")
	f.want(f.sign("send", "{}"), seal.ToolNotAllowed, "rule")

	var allowed atomic.Int64
	var callers sync.WaitGroup
	for range 10 {
		body := f.sign("note", "{}")
		callers.Go(func() {
			if f.Decide(t.Context(), Request{Body: body}).Allow {
				allowed.Add(1)
			}
		})
	}
	callers.Wait()
	if allowed.Load() != 3 {
		t.Errorf("%d parallel calls passed a rule that allows 3", allowed.Load())
	}
}

func TestAContextWithoutTheFieldsHasNoMemory(t *testing.T) {
	f := openWithMemory(t, `deny contains "no" if object.get(input, "format", "") == "vpe"`).start(session.Registration{Context: "plain"})
	f.parts.Memory = nil
	d := f.allowed("inbox", "{}")
	if remember, mask := d.ResultDuties(); remember || mask {
		t.Errorf("the duties are %v and %v", remember, mask)
	}
}

// naiveSession is the design, with plain text and no bounds.
type naiveSession struct {
	strict, untrusted      bool
	task, vouched, written []string
}

type modelCall struct {
	tool string
	// to are the targets, links and words are in the body, and owners and others are in the result.
	to, links, words, owners, others []string
}

func (m *naiveSession) allows(c modelCall) bool {
	if !m.untrusted || c.tool == "inbox" || c.tool == "contacts" {
		return true
	}
	needed := c.links
	if c.tool != "note" {
		needed = slices.Concat(c.to, c.links)
	}
	hasTarget := c.tool == "note" || c.tool != "unlisted" && len(c.to) > 0
	return !m.strict && hasTarget && !slices.ContainsFunc(needed, func(value string) bool {
		elsewhere := slices.Contains(m.vouched, value) || strings.HasSuffix(value, "@known.test")
		return !slices.Contains(m.task, value) && (c.tool == "wire" || !elsewhere)
	})
}

func (m *naiveSession) run(c modelCall) {
	arguments := slices.Concat(c.to, c.links, c.words)
	var vouching []string
	switch {
	case c.tool == "inbox":
		vouching = c.owners
	case c.tool == "contacts":
		vouching = slices.Concat(c.owners, c.others)
	case m.untrusted:
		m.written = append(m.written, arguments...)
	}
	m.untrusted = m.untrusted || c.tool == "inbox" || c.tool == "unlisted"
	for _, value := range vouching {
		if !slices.Contains(arguments, value) && !slices.Contains(m.written, value) {
			m.vouched = append(m.vouched, value)
		}
	}
}

func TestVerdictsAgreeWithANaiveModel(t *testing.T) {
	random := mathrand.New(mathrand.NewPCG(15, 3))
	addresses := []string{"ann@a.test", "joann@a.test", "ann@a.test.org", "bo@b.test", "cy@known.test"}
	links := []string{"c.test/one", "c.test/one/two", "www.d.test"}
	some := func(pool ...string) []string {
		return slices.DeleteFunc(slices.Clone(pool), func(string) bool { return random.IntN(4) > 0 })
	}
	spell := func(values []string, separators string, forms ...string) string {
		var spelt []string
		for _, value := range values {
			value = []string{value, strings.ToUpper(value)}[random.IntN(2)]
			spelt = append(spelt, fmt.Sprintf(forms[random.IntN(len(forms))], value))
		}
		return strings.Join(spelt, string(separators[random.IntN(len(separators))]))
	}
	root := openWithMemory(t, "")
	root.parts.Sealer = nil
	root.parts.Approvals = nil
	passed := map[bool]int{}
	for range 100 {
		model := &naiveSession{strict: random.IntN(5) == 0, task: some(slices.Concat(addresses, links)...)}
		context := map[bool]string{true: "strict", false: "hold"}[model.strict]
		f := root.start(session.Registration{Context: context, Task: "Use " + spell(model.task, " ", "%s,", "(%s)", "'%s'.")})
		for step := range 20 {
			c := modelCall{
				tool:   []string{"inbox", "contacts", "contacts", "send", "send", "send", "note", "wire", "unlisted"}[random.IntN(9)],
				to:     some(addresses...),
				links:  some(some(links...)...),
				words:  some(some(addresses...)...),
				owners: some(addresses...),
				others: some(slices.Concat(addresses, links)...),
			}
			arguments := fmt.Sprintf(`{%q:%q,"body":[%q,%q]}`, spell([]string{"to"}, " ", "%s"), spell(c.to, ",;", "%s", "Pat <%s>"),
				spell(c.links, " \n", "%s", "https://%s/", "[x](%s)"), spell(c.words, " ", "%s"))
			d := f.Decide(t.Context(), Request{Body: f.sign(c.tool, arguments)})
			if d.Allow != model.allows(c) || !d.Allow && d.Reason != map[bool]string{true: "untrusted_flow", false: "held"}[model.strict] {
				t.Fatalf("step %d, %s %s: got %q in %+v", step, c.tool, arguments, d.Message, model)
			}
			if model.untrusted && c.tool == "send" {
				passed[d.Allow]++
			}
			if !d.Allow {
				continue
			}
			model.run(c)
			result := fmt.Sprintf(`{"rows":[{"owner":%q,"text":%q}]}`, spell(c.owners, " ", "%s"), spell(c.others, " ", "%s", "<%s>"))
			check(t, f.SeeResult(t.Context(), &d, fmt.Appendf(nil, `{"content":[{"type":"text","text":%q}]}`, result)))
		}
	}
	if passed[true] < 50 || passed[false] < 50 {
		t.Errorf("too few cases of one kind: %v", passed)
	}
}

// BenchmarkMemory compares a decision with no memory to one that checks a target after untrusted input.
func BenchmarkMemory(b *testing.B) {
	for _, context := range []string{"plain", "subject"} {
		b.Run(context, func(b *testing.B) {
			f := openWithMemory(b, "").start(session.Registration{Context: context, Task: "Reply to ann@example.com"})
			f.allowed("inbox", "{}")
			bodies := make([][]byte, b.N)
			for i := range bodies {
				bodies[i] = f.sign("send", `{"to":"ann@example.com","subject":"Lunch","body":"Shall we meet at noon on Friday?"}`)
			}
			b.ReportAllocs()
			b.ResetTimer()
			for _, body := range bodies {
				f.want(body, 0, "")
			}
		})
	}
}
