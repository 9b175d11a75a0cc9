package diff

import (
	"maps"
	"slices"
	"testing"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/dev/policygen"
	"github.com/seal-pdp/seal-pdp/internal/dev/testbed"
)

func TestWorkloadEntriesAreCompared(t *testing.T) {
	t.Parallel()
	token := func(subject, more string) string {
		return "- {issuer: ci, contexts: [c], subject: '" + subject + "', " + more + "}\n"
	}
	certificate := func(name string) string { return "- {contexts: [c], certificate: '" + name + "'}\n" }
	one, two, all := token("repo:a", ""), token("repo:b", ""), token("*", "")
	limited := token("repo:a", "allowed_tool_patterns: [fs.read]")
	const widens, terms, narrows = "may newly have the context c", "on other terms", "narrows"
	for name, c := range map[string]struct {
		before, after string
		safe          bool
		words         string
	}{
		"the first entry":         {"[]", one, false, `widens    a workload with the subject "repo:a" of issuer "ci" may newly have`},
		"a wider subject":         {one, all, false, widens},
		"another issuer":          {one, "- {issuer: other, contexts: [c], subject: 'repo:a'}", false, widens},
		"a claim goes":            {token("*", "claims: {ref: main}"), all, false, widens},
		"a wider claim":           {token("*", "claims: {ref: main}"), token("*", "claims: {ref: 'ma*'}"), false, widens},
		"any workload id":         {token("*", "workload_id: a"), all, false, widens},
		"a URI for a DNS name":    {certificate("*.example"), certificate("spiffe://a.example"), false, widens},
		"more tools":              {limited, one, false, terms},
		"another tenant":          {one, token("repo:a", "tenant_id: t"), false, terms},
		"another name":            {one, token("repo:a", "agent_id: root"), false, terms},
		"a longer life":           {token("*", "ttl_seconds: 60"), token("*", "ttl_seconds: 90"), false, terms},
		"the default life":        {token("*", "ttl_seconds: 60"), all, false, terms},
		"a stricter entry goes":   {limited + all, all, false, terms},
		"a stricter entry behind": {limited + all, all + limited, false, terms},
		"removed":                 {one + two, one, true, narrows},
		"a narrower subject":      {all, one, true, narrows},
		"a narrower certificate":  {certificate("*.example"), certificate("a.example"), true, narrows},
		"a stricter entry ahead":  {all, limited + all, true, narrows},
		"reordered":               {one + two, two + one, true, "neutral"},
		"a comment":               {one, "# CI\n" + one, true, "No change"},
	} {
		t.Run(name, func(t *testing.T) {
			before, after := bundleOf(t, reader, "attestation.yaml", c.before), bundleOf(t, reader, "attestation.yaml", c.after)
			wantReport(t, compare(t, before, after, nil), c.safe, c.words)
		})
	}
}

func TestSettingsOfTheManifestAreUnproven(t *testing.T) {
	t.Parallel()
	for manifest, safe := range map[string]bool{
		`{"revision": "b", "metadata": {"commit": "c"}, "rego_version": 1, "roots": [""]}`: true,
		`{"rego_version": 0}`:                    false,
		`{"file_rego_versions": {"/a.rego": 0}}`: false,
		`{"roots": ["seal"]}`:                    false,
	} {
		before, after := bundleOf(t, reader, ".manifest", `{"revision": "a"}`), bundleOf(t, reader, ".manifest", manifest)
		wantReport(t, compare(t, before, after, nil), safe)
	}
}

func TestATestInTheOldSyntaxIsNoChange(t *testing.T) {
	t.Parallel()
	files := map[string]string{"contexts/c.yaml": "{name: c, " + reader + "}", ".manifest": `{"rego_version": 0}`}
	before := policygen.Load(t, files)
	files["a_test.rego"] = "package a_test\n\ntest_a { true }\n"
	wantReport(t, compare(t, before, policygen.Load(t, files), nil), true, "No change")
}

func TestAFolderEqualsItsArchive(t *testing.T) {
	t.Parallel()
	folder := bundleOf(t, reader, "attestation.yaml", "- {issuer: ci, subject: a, contexts: [c]}")
	archive, err := folder.Build(bundles.BuildOptions{})
	testbed.Check(t, err)
	built, err := bundles.Unpack(archive)
	testbed.Check(t, err)
	wantReport(t, compare(t, folder, built, nil), true, "No change")
}

func TestAFileOfAnUnknownKindIsKeptForComparison(t *testing.T) {
	t.Parallel()
	texts := map[string][]byte{"contexts/a.yaml": nil, "a/data.json": nil, "a.rego": nil, "tools.yaml": nil, "later.yaml": nil}
	files, _ := uncompared(maps.All(texts))
	if got := slices.Collect(maps.Keys(files)); !slices.Equal(got, []string{"later.yaml"}) {
		t.Errorf("got %q", got)
	}
}
