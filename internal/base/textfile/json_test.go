package textfile

import (
	"encoding/json"
	"strings"
	"testing"
)

var brokenJSON = map[string]string{
	"":                       "it is empty",
	"{\n\"version\": 1,\n}":  "line 3: invalid character '}' looking for beginning of object key string; remove the comma",
	"// note\n{}":            "no comments",
	"{}\n---\n":              "--- belongs to YAML",
	"{“version”: 1}":         "straight double quotes",
	"```json\n{}\n```":       "Markdown fence",
	"{\u00a0}":               "no-break space",
	"SECRET":                 "line 1: invalid character looking for",
	"{\n\"version\": \"1\"}": "line 2: 'version' must be a number without quotes",
	`{"version": 1.0}`:       "'version' must be a whole number",
	`{"seed": 1}`:            "'seed' must be text",
	`[{}]`:                   "it must be an object",
}

func explained(text string) error {
	var file struct {
		Version int    `json:"version"`
		Seed    []byte `json:"seed"`
	}
	return ExplainJSON([]byte(text), json.Unmarshal([]byte(text), &file))
}

func TestExplainJSONNamesTheCause(t *testing.T) {
	for text, want := range brokenJSON {
		if err := explained(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
}

func FuzzExplainJSON(f *testing.F) {
	for text := range brokenJSON {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if explained(text) == nil && !json.Valid([]byte(text)) {
			t.Errorf("%q has no fault", text)
		}
	})
}
