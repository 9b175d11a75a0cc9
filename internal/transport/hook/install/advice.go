package install

import (
	"fmt"

	"github.com/seal-pdp/seal-pdp/internal/base/lazyregexp"
	"github.com/seal-pdp/seal-pdp/internal/transport/hook/agent"
)

func steps(target Target) []string {
	var steps []string
	if target.Agent == agent.Codex && target.Scope != Managed {
		steps = append(steps, "Start Codex and approve both pdp hooks under /hooks. Until then, and after any change to them, it skips them.")
	}
	if target.Agent == agent.Gemini {
		steps = append(steps, "Gemini CLI runs hooks only in a folder that you have told it to trust.")
	}
	if target.Scope == Project {
		if target.Agent == agent.Codex || target.Agent == agent.Copilot {
			steps = append(steps, "The agent runs a project's hooks only after you have told it to trust the folder.")
		}
		steps = append(steps, "The file names paths of this machine. If you commit it, it blocks every call for those who lack them.")
	}
	return append(steps, "Restart the agent's running sessions, which may have read their hooks already.")
}

// unreadable says why the agent would not read the hook's file. Gemini CLI then stops, and the others run unguarded.
func unreadable(target Target, file *settingsFile) (obstacles []string) {
	add := func(fault, fix string) {
		obstacles = append(obstacles, fmt.Sprintf("%s %s, which %s does not accept: %s.", file.name, fault, target.Agent, fix))
	}
	doc := file.document
	switch {
	case doc.hasTrailingComma():
		add("has a comma before a closing bracket", "remove that comma")
	case !doc.root.IsStandard() && target.Agent != agent.Gemini:
		add("has comments", "remove them")
	}
	if doc.marked && target.Agent != agent.Claude {
		add("starts with a byte order mark", "save it without one")
	}
	if target.Scope == Managed && (file.mode&0o004 == 0 || file.mode&0o022 != 0) {
		add(fmt.Sprintf("has the mode %04o", file.mode), "let all read it and only root write it")
	}
	return obstacles
}

// switchedOff finds the settings that turn the hook off. It does not work out which of several files wins.
func switchedOff(target Target) (obstacles []string) {
	for _, scope := range Scopes {
		for _, name := range layouts[target.Agent].switches[scope] {
			path := target.Places.path(target.Agent, scope, name)
			text, err := readSettings(path)
			if err != nil {
				continue // What we cannot read, the agent cannot either.
			}
			for _, setting := range switchesIn(text, target, scope) {
				obstacles = append(obstacles, fmt.Sprintf("%s switches the hook off with %s: remove that.", path, setting))
			}
		}
	}
	return obstacles
}

// These find Codex's two switches as people write them. They only warn, which is not worth a TOML parser.
var (
	codexHooksOff    = lazyregexp.New(`(?m)^[^#\n]*\b(codex_)?hooks"?\s*=\s*false\b`)
	codexManagedOnly = lazyregexp.New(`(?m)^\s*allow_managed_hooks_only\s*=\s*true\b`)
)

// switchesIn reads one settings file of the given scope.
func switchesIn(text []byte, target Target, scope Scope) (settings []string) {
	note := func(on bool, setting string) {
		if on {
			settings = append(settings, setting)
		}
	}
	shutsOutOthers := scope == Managed && target.Scope != Managed
	if target.Agent == agent.Codex {
		note(codexHooksOff.Match(text), "hooks = false")
		note(shutsOutOthers && codexManagedOnly.Match(text), "allow_managed_hooks_only")
		return settings
	}
	doc, err := parseDocument(text)
	if err != nil {
		return nil
	}
	root := doc.top()
	if target.Agent == agent.Gemini {
		config := root.member("hooksConfig")
		note(config.member("enabled").compact() == "false", "hooksConfig.enabled")
		for _, name := range config.member("disabled").items() {
			note(name.text() == geminiHookName, "an entry in hooksConfig.disabled")
		}
		return settings
	}
	outranks := scope == Managed || target.Scope != Managed
	note(outranks && root.member("disableAllHooks").compact() == "true", "disableAllHooks")
	note(shutsOutOthers && root.member("allowManagedHooksOnly").compact() == "true", "allowManagedHooksOnly")
	return settings
}
