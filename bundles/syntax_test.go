package bundles

import (
	"strings"
	"testing"
)

const oldRule = "package seal.rules\n\ndeny[why] {\n\tre_match(\"^pay$\", input.call.tool)\n\twhy := \"closed\"\n}\n"

func TestAManifestSaysWhichFilesAreInTheOldSyntax(t *testing.T) {
	const onlyOldBuiltin = "package seal.rules\nimport future.keywords\ndeny contains \"no\" if re_match(\"^pay$\", input.call.tool)\n"
	const newRule = "package seal.rules.b\ndeny contains \"no\" if input.call.tool == \"b\""
	for _, c := range []struct {
		manifest, rule string
		loads          bool
	}{
		{`{"rego_version": 0}`, oldRule, true},
		{`{"rego_version": 0}`, onlyOldBuiltin, true},
		{`{"rego_version": 0}`, denying("pay"), true},
		{`{"rego_version": 1, "file_rego_versions": {"/old/a[1].rego": 1, "/old/a*": 0}}`, oldRule, true},
		{`{"file_rego_versions": {"old/*.rego": 0}}`, oldRule, true},
		{`{"rego_version": "new", "file_rego_versions": {"[": 7}}`, denying("pay"), true},
		{`{"rego_version": 0, "file_rego_versions": {"/old/*": 1}}`, oldRule, false},
		{`{"file_rego_versions": {"/other/*": 0}}`, oldRule, false},
		{`{}`, oldRule, false},
		{`{}`, onlyOldBuiltin, false},
	} {
		bundle, err := tree{"contexts/c.yaml": granting("*"), ".manifest": c.manifest, "old/a[1].rego": c.rule, "b.rego": newRule}.load(t)
		if !c.loads {
			if err == nil || !strings.Contains(err.Error(), `set "rego_version": 0`) {
				t.Errorf("%s: got %v, want an error that says what to set", c.manifest, err)
			}
			continue
		}
		must(t, err)
		archive, err := bundle.Build(BuildOptions{})
		must(t, err)
		built, err := Unpack(archive)
		must(t, err)
		for _, b := range []*Bundle{bundle, built} {
			if got := verdict(t, b, "c", "pay", `{}`) + verdict(t, b, "c", "b", `{}`) + verdict(t, b, "c", "other", `{}`); got != "20002000allow" {
				t.Errorf("%s with %q: got %s", c.manifest, c.rule, got)
			}
		}
	}
}

func TestAnIfIsNeverTakenForTheNameOfAnOldRule(t *testing.T) {
	const helper = "package lib\n\nok := true if { input.call.tool == \"safe\" }\n"
	files := tree{
		"contexts/c.yaml": granting("*"), ".manifest": `{"rego_version": 0}`, "lib.rego": helper,
		"rules.rego": "package seal.rules\n\ndeny[\"no\"] { not data.lib.ok }\n",
	}
	bundle, err := files.load(t)
	must(t, err)
	if got := verdict(t, bundle, "c", "pay", `{}`); got != "2000" {
		t.Errorf("got %s", got)
	}
	files["lib.rego"] += "other { true }\n"
	if _, err := files.load(t); err == nil {
		t.Error("a file that mixes both syntaxes loaded")
	}
}
