package bundles

import (
	"strings"
	"testing"
)

func TestWhatWouldParseTooLargeIsRefusedUnparsed(t *testing.T) {
	t.Parallel()
	half := `{"a": [` + strings.Repeat("0,", maxValues/2) + "0]}"
	rules := "package a\n#" + strings.Repeat(" ", maxRegoSize/2)
	for name, c := range map[string]struct {
		files tree
		want  string
	}{
		"data in two files": {tree{"a/data.json": half, "b/data.json": half}, "the data files hold more than"},
		"a block list":      {tree{"contexts/a.yaml": strings.Repeat("-\n", maxValues+1)}, "the file holds more than"},
		"blank documents":   {tree{"tools.yaml": strings.Repeat("---\n", maxValues+1)}, "the file holds more than"},
		"Rego in two files": {tree{"a.rego": rules, "b.rego": rules}, "MiB of Rego"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := c.files.load(t)
			wantRefusal(t, err, c.want)
		})
	}
}

func TestFilesAtTheParsingBoundsAreTaken(t *testing.T) {
	t.Parallel()
	files, most := newFileSet(), strings.Repeat(",", maxValues)
	largest := tree{"data.json": most, "contexts/a.yaml": most, "contexts/b.yaml": most, "a.rego": strings.Repeat(" ", maxRegoSize)}
	for name, text := range largest {
		files.add(name, strings.NewReader(text))
	}
	if len(files.content) != 4 {
		t.Errorf("%d of 4 files were taken: %v", len(files.content), files.problems)
	}
}

func TestAliasesAddBoundedValuesAndText(t *testing.T) {
	t.Parallel()
	capabilities := "- name: a\n  capabilities: &c [&k {tool_pattern: a}" + strings.Repeat(", *k", 999) + "]\n"
	for name, text := range map[string]string{
		"a million capabilities": capabilities + strings.Repeat("- {name: b, capabilities: *c}\n", 999),
		"a long text":            "[&t " + strings.Repeat("x", 1<<20) + strings.Repeat(", *t", 65) + "]",
	} {
		t.Run(name, func(t *testing.T) {
			_, err := tree{"contexts/a.yaml": text}.load(t)
			wantRefusal(t, err, "aliases add more than 1000000 keys and values")
		})
	}
}
