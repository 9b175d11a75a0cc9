package authoring

import (
	"context"
	"embed"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/dialect"
)

//go:embed all:starter
var starter embed.FS

//go:embed presets
var presets embed.FS

// Init writes a starter bundle into a new or empty folder, and returns the names of its files.
func Init(dir string) ([]string, error) {
	files, err := filesBelow(starter, "starter")
	if err != nil {
		return nil, err
	}
	files["schemas/input.json"] = string(dialect.InputSchema)
	return writeFolder(dir, files)
}

// InitPreset is [Init] for a bundle that is ready for one use.
func InitPreset(dir, name string) ([]string, error) {
	if name != "coding" {
		return nil, fmt.Errorf("there is no preset %.80q; the one preset is coding", name)
	}
	files, err := filesBelow(presets, "presets/"+name)
	if err != nil {
		return nil, err
	}
	return InitWith(dir, files)
}

func filesBelow(embedded embed.FS, root string) (map[string]string, error) {
	files := map[string]string{}
	err := fs.WalkDir(embedded, root, func(name string, entry fs.DirEntry, err error) error {
		if err != nil || entry.IsDir() {
			return err
		}
		text, err := embedded.ReadFile(name)
		files[strings.TrimPrefix(name, root+"/")] = string(text)
		return err
	})
	return files, err
}

// InitWith is [Init] for files that were drafted elsewhere. It adds the schemas that editors use.
func InitWith(dir string, drafted map[string]string) ([]string, error) {
	files := maps.Clone(drafted)
	for _, name := range []string{"schemas/context.json", "schemas/tests.json", "schemas/tools.json"} {
		text, err := starter.ReadFile("starter/" + name)
		if err != nil {
			return nil, err
		}
		files[name] = string(text)
	}
	return writeFolder(dir, files)
}

// Export writes the bundle at path into a new or empty folder as stock opa wants it: the Rego with its tests,
// the library, one data.json, and the inputs that testing.request gave when the tests ran.
func Export(ctx context.Context, path, dir string) ([]string, error) {
	if isInside(dir, path) {
		return nil, fmt.Errorf("%s is inside the bundle, which would then hold everything twice; choose a folder outside it", dir)
	}
	run, err := runTests(ctx, path, false)
	if err != nil {
		return nil, err
	}
	data, err := json.MarshalIndent(dataOf(run.policy), "", "  ")
	if err != nil {
		return nil, err
	}
	recorded := "# Written by pdp export.\npackage seal.authz.recorded\n\ninputs := {\n"
	for _, call := range slices.Sorted(maps.Keys(run.recorded)) {
		recorded += "\t" + call + ": " + run.recorded[call] + ",\n"
	}
	files := run.policy.Library()
	files["data.json"], files["seal/authz/recorded/recorded.rego"] = string(data)+"\n", recorded+"}\n"
	for name := range run.bench.authored {
		if _, taken := files[name]; taken {
			return nil, fmt.Errorf("%s has the name of a file of the library; rename it", name)
		}
		files[name] = run.policy.Source().Modules[name]
	}
	manifest, err := json.Marshal(run.policy.Manifest(files))
	if err != nil {
		return nil, err
	}
	files[".manifest"] = string(manifest) + "\n"
	return writeFolder(dir, files)
}

func isInside(inner, outer string) bool {
	inner, innerErr := filepath.Abs(inner)
	outer, outerErr := filepath.Abs(outer)
	relative, err := filepath.Rel(outer, inner)
	return errors.Join(innerErr, outerErr, err) == nil && filepath.IsLocal(relative)
}

// writeFolder overwrites nothing. Hidden files, such as a new repository's .git, may already be there.
func writeFolder(dir string, files map[string]string) ([]string, error) {
	if dir == "" {
		return nil, errors.New("no folder is named")
	}
	present, err := os.ReadDir(dir)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	names := slices.Sorted(maps.Keys(files))
	for _, entry := range present {
		ours := func(name string) bool { return strings.HasPrefix(name+"/", entry.Name()+"/") }
		if entry.Name()[0] != '.' || slices.ContainsFunc(names, ours) {
			return nil, fmt.Errorf("%s is not empty: it holds %s; name a new or empty folder", dir, entry.Name())
		}
	}
	for _, name := range names {
		target := filepath.Join(dir, filepath.FromSlash(name))
		if err := os.MkdirAll(filepath.Dir(target), 0o755); err != nil { //nolint:gosec // Policy is source code, for a server's user to read.
			return nil, err
		}
		if err := os.WriteFile(target, []byte(files[name]), 0o644); err != nil { //nolint:gosec // As above.
			return nil, err
		}
	}
	return names, nil
}
