package mcpdraft

import (
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/authoring"
	"github.com/seal-pdp/seal-pdp/internal/authoring/sandbox"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
)

// recorded gives a real server's tools, each as read-only and with every argument as text.
func recorded(t *testing.T, server string) (listed []json.RawMessage) {
	text, err := os.ReadFile("testdata/" + server + ".txt")
	testbed.Check(t, err)
	for line := range strings.Lines(string(text)) {
		if words := strings.Fields(line); words[0] != "#" {
			properties := schema{}
			for _, key := range words[1:] {
				properties[key] = schema{"type": "string"}
			}
			required := slices.DeleteFunc(words[1:], func(key string) bool { return key == "filename" })
			one, _ := json.Marshal(schema{
				"name": words[0], "annotations": schema{"readOnlyHint": true}, "inputSchema": schema{"properties": properties, "required": required},
			})
			listed = append(listed, one)
		}
	}
	return listed
}

func TestPresetsFindExactlyTheResourcesOfTheRealServers(t *testing.T) {
	t.Parallel()
	for server, want := range map[string]string{
		"filesystem": "path:destination path:path path:paths path:source",
		"git":        "path:repo_path",
		"fetch":      "url:url",
		"github":     "",
		"playwright": "path:filename path:paths url:url",
	} {
		tools, err := new(drafter).read(recorded(t, server))
		testbed.Check(t, err)
		presets, err := presetsFor(tools)
		if err != nil || len(presets) != 1 || presets[0].name != server {
			t.Fatalf("%s was taken for %v: %v", server, presets, err)
		}
		found := map[string]bool{}
		for _, tool := range tools {
			tool.classify(presets)
			for kind, keys := range tool.keys {
				for _, key := range keys {
					found[kind.String()+":"+key] = true
				}
			}
			if server == filesystem && len(tool.arguments) > 0 && (!tool.inPreset || len(tool.keys[resource.Path]) == 0) {
				t.Errorf("the preset misses %s", tool.name)
			}
		}
		if got := strings.Join(slices.Sorted(maps.Keys(found)), " "); got != want {
			t.Errorf("%s: found %q, want %q", server, got, want)
		}
	}
}

// judge writes a draft, runs its own tests, and then the calls, each "TOOL ARGUMENTS" with its code.
func judge(t *testing.T, listed []json.RawMessage, options Options, calls map[string]int) *Draft {
	t.Helper()
	options.Context = "agent"
	draft, err := New(listed, options)
	testbed.Check(t, err)
	dir := filepath.Join(t.TempDir(), "policy")
	_, err = authoring.InitWith(dir, draft.Files)
	testbed.Check(t, err)
	report, err := authoring.Test(t.Context(), dir)
	if err != nil || report.Failed > 0 || report.Passed == 0 {
		t.Fatalf("the draft's own tests: %v, %+v\n%v", err, report, draft.Files)
	}
	bundle, err := bundles.Load(dir)
	testbed.Check(t, err)
	for call, want := range calls {
		tool, arguments, _ := strings.Cut(call, " ")
		verdict, err := authoring.Eval(t.Context(), bundle, sandbox.Call{Context: "agent", Tool: tool, Arguments: arguments}, false)
		if testbed.Check(t, err); int(verdict.Code) != want {
			t.Errorf("%s: got %+v, want %d", call, verdict, want)
		}
	}
	return draft
}

func TestDraftsWithPresetsJudgeRealCalls(t *testing.T) {
	t.Parallel()
	served := t.TempDir()
	narrowed := Options{Command: []string{"mcp-server-filesystem", served}, Paths: []string{served + "/in"}}
	judge(t, recorded(t, "filesystem"), narrowed, map[string]int{
		`read_text_file {"path":"in/a"}`: 0, `read_text_file {"path":"out/a"}`: 2002, `list_allowed_directories {}`: 0,
		`read_multiple_files {"paths":["in/a","/etc/b"]}`: 2002, `move_file {"source":"in/a","destination":"b"}`: 2002,
	})
	judge(t, recorded(t, "git"), Options{Paths: []string{"/repo"}}, map[string]int{
		`git_diff {"repo_path":"/repo","target":"origin/main"}`: 0, `git_add {"repo_path":"/repo","files":["a.go"]}`: 0,
		`git_diff {"repo_path":"/other","target":"/repo"}`: 2002,
	})
	judge(t, recorded(t, "fetch"), Options{Domains: []string{"go.dev"}}, map[string]int{
		`fetch {"url":"https://go.dev/doc"}`: 0, `fetch {"url":"https://example.com/"}`: 2004,
	})
	judge(t, recorded(t, "github"), Options{}, map[string]int{
		`get_file_contents {"owner":"o","repo":"r","path":"docs/a.md"}`: 0, `push_files {"files":[{"path":"a","content":"b"}]}`: 0,
	})
	judge(t, recorded(t, "playwright"), Options{Domains: []string{"go.dev"}}, map[string]int{
		`browser_snapshot {"target":"e12"}`: 0, `browser_snapshot {"filename":"/tmp/a"}`: 2001, `browser_snapshot {"filename":"a"}`: 2002,
		`browser_navigate {"url":"https://go.dev/"}`: 0, `browser_navigate {"url":"file:///etc/passwd"}`: 2004,
		`browser_file_upload {"paths":["/etc/passwd"]}`: 2002,
	})
}

