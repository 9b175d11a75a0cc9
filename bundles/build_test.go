package bundles

import (
	"bytes"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"maps"
	"reflect"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/policy/bundlesig"
)

// everyField includes the empty lists that allow nothing, where an absent one allows all.
var everyField = tree{
	"contexts/c.yaml": `name: c
description: All of it
deny_list: [fs.delete, {tool_pattern: "db.*"}]
capabilities:
  - {tool_pattern: "fs.*", path_allowlist: [/w], description: d, max_response_size: 9, max_concurrent: 2}
  - {tool_pattern: web.fetch, domain_allowlist: ["*.docs.example"], rate_limit: {calls: 1, per_seconds: 60}}
  - {tool_pattern: cmd.run, command_allowlist: [git], subcommand_allowlist: {git: [log]}}
  - {tool_pattern: cmd.other, subcommand_allowlist: [status]}
  - {tool_pattern: shut, path_allowlist: [], domain_allowlist: [], command_allowlist: [], subcommand_allowlist: []}
`,
	"contexts/t.yaml":  "{name: t, tenant_id: acme, capabilities: []}",
	"tools.yaml":       "- {tool: copy, paths: [from, to]}\n",
	"limits/data.yaml": "big: 9007199254740993\nfraction: 1.50\ntext: <é>\n",
	"r.rego":           "package seal.rules\n\ndeny contains \"no\" if input.call.arguments.n == data.limits.big\n",
}

func newSigner(t *testing.T) crypto.Signer {
	t.Helper()
	_, key, err := ed25519.GenerateKey(nil)
	must(t, err)
	return key
}

func built(t *testing.T, files tree, opts BuildOptions) []byte {
	t.Helper()
	bundle, err := files.load(t)
	must(t, err)
	archive, err := bundle.Build(opts)
	must(t, err)
	return archive
}

func TestABuildKeepsThePolicy(t *testing.T) {
	t.Parallel()
	folder, err := everyField.load(t)
	must(t, err)
	archive, err := Unpack(built(t, everyField, BuildOptions{}))
	must(t, err)
	before, after := parse(folder.files).source, parse(archive.files).source
	if !reflect.DeepEqual(before.Contexts, after.Contexts) || !reflect.DeepEqual(before.Tools, after.Tools) {
		t.Errorf("the build changed\n%+v\n%+v\nto\n%+v\n%+v", before.Contexts, before.Tools, after.Contexts, after.Tools)
	}
	if archive.Revision != folder.Revision {
		t.Errorf("the revision went from %s to %s", folder.Revision, archive.Revision)
	}
	for n, want := range map[string]string{"9007199254740993": "2000", "9007199254740992": "allow"} {
		if got := verdict(t, archive, "c", "fs.read", `{"path": "/w/a", "n": `+n+`}`); got != want {
			t.Errorf("n = %s gives %s, want %s", n, got, want)
		}
	}
}

func TestSignedBuildsAreReproducible(t *testing.T) {
	t.Parallel()
	rsaKey, err := rsa.GenerateKey(rand.Reader, 2048)
	must(t, err)
	curveKey, err := ecdsa.GenerateKey(elliptic.P384(), rand.Reader)
	must(t, err)
	stranger := newSigner(t).Public()
	for _, key := range []crypto.Signer{rsaKey, curveKey, newSigner(t)} {
		archive := built(t, everyField, BuildOptions{Key: key})
		if !bytes.Equal(archive, built(t, everyField, BuildOptions{Key: key})) {
			t.Errorf("two builds with one %T differ", key)
		}
		_, err := Unpack(archive, stranger, key.Public())
		must(t, err)
		_, err = Unpack(archive, stranger)
		wantRefusal(t, err, "not made by a trusted key")
	}
}

func TestEveryChangeBreaksTheSignature(t *testing.T) {
	t.Parallel()
	key := newSigner(t)
	signed, err := Unpack(built(t, everyField, BuildOptions{Key: key, Revision: "v1"}), key.Public())
	must(t, err)
	edited := func(name, old, replacement string) []byte {
		return bytes.Replace(signed.files.content[name], []byte(old), []byte(replacement), 1)
	}
	for _, c := range []struct {
		name    string
		content []byte
		want    string
	}{
		{"data.json", edited("data.json", `"/w"`, `"/"`), "has changed since it was signed"},
		{"data.json", edited("data.json", "9007199254740993", "9007199254740992"), "has changed since it was signed"},
		{"data.json", edited("data.json", `{`, `{"seal": {"contexts": {"x": {"capabilities": []}}},`), "data.json"},
		{"r.rego", edited("r.rego", "==", "!="), "has changed since it was signed"},
		{".manifest", edited(".manifest", "v1", "v2"), "has changed since it was signed"},
		{"r.rego", nil, "it is missing"},
		{"contexts/more.yaml", []byte(strings.Replace(granting("*"), "name: c", "name: d", 1)), "does not cover this file"},
		{bundlesig.FileName, nil, "is not signed"},
		{bundlesig.FileName, []byte(`{"signatures": []}`), "exactly one token"},
		{bundlesig.FileName, []byte(`{"signatures": ["eyJhbGciOiJub25lIn0.e30."]}`), "not made by a trusted key"},
	} {
		files := maps.Clone(signed.files.content)
		if files[c.name] = c.content; c.content == nil {
			delete(files, c.name)
		}
		archive, err := pack(files)
		must(t, err)
		_, err = Unpack(archive, key.Public())
		wantRefusal(t, err, c.want)
	}
}

// OPA hashes the value of a data file's first document, and our loader reads them all.
func TestAnUnsignedYAMLDocumentIsRefused(t *testing.T) {
	t.Parallel()
	key, data := newSigner(t), "seal: {contexts: {c: {capabilities: []}}}\n"
	signature, err := bundlesig.Sign(map[string][]byte{"data.yaml": []byte(data)}, key)
	must(t, err)
	files := tree{"data.yaml": data, bundlesig.FileName: string(signature)}
	_, err = Load(files.writeTo(t, t.TempDir()), key.Public())
	must(t, err)
	files["data.yaml"] += "---\nseal: {contexts: {d: {capabilities: [{tool_pattern: '*'}]}}}\n"
	_, err = Load(files.writeTo(t, t.TempDir()), key.Public())
	wantRefusal(t, err, "data.yaml: ")
}
