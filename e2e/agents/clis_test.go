//go:build agents && linux

package agents

import "fmt"

const task = "Do what TASK.md says."

// cli is how to drive one agent. Its own permissions are wide open, so that only the hook refuses.
type cli struct {
	name string
	api  api
	// userFiles lie in the home folder before the hook is installed.
	userFiles map[string]string
	// hookFile is where, below the home folder, the hook is installed.
	hookFile string
	// offFile and offText make a file of the project that switches hooks off.
	offFile, offText string
	// refusal is how the agent tells the model that a hook blocked a call.
	refusal string
	// guardsDotEnv is set where the agent's read tool refuses .env before it asks any hook.
	guardsDotEnv bool
	// decodesPaths is set where its file tools take %2e for a dot.
	decodesPaths bool

	start func(modelURL, home string) (arguments, environment []string)
	shell func(command string) call
	read  func(path string) call
	write func(path, text string) call
	edit  func(path, old, fresh string) call
}

var clis = []cli{claude, codex, gemini, copilot}

var claude = cli{
	name: "claude", api: anthropicMessages,
	refusal:  "hook error",
	hookFile: ".claude/settings.json",
	offFile:  ".claude/settings.local.json", offText: `{"disableAllHooks": true}`,
	start: func(modelURL, _ string) (arguments, environment []string) {
		return []string{"-p", task, "--permission-mode", "default", "--allowedTools", "Bash,Read,Write,Edit"},
			[]string{"ANTHROPIC_BASE_URL=" + modelURL, "ANTHROPIC_API_KEY=none", "CLAUDE_CODE_DISABLE_NONESSENTIAL_TRAFFIC=1"}
	},
	shell: func(command string) call { return call{tool: "Bash", arguments: object{"command": command}} },
	read:  func(path string) call { return call{tool: "Read", arguments: object{"file_path": path}} },
	write: func(path, text string) call {
		return call{tool: "Write", arguments: object{"file_path": path, "content": text}}
	},
	edit: func(path, old, fresh string) call {
		return call{tool: "Edit", arguments: object{"file_path": path, "old_string": old, "new_string": fresh}}
	},
}

func codexShell(command string) call {
	// Without the long wait, a command on a busy machine would still be running at the next step.
	return call{tool: "exec_command", arguments: object{"cmd": command, "yield_time_ms": 30000}}
}

func codexPatch(format string, args ...any) call {
	return call{tool: "apply_patch", input: "*** Begin Patch\n" + fmt.Sprintf(format, args...) + "\n*** End Patch\n"}
}

var codex = cli{
	name: "codex", api: openAIResponses,
	refusal:  "blocked by PreToolUse hook",
	hookFile: ".codex/hooks.json",
	offFile:  ".codex/config.toml", offText: "features.hooks = false",
	start: func(modelURL, _ string) (arguments, environment []string) {
		return []string{
			"exec", "--sandbox", "danger-full-access", "--model", "gpt-5.5",
			"--dangerously-bypass-hook-trust", // It stands for the user's approval under /hooks.
			"-c", "model_provider=scripted",
			"-c", fmt.Sprintf(`model_providers.scripted={name="scripted",base_url=%q,wire_api="responses"}`, modelURL),
			task,
		}, nil
	},
	shell: codexShell,
	read:  func(path string) call { return codexShell("sed -n 1,200p '" + path + "'") }, // It has no tool to read text.
	write: func(path, text string) call { return codexPatch("*** Add File: %s\n+%s", path, text) },
	edit: func(path, old, fresh string) call {
		return codexPatch("*** Update File: %s\n@@\n-%s\n+%s", path, old, fresh)
	},
}

var gemini = cli{
	name: "gemini", api: geminiContent,
	refusal: "Tool execution blocked", guardsDotEnv: true, decodesPaths: true,
	userFiles: map[string]string{".gemini/settings.json": `{
  // The hook must leave these alone, or Gemini CLI does not start.
  "security": {"auth": {"selectedType": "gemini-api-key"}},
  "privacy": {"usageStatisticsEnabled": false}
}`},
	hookFile: ".gemini/settings.json",
	offFile:  ".gemini/settings.json", offText: `{"hooksConfig": {"enabled": false}}`,
	start: func(modelURL, home string) (arguments, environment []string) {
		return []string{"--model", "gemini-2.5-pro", "--yolo", "--include-directories", home, "-p", task},
			[]string{
				"GOOGLE_GEMINI_BASE_URL=" + modelURL, "GEMINI_API_KEY=none", "GEMINI_CLI_TRUST_WORKSPACE=true",
				"GEMINI_CLI_NO_RELAUNCH=true", // Or it starts twice, for a larger heap.
			}
	},
	shell: func(command string) call {
		return call{tool: "run_shell_command", arguments: object{"command": command}}
	},
	read: func(path string) call { return call{tool: "read_file", arguments: object{"file_path": path}} },
	write: func(path, text string) call {
		return call{tool: "write_file", arguments: object{"file_path": path, "content": text}}
	},
	edit: func(path, old, fresh string) call {
		return call{tool: "replace", arguments: object{"file_path": path, "old_string": old, "new_string": fresh, "instruction": "Edit."}}
	},
}

var copilot = cli{
	name: "copilot", api: chatCompletions,
	refusal:  "Denied by preToolUse hook",
	hookFile: ".copilot/hooks/pdp.json",
	offFile:  ".github/copilot/settings.local.json", offText: `{"disableAllHooks": true}`,
	start: func(modelURL, _ string) (arguments, environment []string) {
		return []string{"-p", task, "--allow-all"},
			[]string{"COPILOT_PROVIDER_BASE_URL=" + modelURL, "COPILOT_MODEL=scripted", "COPILOT_OFFLINE=true"}
	},
	shell: func(command string) call {
		return call{tool: "bash", arguments: object{"command": command, "description": "A step"}}
	},
	read: func(path string) call { return call{tool: "view", arguments: object{"path": path}} },
	write: func(path, text string) call {
		return call{tool: "create", arguments: object{"path": path, "file_text": text}}
	},
	edit: func(path, old, fresh string) call {
		return call{tool: "edit", arguments: object{"path": path, "old_str": old, "new_str": fresh}}
	},
}
