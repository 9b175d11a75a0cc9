package install

import (
	"encoding/json"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/transport/hook/agent"
)

var command = []string{"/opt/pdp", "hook"}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func scratch(t *testing.T, a agent.Agent, scope Scope) (target Target, root string) {
	root = t.TempDir()
	places := Places{Home: root + "/home", Project: root + "/project", System: root + "/system", OS: "linux"}
	return Target{Agent: a, Scope: scope, Places: places}, root
}

func put(t *testing.T, path, text string) {
	t.Helper()
	check(t, os.MkdirAll(filepath.Dir(path), 0o755))
	check(t, os.WriteFile(path, []byte(text), 0o644))
}

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	check(t, err)
	return string(text)
}

// withSettings returns a user's target whose file holds the text.
func withSettings(t *testing.T, a agent.Agent, text string) (target Target, file string) {
	t.Helper()
	target, _ = scratch(t, a, User)
	file, err := target.File()
	check(t, err)
	put(t, file, text)
	return target, file
}

func mustInstall(t *testing.T, target Target, command ...string) Result {
	t.Helper()
	result, err := Install(target, command)
	check(t, err)
	return result
}

// outline is a settings file without space or comments, and with LINE for the installed line.
func outline(t *testing.T, result Result) string {
	t.Helper()
	doc, err := parseDocument([]byte(read(t, result.File)))
	check(t, err)
	line, err := json.Marshal(result.Line)
	check(t, err)
	plain := strings.NewReplacer(`\u0026`, "&", `\u003e`, ">").Replace(string(line))
	return strings.ReplaceAll(doc.top().compact(), plain, "LINE")
}

const (
	claudeStart  = `{"hooks":[{"type":"command","command":LINE,"timeout":60}]}`
	claudeBefore = `{"hooks":[{"type":"command","command":LINE,"timeout":60,"onFailure":"block"}]}`
)

func TestEachAgentGetsItsOwnDialectInEachScope(t *testing.T) {
	const (
		shared = `{"hooks":{"SessionStart":[` + claudeStart + `],"UserPromptSubmit":[` + claudeStart + `],` +
			`"PreToolUse":[` + claudeBefore + `],"PostToolUse":[` + claudeStart + `]`
		claude       = shared + `,"PostToolUseFailure":[` + claudeStart + `]}}`
		codex        = shared + `}}`
		geminiEntry  = `[{"hooks":[{"name":"pdp","type":"command","command":LINE,"timeout":60000}]}]`
		copilotEntry = `[{"type":"command","bash":LINE,"timeoutSec":60}]`
	)
	for a, c := range map[agent.Agent]struct {
		files [3]string
		want  string
	}{
		agent.Claude: {
			[3]string{"home/.claude/settings.json", "project/.claude/settings.json", "system/etc/claude-code/managed-settings.json"}, claude,
		},
		agent.Codex: {[3]string{"home/.codex/hooks.json", "project/.codex/hooks.json", "system/etc/codex/hooks.json"}, codex},
		agent.Gemini: {
			[3]string{"home/.gemini/settings.json", "project/.gemini/settings.json", "system/etc/gemini-cli/settings.json"},
			`{"hooks":{"SessionStart":` + geminiEntry + `,"BeforeAgent":` + geminiEntry +
				`,"BeforeTool":` + geminiEntry + `,"AfterTool":` + geminiEntry + `}}`,
		},
		agent.Copilot: {
			[3]string{"home/.copilot/hooks/pdp.json", "project/.github/hooks/pdp.json", "system/etc/github-copilot/policy.d/pdp.json"},
			`{"version":1,"hooks":{"sessionStart":` + copilotEntry + `,"userPromptSubmitted":` + copilotEntry +
				`,"preToolUse":` + copilotEntry + `,"postToolUse":` + copilotEntry + `,"postToolUseFailure":` + copilotEntry + `}}`,
		},
	} {
		for i, scope := range Scopes {
			target, root := scratch(t, a, scope)
			if result, err := Uninstall(target); err != nil || result.Changed {
				t.Errorf("%s, %s: removing nothing gave %+v, %v", a, scope, result, err)
			}
			result := mustInstall(t, target, command...)
			if result.File != filepath.Join(root, c.files[i]) || !result.Changed || len(result.Obstacles) > 0 {
				t.Errorf("%s, %s: got %+v", a, scope, result)
			}
			if got := outline(t, result); got != c.want {
				t.Errorf("%s, %s:\n got %s\nwant %s", a, scope, got, c.want)
			}
			if mustInstall(t, target, command...).Changed {
				t.Errorf("%s, %s: a repeat changed the file", a, scope)
			}
			if !slices.ContainsFunc(Protected(target.Places), func(p string) bool { return strings.HasPrefix(result.File+"/", p+"/") }) {
				t.Errorf("%s is not protected", result.File)
			}
			removal, err := Uninstall(target)
			check(t, err)
			text, err := os.ReadFile(result.File)
			if gone := os.IsNotExist(err); !removal.Changed || gone != (a == agent.Copilot) || !gone && string(text) != "{}\n" {
				t.Errorf("%s, %s: removal left %q, %v", a, scope, text, err)
			}
		}
	}
}

