package playground

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/seal-pdp/seal-pdp/bundles"
)

func TestMain(m *testing.M) {
	if len(os.Args) == 2 && os.Args[1] == WorkerCommand {
		if err := Work(context.Background(), os.Stdin, os.Stdout); err != nil {
			fmt.Fprintln(os.Stderr, err)
		}
		return
	}
	m.Run()
}

const (
	contextFile = "contexts/a.yaml"
	contextText = "name: a\ncapabilities:\n  - tool_pattern: fs.*\n    path_allowlist: [/workspace]\n"
)

var readNotes = Call{Context: "a", Tool: "fs.read", Arguments: `{"path": "/workspace/notes.txt", "n": 9007199254740993}`}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, files map[string]string) *Playground {
	t.Helper()
	folder := t.TempDir()
	check(t, os.Mkdir(filepath.Join(folder, "contexts"), 0o700))
	for name, text := range files {
		check(t, os.WriteFile(filepath.Join(folder, name), []byte(text), 0o600))
	}
	p := New(func() (*bundles.Bundle, error) { return bundles.Load(folder) }, ServerMemory)
	p.timeout = 2 * time.Minute
	return p
}

func rule(body string) map[string]*string {
	return map[string]*string{"rules.rego": new("package seal.rules\n\ndeny contains \"no\" if " + body + "\n")}
}

func TestTrials(t *testing.T) {
	t.Parallel()
	bundle, err := open(t, map[string]string{contextFile: contextText}).currentBundle()
	check(t, err)
	archive, err := bundle.Snapshot()
	check(t, err)
	changed := func(change func(*Call)) *Call {
		call := readNotes
		change(&call)
		return &call
	}
	for name, c := range map[string]struct {
		edits map[string]*string
		call  *Call
		want  string
	}{
		"no edits": {nil, &readNotes, `"allow":true`},
		"a flow": {
			map[string]*string{contextFile: new(contextText + "flow: {}\n"), "tools.yaml": new("[{tool: fs.read, targets: [path]}]")},
			changed(func(c *Call) { c.Labels = "untrusted, " }),
			`"unvouched":["/workspace/notes.txt"]`,
		},
		"exact numbers": {nil, &readNotes, `9007199254740993`},
		"edited context": {
			map[string]*string{contextFile: new(strings.ReplaceAll(contextText, "/workspace", "/srv"))}, &readNotes, `"code":2002`,
		},
		"new rule":         {rule("input.now == 7"), changed(func(c *Call) { c.Now = "7" }), `"rule":"seal.rules.deny (rules.rego:3)"`},
		"removed file":     {map[string]*string{contextFile: nil}, &readNotes, "the bundle has no SecurityContext"},
		"broken rule":      {rule("nothing(1)"), nil, `"errors":[{"file":"rules.rego","line":3`},
		"withheld network": {rule(`http.send({})`), &readNotes, "http.send is not available"},
		"unread file":      {map[string]*string{"extra.yaml": new("{}")}, nil, `"kind":"unread"`},
		"unknown context":  {nil, changed(func(c *Call) { c.Context = "b" }), `"code":3001`},
		"no tool":          {nil, changed(func(c *Call) { c.Tool = "" }), "needs a context and a tool"},
		"bad arguments":    {nil, changed(func(c *Call) { c.Arguments = "{" }), `{"errors":[`},
		"bad claims":       {nil, changed(func(c *Call) { c.Claims = "[]" }), "the claims must be a JSON object"},
		"bad time":         {nil, changed(func(c *Call) { c.Now = "soon" }), `"message":"the time `},
	} {
		work := job{Request: Request{Edits: c.edits, Call: c.call}, Archive: archive}
		got, err := json.Marshal(work.do(t.Context()))
		if err != nil || !strings.Contains(string(got), c.want) {
			t.Errorf("%s: got %s, %v; want %s in it", name, got, err, c.want)
		}
	}
}

func TestLimitsStopOnlyTheirOwnTrial(t *testing.T) {
	t.Parallel()
	p := open(t, map[string]string{contextFile: contextText})
	try := func(edits map[string]*string, want string) {
		t.Helper()
		got, err := p.Try(t.Context(), Request{Edits: edits, Call: &readNotes})
		if err != nil || !strings.Contains(string(got), want) {
			t.Errorf("got %.500s, %v; want %s in it", got, err, want)
		}
	}
	// A million bytes, ten thousand times.
	try(rule(`{ wide := sprintf("%1000000d", [1]); count(concat("", [wide | some _ in numbers.range(1, 10000)])) > 0 }`),
		"more than 256 MiB of memory")
	try(nil, `"allow":true`)
	p.timeout = 500 * time.Millisecond
	try(rule(`{ all := numbers.range(1, 2000); some a in all; some b in all; some c in all; a + b + c < 0 }`), "took longer than 500ms")
}

func TestBadRequestsStartNoTrial(t *testing.T) {
	t.Parallel()
	p := open(t, map[string]string{contextFile: contextText})
	for _, name := range []string{"", ".", "../a.rego", "/a.rego", "a//b.rego", `a\b.rego`, strings.Repeat("a", maxNameBytes+1)} {
		if _, err := p.Try(t.Context(), Request{Edits: map[string]*string{name: new("x")}}); !errors.Is(err, ErrInvalid) {
			t.Errorf("the name %q: got %v, want ErrInvalid", name, err)
		}
	}
	if _, err := p.Try(t.Context(), Request{Digest: "another"}); !errors.Is(err, ErrStale) {
		t.Errorf("got %v, want ErrStale", err)
	}
	if _, err := open(t, map[string]string{contextFile: "name: ["}).Sources(); !errors.Is(err, ErrSource) {
		t.Errorf("got %v, want ErrSource", err)
	}
}

func TestSourcesAreTextOfABoundedSize(t *testing.T) {
	t.Parallel()
	sources, err := open(t, map[string]string{
		contextFile: "\ufeff" + strings.ReplaceAll(contextText, "\n", "\r\n"),
		"data.json": `{"large": "` + strings.Repeat("x", maxShownFile) + `"}`,
		".manifest": `{"revision": "r1"}`,
	}).Sources()
	check(t, err)
	if files := sources.Files; len(files) != 2 || *files[0].Text != contextText || files[1] != (File{Name: "data.json"}) {
		t.Errorf("got the files %v, want the context as clean text and the data by name only", files)
	}
	if sources.Revision != "r1" || !slices.Equal(sources.Contexts, []string{"a"}) {
		t.Errorf("got the revision %q and the contexts %q", sources.Revision, sources.Contexts)
	}
}
