package authoring

import (
	"os"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

const payContext = "{name: agent, capabilities: [{tool_pattern: pay.refund}]}"

// files are a bundle's texts by path.
type files map[string]string

func withRules(rules string) files {
	return files{"contexts/a.yaml": payContext, "rules.rego": "package seal.rules\n" + rules + "\n"}
}

func (f files) write(t testing.TB) string {
	t.Helper()
	dir, tree := t.TempDir(), fstest.MapFS{}
	for name, text := range f {
		tree[name] = &fstest.MapFile{Data: []byte(text)}
	}
	testbed.Check(t, os.CopyFS(dir, tree))
	return dir
}

func (f files) load(t *testing.T) *bundles.Bundle {
	t.Helper()
	bundle, err := bundles.Load(f.write(t))
	testbed.Check(t, err)
	return bundle
}

// warningKinds checks a bundle that has no error.
func warningKinds(t *testing.T, dir string) string {
	t.Helper()
	report := Check(dir)
	testbed.Check(t, report.Err())
	var kinds []string
	for _, warning := range report.Warnings {
		t.Log(warning.Problem)
		if warning.File == "" || warning.Line == 0 {
			t.Error("the warning has no position")
		}
		kinds = append(kinds, warning.Kind)
	}
	return strings.Join(kinds, " ")
}

func wantText(t *testing.T, got string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(got, part) {
			t.Errorf("%q is missing from:\n%s", part, got)
		}
	}
}
