package install

import (
	"bytes"
	"path/filepath"
	"slices"

	"github.com/seal-pdp/seal-pdp/internal/transport/hook/agent"
)

// ProjectSettings are the files and folders of a project that can switch a hook off or add one that rewrites calls.
// They count in any folder, since an agent may be started there.
var ProjectSettings = []string{
	".claude/settings.json", ".claude/settings.local.json", ".claude/hooks", ".mcp.json",
	".codex/hooks.json", ".codex/config.toml", ".codex/hooks", ".codex/rules",
	".gemini/settings.json", ".gemini/.env", ".gemini/hooks", ".gemini/extensions", ".gemini/policies",
	".github/hooks", ".github/copilot/settings.json", ".github/copilot/settings.local.json", ".github/mcp.json",
}

// userSettings are the same in each agent's own folder. The rest of that folder has plans and notes, which it must write.
var userSettings = map[agent.Agent][]string{
	agent.Claude: {
		"settings.json", "settings.local.json", "remote-settings.json", ".claude.json", "hooks", "plugins",
		"shell-snapshots", "session-env",
	},
	agent.Codex:   {"hooks.json", "config.toml", "managed_config.toml", ".env", "hooks", "plugins", "rules", "shell_snapshots"},
	agent.Gemini:  {"settings.json", "trustedFolders.json", "trusted_hooks.json", ".env", "hooks", "extensions", "policies"},
	agent.Copilot: {"settings.json", "config.json", "mcp-config.json", "permissions-config.json", "hooks", "installed-plugins", "pkg"},
}

// Protected lists, for all agents, the files and folders whose change could switch a hook off. A folder stands for all
// below it. The paths need not exist, and links are not resolved. It does not touch the disk.
func Protected(places Places) []string {
	unmoved := places
	unmoved.Getenv = nil // The agent's next start may lack the variables of this one.
	paths := []string{
		below(places.Home, ".claude.json"),
		below(places.Home, ".cache/copilot"), // Copilot unpacks its own code there.
		places.variable("GEMINI_CLI_TRUSTED_FOLDERS_PATH"),
	}
	for _, variable := range movedGeminiFiles {
		paths = append(paths, places.variable(variable))
	}
	for _, name := range ProjectSettings {
		paths = append(paths, below(places.Project, name))
	}
	for _, a := range agent.All {
		paths = append(paths, places.managedFolder(a))
		for _, name := range userSettings[a] {
			paths = append(paths, places.path(a, User, name), unmoved.path(a, User, name))
		}
	}
	paths = slices.DeleteFunc(paths, func(path string) bool { return path == "" })
	for i, path := range paths {
		if !filepath.IsAbs(path) {
			paths[i] = filepath.Join(places.Project, path)
		}
	}
	slices.Sort(paths)
	return slices.Compact(paths)
}

// HasHook reports whether a settings file, or Copilot's folder of hooks, has an installed hook.
func HasHook(path string) bool {
	return slices.ContainsFunc([]string{path, filepath.Join(path, "pdp.json")}, func(file string) bool {
		text, err := readSettings(file)
		return err == nil && bytes.Contains(text, []byte(" "+marker+`"`))
	})
}
