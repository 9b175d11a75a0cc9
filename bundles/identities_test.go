package bundles

import (
	"crypto/ed25519"
	"fmt"
	"strings"
	"testing"
)

func listedSigner(subject, more string) string {
	public := ed25519.NewKeyFromSeed(make([]byte, ed25519.SeedSize)).Public()
	return fmt.Sprintf("- format: vpe\n  subject: %s\n  context: c\n  public_key: %x\n%s", subject, public, more)
}

func TestAFaultyIdentityNamesItsLine(t *testing.T) {
	t.Parallel()
	good := listedSigner("agent:1", "")
	second := func(old, replacement string) string {
		return good + strings.Replace(listedSigner("agent:2", ""), old, replacement, 1)
	}
	for text, want := range map[string]string{
		second("vpe", "vpee"):                    `a.yaml:5: the format "vpee" is unknown; did you mean "vpe"`,
		second("vpe", "seal"):                    "a.yaml:5: SEAL's signers have sessions",
		second("format: vpe", "description: x"):  `a.yaml:5: an identity needs "format"`,
		second("subject", "subjet"):              `a.yaml:6: unknown field "subjet" in an identity; did you mean "subject"`,
		second("  context: c\n", ""):             `a.yaml:5: an identity needs "context"`,
		second("context: c", "context: tenants"): `a.yaml:5: the bundle has no SecurityContext "tenants"; did you mean "tenant"`,
		second("context: c", "context: tenant"):  `a.yaml:5: the SecurityContext "tenant" serves only the tenant "t1"`,
		second("public_key: ", "public_key: x"):  "a.yaml:5: public_key must be an Ed25519 key",
		good + "  not_afer: 2030-01-01\n":        `a.yaml:5: unknown field "not_afer" in an identity; did you mean "not_after"`,
		good + "  not_after:\n":                  `a.yaml:5: "not_after" has no value`,
		good + "  anchor: [1]\n":                 "a.yaml:1: anchor takes true or false",
		good + good:                              "a.yaml:5: \"agent:1\" has this key already, at identities/a.yaml:1",
		"format: vpe\n":                          "a.yaml:1: the identities must be a list",
	} {
		_, err := tree{
			"contexts/c.yaml":   granting("*"),
			"contexts/t.yaml":   "{name: tenant, tenant_id: t1, capabilities: []}",
			"identities/a.yaml": text,
		}.load(t)
		if err == nil || !strings.Contains(err.Error(), "identities/"+want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}

func TestABrokenContextFileIsNotBlamedOnItsIdentities(t *testing.T) {
	t.Parallel()
	_, err := tree{"contexts/c.yaml": "name: c\n\tcapabilities: []", "identities/a.yaml": listedSigner("agent:1", "")}.load(t)
	if err == nil || !strings.Contains(err.Error(), "indented with a tab") || strings.Contains(err.Error(), "identities/") {
		t.Errorf("got %v, want the tab alone", err)
	}
}

func TestIdentitiesSurviveAnArchive(t *testing.T) {
	t.Parallel()
	files := tree{
		"contexts/c.yaml":   granting("*"),
		"identities/a.yaml": "\ufeff" + strings.ReplaceAll(listedSigner("007", "  not_after: 2030-01-01\n  tenant_id: 42\n"), "\n", "\r\n"),
		"identities/sub/b.yml": listedSigner(`"user:*"`, "  anchor: true\n  max_depth: 2\n  revoked: ['0012']\n") +
			"---\n" + listedSigner("agent:3", ""),
	}
	folder, err := files.load(t)
	must(t, err)
	archive, err := Unpack(built(t, files, BuildOptions{}))
	must(t, err)
	before, after := asJSON(t, folder.Identities()), asJSON(t, archive.Identities())
	if before != after || len(archive.Identities()) != 3 || !strings.Contains(after, `"subject":"007"`) {
		t.Errorf("the folder has %s, and its archive %s", before, after)
	}
}

func TestIdentitiesSwapWithTheBundle(t *testing.T) {
	t.Parallel()
	dir := tree{"contexts/c.yaml": granting("*")}.writeTo(t, t.TempDir())
	w := startWatching(t, dir, eventsOnly)
	first := w.Current()
	tree{"identities/a.yaml": listedSigner("agent:1", "")}.writeTo(t, dir)
	eventually(t, "the identity", func() bool { return len(w.Current().Identities()) == 1 })
	listed := w.Current()
	tree{"identities/a.yaml": listedSigner("agent:2", "  algorithm: none\n")}.writeTo(t, dir)
	w.awaitError("identities/a.yaml:1")
	if len(first.Identities()) != 0 || first.Revision == listed.Revision || w.Current().Revision != listed.Revision {
		t.Errorf("the revisions are %s, %s and %s", first.Revision, listed.Revision, w.Current().Revision)
	}
}
