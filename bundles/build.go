package bundles

import (
	"cmp"
	"crypto"
	"encoding/json"
	"errors"
	"fmt"
	"maps"

	"github.com/seal-pdp/seal-pdp/internal/policy/bundlesig"
	"github.com/seal-pdp/seal-pdp/internal/policy/workload"
	"github.com/seal-pdp/seal-pdp/rego"
)

// BuildOptions are the optional parts of [Bundle.Build].
type BuildOptions struct {
	// Revision replaces the bundle's own.
	Revision string
	// Key signs the archive. It is RSA, ECDSA or Ed25519.
	Key crypto.Signer
}

// Build returns the bundle as a standard OPA .tar.gz: one data.json that holds the contexts and
// tools, the rules without their tests, and the library. The same input gives the same bytes.
func (b *Bundle) Build(opts BuildOptions) ([]byte, error) {
	files, err := b.standardFiles(cmp.Or(opts.Revision, b.Revision))
	if err != nil {
		return nil, err
	}
	var keys []crypto.PublicKey
	if opts.Key != nil {
		files[bundlesig.FileName], err = bundlesig.Sign(files, opts.Key)
		if err != nil {
			return nil, err
		}
		keys = append(keys, opts.Key.Public())
	}
	archive, err := pack(files)
	if err != nil {
		return nil, err
	}
	if _, err := Unpack(archive, keys...); err != nil {
		return nil, fmt.Errorf("the archive would not load:\n%w", err)
	}
	return archive, nil
}

func (b *Bundle) standardFiles(revision string) (map[string][]byte, error) {
	l := parse(b.files)
	modules, err := b.Policy.Standalone()
	if err != nil {
		return nil, err
	}
	files := map[string][]byte{}
	for name, text := range modules {
		files[name] = []byte(text)
	}

	contexts := map[string]*rego.Context{}
	built := stamp{Version: archiveFormat, Contexts: map[string]origin{}, Tools: originOf(toolPositions(l.source.Tools))}
	for _, name := range b.Policy.ContextNames() {
		contexts[name], _ = b.Policy.Context(name)
		built.Contexts[name] = originOf(contextPositions(contexts[name]))
	}
	ours := map[string]any{
		"contexts":    contexts,
		"tools":       append([]rego.Tool{}, l.source.Tools...),
		"identities":  append([]Identity{}, b.identities...),
		"attestation": append([]workload.Entry{}, b.workloads...),
	}
	if l.source.ProgramsText != "" {
		ours["programs"] = l.source.ProgramsText
	}
	l.source.Data["seal"] = ours
	metadata := map[string]any{}
	maps.Copy(metadata, l.metadata)
	metadata["pdp"] = built

	manifest := b.Policy.Manifest(modules)
	manifest["revision"] = revision
	manifest["metadata"] = metadata

	var dataErr, manifestErr error
	files["data.json"], dataErr = json.Marshal(l.source.Data)
	files[manifestName], manifestErr = json.Marshal(manifest)
	return files, errors.Join(dataErr, manifestErr)
}

// Snapshot returns the files that the bundle was loaded from, as a .tar.gz for [Unpack].
// Unlike [Bundle.Build], it keeps the digest and the signature.
//
// Internal: for pdp's own commands.
func (b *Bundle) Snapshot() ([]byte, error) {
	files := maps.Clone(b.files.content)
	maps.DeleteFunc(files, func(name string, _ []byte) bool { return !isPolicyFile(name) })
	return pack(files)
}
