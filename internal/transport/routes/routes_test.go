package routes

import (
	"path"
	"strings"
	"testing"
)

const sample = "- {prefix: /fs, tool: fs.list}\n- {prefix: /fs/read/, tool: fs.read}\n"

func TestFind(t *testing.T) {
	table, err := parse("routes.yaml", []byte("\ufeff"+strings.ReplaceAll(sample, "\n", "\r\n")+"---\n"))
	if err != nil {
		t.Fatal(err)
	}
	const refused = "refused"
	for requested, want := range map[string]string{
		"/fs": "fs.list", "/fs/reader": "fs.list", "/fs/read": "fs.read", "/fs/read/a/": "fs.read", "/fsx": "", "/": "",
		"/FS/read": refused, "/fs/READ": refused, "/fs/x/../read": refused, "//fs": refused, "/%66s": refused, "/fs/read;a": refused,
	} {
		route, refusal := table.Find(requested)
		if refusal != nil {
			route.Tool = refused
		}
		if route.Tool != want {
			t.Errorf("%s: got %q, want %q", requested, route.Tool, want)
		}
	}
}

func TestAWrongFileNamesItsFault(t *testing.T) {
	for text, want := range map[string]string{
		"- {prefix: /a, tol: b}":         "tol",
		"- {tool: b}":                    "plain path",
		"- {prefix: /a/*}":               "plain path",
		"- {prefix: /a, tool: b c}":      "tool name",
		"- {prefix: /a, format: jws}":    "unknown",
		"- {prefix: /a}\n- {prefix: /A}": "repeated",
		"":                               "is empty",
		"- prefix: /a\n\ttool: b":        "line 2: invalid YAML: this line is indented with a tab",
		"- {prefix: /a}\n-":              "line 2: a route must be a mapping",
		"- {prefix: /a, tool: [b]}":      "tool must be text",
		"prefix: /a":                     "expected a list",
	} {
		if _, err := parse("routes.yaml", []byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzRoutes(f *testing.F) {
	f.Add(sample, "/fs/read/../x")
	f.Fuzz(func(t *testing.T, text, requested string) {
		table, err := parse("routes.yaml", []byte(text))
		if err != nil {
			return
		}
		route, refusal := table.Find(requested)
		if cleaned, _ := table.Find(path.Clean(requested)); refusal == nil && cleaned != route {
			t.Errorf("%q finds %v, and once cleaned %v", requested, route, cleaned)
		}
	})
}