const unknownTool = `{"name":"pack","annotations":{"readOnlyHint":true},"inputSchema":{"required":["path"],
	"$defs":{"job":{"properties":{"next":{"$ref":"#/$defs/job"},"runScript":{"type":"string"}}}},
	"properties":{"path":{"type":"string"},"into":{"type":"string","description":"Directory to write to"},
	"notify":{"anyOf":[{"type":"string","format":"uri"},{"type":"null"}]},"jobs":{"type":"array","items":{"$ref":"#/$defs/job"}},
	"path_count":{"type":"integer"},"title":{"type":"string"},"x\n- tool: '*' url list":{"type":"string"}}}}`

func TestArgumentsThatTheDefaultsMissArePointedOutAndChecked(t *testing.T) {
	t.Parallel()
	listed := []json.RawMessage{json.RawMessage(unknownTool), json.RawMessage(`{"name":"a\nb"}`), json.RawMessage(`{"name":"wipe"}`)}
	draft := judge(t, listed, Options{Paths: []string{"/work"}, PathBase: "/work"}, map[string]int{
		`pack {"path":"a","title":"/etc"}`: 0, `pack {"path":"a","into":"/etc"}`: 2002, `wipe {}`: 2006,
		`pack {"path":"a","notify":"https://example.com"}`: 2004, `pack {"path":"a","jobs":[{"runScript":"ls"}]}`: 2003,
	})
	notes := fmt.Sprint(draft.Notes)
	for _, want := range []string{
		"'into' looks like a path", "'notify' looks like a url", "'runScript' looks like a command", `'a\nb' is left out`,
	} {
		if !strings.Contains(notes, want) || strings.Contains(notes, "path_count") {
			t.Errorf("want %q in %s", want, notes)
		}
	}
	judge(t, listed[2:], Options{}, map[string]int{`wipe {}`: 2006})
}

func TestALinkInADescriptionDoesNotMakeAURL(t *testing.T) {
	t.Parallel()
	for description, want := range map[string]string{
		"The search query. See https://docs.example/search":                   "",
		"A filter (https://docs.example/url-syntax)":                          "",
		"A cron line, as in [the URL guide](https://docs.example/cron).":      "",
		"A time zone. Docs URL: https://docs.example/tz":                      "",
		"A query; see for example https://docs.example/q":                     "",
		"A query. https://docs.example/file-path/bash-command":                "",
		"The project's URL-encoded name, not a URL":                           "",
		"Path to the report. More at https://docs.example/reports":            "path",
		"The page to open, e.g. https://example.com/a":                        "url",
		"Sort order, see www.example.com/url":                                 "",
		"Sort order (docs.example/api/url)":                                   "",
		"Filter syntax is described at this URL: https://a.example":           "",
		"A query. For its syntax, visit the following URL: https://a.example": "",
		"The URL to open, e.g. www.example.com/a":                             "url",
		"Fetches the page at this URL":                                        "url",
		"Must start with https://":                                            "url",
		"The URL of the feed. See https://docs.example/feeds":                 "url",
	} {
		got := ""
		if kind, found := (argument{key: "value", description: description}).looksLike(true); found {
			got = kind.String()
		}
		if got != want {
			t.Errorf("%q: got %q, want %q", description, got, want)
		}
	}
}

func FuzzDraft(f *testing.F) {
	f.Add([]byte(unknownTool))
	f.Fuzz(func(t *testing.T, text []byte) {
		if draft, err := New([]json.RawMessage{text}, Options{Context: "c"}); err == nil && draft.Tools != 1 {
			t.Errorf("%d tools in %q", draft.Tools, text)
		}
	})
}