func TestSettingsThatAreMoved(t *testing.T) {
	for _, c := range []struct {
		agent                 agent.Agent
		scope                 Scope
		variable, value, want string
	}{
		{agent.Claude, User, "CLAUDE_CONFIG_DIR", "/x", "/x/settings.json"},
		{agent.Codex, User, "CODEX_HOME", "/x", "/x/hooks.json"},
		{agent.Gemini, User, "GEMINI_CLI_HOME", "/x", "/x/.gemini/settings.json"},
		{agent.Gemini, Managed, "GEMINI_CLI_SYSTEM_SETTINGS_PATH", "/x/all.json", "/x/all.json"},
		{agent.Copilot, User, "COPILOT_HOME", "/x", "/x/hooks/pdp.json"},
		{agent.Claude, Managed, "", "", "/Library/Application Support/ClaudeCode/managed-settings.json"},
	} {
		getenv := func(name string) string { return map[string]string{c.variable: c.value}[name] }
		places := Places{Home: "/home", System: "/", OS: "darwin", Getenv: getenv}
		if got, err := (Target{c.agent, c.scope, places}).File(); err != nil || got != c.want {
			t.Errorf("%s: got %s, %v", c.want, got, err)
		}
		protected := Protected(places)
		if !slices.Contains(protected, c.want) && !slices.Contains(protected, filepath.Dir(c.want)) {
			t.Errorf("%s is not protected", c.want)
		}
		if !slices.Contains(protected, "/home/.claude/settings.json") {
			t.Errorf("%s: the usual place is not protected", c.variable)
		}
	}
}

func TestEverySwitchIsProtectedAndNoPlanIs(t *testing.T) {
	places := Places{Home: "/home", Project: "/project", System: "/"}
	protected := func(path string) bool {
		return slices.ContainsFunc(Protected(places), func(p string) bool { return strings.HasPrefix(path+"/", p+"/") })
	}
	for a, layout := range layouts {
		for scope, names := range layout.switches {
			for _, name := range names {
				if path := places.path(a, scope, name); !protected(path) {
					t.Errorf("%s is not protected", path)
				}
			}
		}
	}
	for _, path := range []string{
		"/home/.claude/plans/a.md", "/home/.claude/projects/p/memory/a.md", "/home/.gemini/tmp/p/memory/MEMORY.md",
		"/home/.copilot/session-state/s/plan.md", "/project/.github/workflows/ci.yml",
	} {
		if protected(path) {
			t.Errorf("%s is protected", path)
		}
	}
}

var usersSettings = []string{
	`{"z":1,"a":1.50,"text":"\u00e9<&>"}`,
	"\ufeff{\r\n\t\"model\": \"x\" // the good one\r\n}\r\n",
	"// Mine.\n{\n    /* first */ \"a\": [1, 2,],\n}\n// The end.",
	"{\n  \"hooks\": {\n    \"PreToolUse\": [\n      {\"matcher\": \"Bash\", \"hooks\": [{\"command\": \"pdp hook\"}]} // mine\n    ],\n" +
		"    \"Stop\": []\n  },\n  \"last\": null\n}\n",
	"{\n  \"hooks\": {\n    // None yet.\n  }\n}\n",
}

func TestRemovalRestoresTheUsersSettingsByteForByte(t *testing.T) {
	for _, text := range usersSettings {
		target, file := withSettings(t, agent.Claude, text)
		result := mustInstall(t, target, command...)
		installed := read(t, file)
		if got := outline(t, result); !strings.Contains(got, claudeBefore) {
			t.Errorf("the hook is not in %s", got)
		}
		if strings.Contains(text, "\r\n") && strings.Count(installed, "\n") != strings.Count(installed, "\r\n") {
			t.Errorf("mixed line ends in %q", installed)
		}
		_, err := Uninstall(target)
		check(t, err)
		if got := read(t, file); got != text {
			t.Errorf("got %q\nwant %q", got, text)
		}
	}
}

