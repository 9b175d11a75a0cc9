package mcpdraft

import (
	"embed"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
)

//go:embed presets
var presetFiles embed.FS

const filesystem = "filesystem"

// knownBy names, for each preset, tools and arguments that together mean its server.
var knownBy = []struct {
	preset string
	tools  map[string]string
}{
	{filesystem, map[string]string{"list_allowed_directories": "", "read_multiple_files": "paths"}},
	{"git", map[string]string{"git_diff_unstaged": "repo_path", "git_diff": "target"}},
	{"fetch", map[string]string{"fetch": "start_index"}},
	{"github", map[string]string{"get_file_contents": "repo"}},
	{"playwright", map[string]string{"browser_navigate": "url", "browser_snapshot": ""}},
}

// baseLine is where a preset takes a path_base.
const baseLine = "  # path_base: FOLDER\n"

type preset struct {
	name, text string
	entries    []struct {
		Tool                  string
		Paths, URLs, Commands []string
	}
}

// presetsFor finds several when a server gathers the tools of others.
func presetsFor(tools []*tool) ([]preset, error) {
	var found []preset
	for _, known := range knownBy {
		matches := true
		for name, key := range known.tools {
			matches = matches && slices.ContainsFunc(tools, func(t *tool) bool {
				return t.name == name && (key == "" || slices.ContainsFunc(t.arguments, func(a argument) bool { return a.key == key }))
			})
		}
		if !matches {
			continue
		}
		text, err := presetFiles.ReadFile("presets/" + known.preset + ".yaml")
		if err != nil {
			return nil, err
		}
		p := preset{name: known.preset, text: strings.ReplaceAll(string(text), "\r\n", "\n")}
		if err := yaml.Unmarshal(text, &p.entries); err != nil {
			return nil, err
		}
		found = append(found, p)
	}
	return found, nil
}

// keysFor is nil for a tool that no preset covers.
func keysFor(presets []preset, tool string) *resource.Keys {
	for _, p := range presets {
		for _, entry := range p.entries {
			if pattern.Match(entry.Tool, tool) {
				return resource.NewKeys(entry.Paths, entry.URLs, entry.Commands, "")
			}
		}
	}
	return nil
}

// servedFolders reads the filesystem server's command line. It gives none unless every argument is
// an absolute folder here, since otherwise the server's first folder is not certain.
func servedFolders(command []string) []string {
	program := slices.IndexFunc(command, func(word string) bool { return strings.Contains(word, "server-filesystem") })
	if program < 0 {
		return nil
	}
	var folders []string
	for _, word := range command[program+1:] {
		folder, err := resource.PathBase(filepath.ToSlash(word))
		if info, statErr := os.Stat(word); err != nil || statErr != nil || !info.IsDir() {
			return nil
		}
		folders = append(folders, folder)
	}
	return folders
}
