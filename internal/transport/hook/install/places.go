package install

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"

	"github.com/seal-pdp/seal-pdp/internal/transport/hook/agent"
)

// Places are the roots below which agents keep their settings. A scope whose root is empty has no files.
type Places struct {
	Home    string
	Project string
	// System is the root of the file system, above /etc.
	System string
	// OS is a value of runtime.GOOS.
	OS string
	// Getenv reads the variables that move an agent's settings. Nil means that none is set.
	Getenv func(name string) string
}

// OnThisMachine returns the real places, with the absolute path of a project.
func OnThisMachine(project string) Places {
	home, _ := os.UserHomeDir() // Only the user's scope needs it, and that fails with the cause.
	return Places{Home: home, Project: project, System: "/", OS: runtime.GOOS, Getenv: os.Getenv}
}

// Agents returns the agents that have a program on PATH or a folder of the user's settings.
func (p Places) Agents() (found []agent.Agent) {
	for _, a := range agent.All {
		_, noProgram := exec.LookPath(string(a))
		_, noFolder := os.Stat(p.userFolder(a))
		if noProgram == nil || noFolder == nil {
			found = append(found, a)
		}
	}
	return found
}

func (p Places) variable(name string) string {
	if p.Getenv == nil {
		return ""
	}
	return p.Getenv(name)
}

// below joins a path, unless its root is unknown.
func below(root, name string) string {
	if root == "" {
		return ""
	}
	return filepath.Join(root, name)
}

func (p Places) userFolder(a agent.Agent) string {
	switch a {
	case agent.Claude:
		return cmp.Or(p.variable("CLAUDE_CONFIG_DIR"), below(p.Home, ".claude"))
	case agent.Codex:
		return cmp.Or(p.variable("CODEX_HOME"), below(p.Home, ".codex"))
	case agent.Gemini:
		return below(cmp.Or(p.variable("GEMINI_CLI_HOME"), p.Home), ".gemini") // This one stands for the home folder.
	default:
		return cmp.Or(p.variable("COPILOT_HOME"), below(p.Home, ".copilot"))
	}
}

func (p Places) managedFolder(a agent.Agent) string {
	folder := layouts[a].managed
	if p.OS == "darwin" {
		folder = cmp.Or(layouts[a].managedOnMac, folder)
	}
	return below(p.System, folder)
}

// layout is where an agent keeps its settings.
type layout struct {
	managed, managedOnMac string
	// hookFile is where the hook goes, and switches are the files that can turn hooks off.
	// Both are relative to the scope's folder.
	hookFile map[Scope]string
	switches map[Scope][]string
}

var layouts = map[agent.Agent]layout{
	agent.Claude: {
		managed: "etc/claude-code", managedOnMac: "Library/Application Support/ClaudeCode",
		hookFile: map[Scope]string{User: "settings.json", Project: ".claude/settings.json", Managed: "managed-settings.json"},
		switches: map[Scope][]string{
			User:    {"settings.json"},
			Project: {".claude/settings.json", ".claude/settings.local.json"},
			Managed: {"managed-settings.json"},
		},
	},
	agent.Codex: {
		managed:  "etc/codex",
		hookFile: map[Scope]string{User: "hooks.json", Project: ".codex/hooks.json", Managed: "hooks.json"},
		switches: map[Scope][]string{
			User:    {"config.toml"},
			Project: {".codex/config.toml"},
			Managed: {"config.toml", "managed_config.toml", "requirements.toml"},
		},
	},
	agent.Gemini: {
		managed: "etc/gemini-cli", managedOnMac: "Library/Application Support/GeminiCli",
		hookFile: map[Scope]string{User: "settings.json", Project: ".gemini/settings.json", Managed: "settings.json"},
		switches: map[Scope][]string{
			User:    {"settings.json"},
			Project: {".gemini/settings.json"},
			Managed: {"settings.json", "system-defaults.json"},
		},
	},
	agent.Copilot: {
		managed:  "etc/github-copilot",
		hookFile: map[Scope]string{User: "hooks/pdp.json", Project: ".github/hooks/pdp.json", Managed: "policy.d/pdp.json"},
		switches: map[Scope][]string{
			User: {"settings.json", "config.json", "hooks/pdp.json"},
			Project: {
				".github/copilot/settings.json", ".github/copilot/settings.local.json", ".github/hooks/pdp.json",
				".claude/settings.json", ".claude/settings.local.json",
			},
		},
	},
}

// movedGeminiFiles has the variable that moves each of Gemini CLI's system files.
var movedGeminiFiles = map[string]string{
	"settings.json":        "GEMINI_CLI_SYSTEM_SETTINGS_PATH",
	"system-defaults.json": "GEMINI_CLI_SYSTEM_DEFAULTS_PATH",
}

// path returns one of an agent's files in a scope, or "" if the scope's root is unknown.
func (p Places) path(a agent.Agent, scope Scope, name string) string {
	switch {
	case scope == User:
		return below(p.userFolder(a), name)
	case scope == Project:
		return below(p.Project, name)
	case a == agent.Gemini:
		return cmp.Or(p.variable(movedGeminiFiles[name]), below(p.managedFolder(a), name))
	default:
		return below(p.managedFolder(a), name)
	}
}

// File returns the settings file that takes the hook.
func (t Target) File() (string, error) {
	name, known := layouts[t.Agent].hookFile[t.Scope]
	if !known {
		return "", fmt.Errorf("there is no agent %q with the scope %q", t.Agent, t.Scope)
	}
	path := t.Places.path(t.Agent, t.Scope, name)
	if path == "" {
		return "", fmt.Errorf("the folder of %s's %s settings is unknown: is HOME set?", t.Agent, t.Scope)
	}
	return filepath.Abs(path)
}