func TestOurPartIsIndentedLikeTheRest(t *testing.T) {
	target, file := withSettings(t, agent.Gemini, "{\n\t\"a\": 1 // one\n}\n")
	mustInstall(t, target, command...)
	const want = "{\n\t\"a\": 1, // one\n\t\"hooks\": {\n\t\t\"SessionStart\": [\n\t\t\t{\n\t\t\t\t\"hooks\": [\n"
	if got := read(t, file); !strings.HasPrefix(got, want) || !strings.HasSuffix(got, "\n\t\t\t}\n\t\t]\n\t}\n}\n") {
		t.Errorf("got %s", got)
	}
}

func TestAnEarlierHookIsUpdatedInPlace(t *testing.T) {
	line, err := shellLine([]string{"/old/pdp"})
	check(t, err)
	old, err := json.Marshal(handler{Command: line})
	check(t, err)
	const theirs = `{"hooks":[{"command":"theirs"}]}`
	text := `{"hooks":{"PreToolUse":[{"hooks":[OLD,{"command":"theirs"}]},{"matcher":"Bash","hooks":[OLD]},` + theirs + `,{"hooks":[OLD]}]}}`
	target, _ := withSettings(t, agent.Claude, strings.ReplaceAll(text, "OLD", string(old)))
	want := `{"hooks":{"PreToolUse":[` + theirs + "," + claudeBefore + "," + theirs + `]`
	for _, event := range []string{"SessionStart", "UserPromptSubmit", "PostToolUse", "PostToolUseFailure"} {
		want += `,"` + event + `":[` + claudeStart + `]`
	}
	want += "}}"
	if got := outline(t, mustInstall(t, target, command...)); got != want {
		t.Errorf("got %s\nwant %s", got, want)
	}
}

func TestAFileThatCannotBeReadIsLeftAlone(t *testing.T) {
	for text, want := range map[string]string{
		`{"a":`:                                 "not JSON",
		`[]`:                                    "not a JSON object",
		"\xff\xfe{\x00}\x00":                    "not UTF-8",
		`{"hooks":[]}`:                          `"hooks" is not an object`,
		`{"hooks":{"preToolUse":{}}}`:           `"preToolUse" is not a list`,
		`{"hooks":{},"h\u006foks":{}}`:          "twice",
		`{"version":2}`:                         "version",
		strings.Repeat("[", maxBrackets+1):      "brackets",
		strings.Repeat(" ", maxSettingsBytes+1): "pdp.json",
	} {
		target, file := withSettings(t, agent.Copilot, text)
		_, err := Install(target, command)
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), file) {
			t.Errorf("%.40q: got %v, want %q", text, err, want)
		}
		if removal, _ := Uninstall(target); removal.Changed || read(t, file) != text {
			t.Errorf("%.40q was changed", text)
		}
	}
}

