package install

import (
	"bytes"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"os/exec"
	"strings"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/transport/hook/agent"
)

// Outcome is how an installed line answered an event.
type Outcome struct {
	// Blocked is also set where the hook is broken. A proof needs the right Reason, and an honest call that passes.
	Blocked bool
	// Reason is the hook's standard error. It is empty where the program is missing.
	Reason string
	// Answer is the hook's standard output, such as a request to ask the user.
	Answer string
}

// ShellEvent returns what the agent sends before it runs a shell command in a folder.
func ShellEvent(a agent.Agent, session, folder, command string) []byte {
	arguments := map[string]string{"command": command}
	event := map[string]any{"session_id": session, "cwd": folder, "tool_input": arguments}
	switch a {
	case agent.Copilot:
		event = map[string]any{
			"sessionId": session, "timestamp": time.Now().UnixMilli(), "cwd": folder, "toolName": "bash", "toolArgs": arguments,
		}
	case agent.Gemini:
		event["hook_event_name"] = dialects[a].beforeTool
		event["tool_name"] = "run_shell_command"
		event["timestamp"] = time.Now().UTC().Format(time.RFC3339)
	default:
		event["hook_event_name"] = dialects[a].beforeTool
		event["tool_name"] = "Bash"
		event["tool_use_id"] = session
	}
	text, _ := json.Marshal(event) // Strings and numbers always encode.
	return text
}

// Try runs an installed line as the agent would before a shell command, in a new session. The command itself is never run.
func Try(ctx context.Context, a agent.Agent, line, folder, command string) (Outcome, error) {
	ctx, cancel := context.WithTimeout(ctx, Timeout)
	defer cancel()
	var stdout, stderr strings.Builder
	shell := exec.CommandContext(ctx, "/bin/sh", "-c", line) //nolint:gosec // Running the installed line is the purpose.
	shell.Dir = folder
	shell.Stdin = bytes.NewReader(ShellEvent(a, "pdp-install-"+rand.Text(), folder, command))
	shell.Stdout = &stdout
	shell.Stderr = &stderr
	shell.WaitDelay = time.Second
	err := shell.Run()
	if ctx.Err() != nil {
		return Outcome{}, fmt.Errorf("the hook did not answer in time: %w", ctx.Err())
	}
	message := strings.TrimSpace(stderr.String())
	var exit *exec.ExitError
	blocked := errors.As(err, &exit) && exit.ExitCode() == agent.BlockStatus && message != ""
	if err != nil && !blocked {
		return Outcome{}, fmt.Errorf("the hook failed in a way that does not block every agent: %w", err)
	}
	return Outcome{
		Blocked: blocked,
		Reason:  strings.TrimSpace(strings.TrimSuffix(message, lastWords)),
		Answer:  strings.TrimSpace(stdout.String()),
	}, nil
}
