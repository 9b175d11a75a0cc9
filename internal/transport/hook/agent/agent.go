// Package agent speaks the hook protocols of coding agents. It reads an event as the calls that policy judges,
// and writes the answers that each agent understands.
package agent

import (
	"encoding/json"
	"fmt"
	"strings"

	"github.com/seal-pdp/seal-pdp/seal"
)

// Agent is a coding agent, by the name that --agent takes.
type Agent string

// The supported agents.
const (
	Claude  Agent = "claude"
	Codex   Agent = "codex"
	Gemini  Agent = "gemini"
	Copilot Agent = "copilot"
)

// All lists the supported agents.
var All = []Agent{Claude, Codex, Gemini, Copilot}

// BlockStatus is the exit status that, with text on standard error, blocks a call in every agent.
const BlockStatus = 2

// Named returns the agent of that name.
func Named(name string) (Agent, error) {
	for _, a := range All {
		if strings.EqualFold(name, string(a)) {
			return a, nil
		}
	}
	return "", fmt.Errorf("the agent %s is not claude, codex, gemini or copilot", seal.Quote(name))
}

type permission struct {
	EventName string `json:"hookEventName,omitempty"`
	Decision  string `json:"permissionDecision,omitempty"`
	Reason    string `json:"permissionDecisionReason,omitempty"`
}

// CanAsk reports whether the agent can ask its user about a call.
func (e *Event) CanAsk() bool { return e.Agent == Claude || e.Agent == Copilot }

// Ask returns the answer that has the agent ask its user about the event's call.
// It returns nil for an agent that cannot: on such an answer Codex runs the call, and Gemini CLI hangs.
func (e *Event) Ask(reason string) []byte {
	return e.answer("ask", reason)
}

// Deny returns what to print on standard output, beside [BlockStatus] and the reason on standard error. Without it,
// Copilot tells the model no reason, and Claude Code adds the hook's whole command line. The others need none: nil.
func (e *Event) Deny(reason string) []byte {
	return e.answer("deny", reason)
}

func (e *Event) answer(decision, reason string) []byte {
	var answer struct {
		permission             // Copilot reads the top level.
		Specific   *permission `json:"hookSpecificOutput,omitempty"`
	}
	if e.Agent == Claude {
		answer.Specific = &permission{EventName: "PreToolUse", Decision: decision, Reason: reason}
	}
	if e.Agent == Copilot || e.mayBeCopilot {
		answer.permission = permission{Decision: decision, Reason: reason}
	}
	if !e.CanAsk() {
		return nil
	}
	text, _ := json.Marshal(answer) // Strings always encode.
	return append(text, '\n')
}