func TestWhatCannotBeInstalled(t *testing.T) {
	good, _ := scratch(t, agent.Claude, User)
	folder, _ := scratch(t, agent.Claude, User)
	check(t, os.MkdirAll(folder.Places.Home+"/.claude/settings.json", 0o700))
	loop, file := withSettings(t, agent.Claude, "")
	check(t, os.Remove(file))
	check(t, os.Symlink("settings.json", file))
	for want, c := range map[string]struct {
		target  Target
		command []string
	}{
		"absolute path": {good, []string{"pdp"}},
		"control":       {good, []string{"/pdp", "a\nb"}},
		"HOME":          {Target{Agent: agent.Claude, Scope: User}, command},
		"no agent":      {Target{Agent: "other", Scope: User}, command},
		"WSL":           {Target{Places: Places{OS: "windows"}}, command},
		"regular file":  {folder, command},
		"loop":          {loop, command},
	} {
		if _, err := Install(c.target, c.command); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestALinkAndAModeAreKept(t *testing.T) {
	for _, exists := range []bool{true, false} {
		target, root := scratch(t, agent.Claude, User)
		link := root + "/home/.claude/settings.json"
		file := root + "/home/dotfiles/claude.json"
		check(t, os.MkdirAll(filepath.Dir(link), 0o700))
		check(t, os.Symlink("../dotfiles/claude.json", link))
		want := os.FileMode(0o600)
		if exists {
			want = 0o640
			put(t, file, "{}")
			check(t, os.Chmod(file, want))
		}
		mustInstall(t, target, command...)
		_, err := os.Readlink(link)
		check(t, err)
		info, err := os.Stat(file)
		check(t, err)
		if info.Mode() != want || !strings.Contains(read(t, file), marker) {
			t.Errorf("mode %s, content %s", info.Mode(), read(t, file))
		}
	}
}

func TestWhatKeepsTheHookFromRunningIsNamed(t *testing.T) {
	const off = `{"disableAllHooks":true}`
	for _, c := range []struct {
		agent            agent.Agent
		scope            Scope
		file, text, want string
	}{
		{agent.Claude, User, "project/.claude/settings.local.json", off, "disableAllHooks"},
		{agent.Claude, User, "home/.claude/settings.json", `{"disableAllHooks":false}`, ""},
		{agent.Claude, Managed, "home/.claude/settings.json", off, ""},
		{agent.Claude, User, "system/etc/claude-code/managed-settings.json", `{"allowManagedHooksOnly":true}`, "allowManagedHooksOnly"},
		{agent.Claude, Managed, "system/etc/claude-code/managed-settings.json", `{"allowManagedHooksOnly":true}`, ""},
		{agent.Claude, User, "home/.claude/settings.json", "{/**/}", "comments"},
		{agent.Claude, User, "home/.claude/settings.json", "\ufeff{}", ""},
		{agent.Codex, User, "home/.codex/hooks.json", "\ufeff{}", "byte order mark"},
		{agent.Codex, User, "home/.codex/config.toml", "[features]\nhooks = false\n", "hooks = false"},
		{agent.Codex, User, "home/.codex/config.toml", "[features]\n# hooks = false\n", ""},
		{agent.Codex, User, "system/etc/codex/requirements.toml", "allow_managed_hooks_only = true", "allow_managed_hooks_only"},
		{agent.Gemini, User, "home/.gemini/settings.json", "{/**/}", ""},
		{agent.Gemini, User, "home/.gemini/settings.json", `{"a":[1,]}`, "comma"},
		{agent.Gemini, User, "home/.gemini/settings.json", `{"hooksConfig":{"enabled":false}}`, "hooksConfig.enabled"},
		{agent.Gemini, User, "project/.gemini/settings.json", `{"hooksConfig":{"disabled":["a","pdp"]}}`, "hooksConfig.disabled"},
		{agent.Copilot, User, "project/.github/copilot/settings.json", off, "disableAllHooks"},
	} {
		target, root := scratch(t, c.agent, c.scope)
		put(t, filepath.Join(root, c.file), c.text)
		check(t, os.Chmod(filepath.Join(root, c.file), 0o644))
		got := strings.Join(mustInstall(t, target, command...).Obstacles, "\n")
		if (got == "") != (c.want == "") || !strings.Contains(got, c.want) {
			t.Errorf("%s with %s: got %q, want %q", c.file, c.text, got, c.want)
		}
	}
}

func TestCodexNeedsApprovalUnlessManaged(t *testing.T) {
	for _, scope := range Scopes {
		target, _ := scratch(t, agent.Codex, scope)
		steps := strings.Join(mustInstall(t, target, command...).Steps, "\n")
		if strings.Contains(steps, "/hooks") != (scope != Managed) {
			t.Errorf("%s: got %s", scope, steps)
		}
	}
}

// FuzzSettings holds that the hook ends up in any file that is accepted, once, and that removal loses no comment.
func FuzzSettings(f *testing.F) {
	for _, text := range usersSettings {
		f.Add(text)
	}
	line, _ := shellLine(command)
	ours, _ := json.Marshal(handler{Command: line})
	f.Add(`{"hooks":{"PreToolUse":[1 /*a*/,//b` + "\n" + `{"hooks":[` + string(ours) + `,2]},{"hooks":[` + string(ours) + `]}]}}`)
	f.Fuzz(func(t *testing.T, text string) {
		for _, d := range dialects {
			doc, err := parseDocument([]byte(text))
			if err != nil {
				return
			}
			standard := doc.root.IsStandard()
			if d.register(doc, line) != nil {
				continue
			}
			installed := string(doc.bytes())
			doc, err = parseDocument([]byte(installed))
			check(t, err)
			if standard && !doc.root.IsStandard() {
				t.Fatalf("plain JSON became %q", installed)
			}
			check(t, d.register(doc, line))
			if again := string(doc.bytes()); again != installed {
				t.Fatalf("a repeat turned %q into %q", installed, again)
			}
			if found, err := d.unregister(doc); err != nil || !found {
				t.Fatalf("the hook is not in %q: %v", installed, err)
			}
			removed := string(doc.bytes())
			doc, err = parseDocument([]byte(removed))
			check(t, err)
			if found, _ := d.unregister(doc); found {
				t.Fatalf("the hook is still in %q", removed)
			}
			if !strings.Contains(text, marker) && strings.Count(removed, "/") != strings.Count(text, "/") {
				t.Fatalf("%q became %q", text, removed)
			}
		}
	})
}
