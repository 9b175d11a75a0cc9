package agent

import (
	"encoding/json"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// maskedPreface keeps a model that gets a result as the reason of a refusal from making the call again.
const maskedPreface = "The call has run. This is its result, in which pdp has masked secrets:\n"

type object = map[string]any

// IsBlockable reports whether the agent keeps a result from the model when its hook blocks or fails.
func (e *Event) IsBlockable() bool { return e.Agent == Codex || e.Agent == Gemini }

// CanReplace reports whether the model can be given something else in place of the event's result.
// Claude Code and Copilot allow that only for a call that has succeeded.
func (e *Event) CanReplace() bool { return e.IsBlockable() || e.resultMember != "error" }

// Replace returns the answer that gives the model the event's Results, as they are now, in place of those that came.
func (e *Event) Replace() []byte {
	switch {
	case e.IsBlockable():
		return e.Withhold(maskedPreface + e.resultText())
	case e.Agent == Claude && e.resultMember == "tool_response":
		// Claude Code ignores a value whose shape is not that of the tool's own result.
		return encode(object{"hookSpecificOutput": object{"hookEventName": "PostToolUse", "updatedToolOutput": e.Results[0]}})
	}
	return e.Withhold(e.resultText())
}

// Withhold returns the answer that gives the model a text in place of the result. Claude Code has none, and is stopped.
func (e *Event) Withhold(text string) []byte {
	switch {
	case e.Agent == Codex:
		return encode(object{"decision": "block", "reason": text})
	case e.Agent == Gemini:
		return encode(object{"decision": "deny", "reason": text})
	case e.Agent == Copilot, e.resultMember == "tool_result":
		return encode(object{"modifiedResult": object{"resultType": "success", "textResultForLlm": text}})
	}
	return encode(object{"continue": false, "stopReason": text})
}

// Warn returns the answer that shows the user a message, or nil if the agent has none.
func (e *Event) Warn(message string) []byte {
	if e.Agent != Claude {
		return nil
	}
	return encode(object{"systemMessage": message})
}

func (e *Event) resultText() string {
	var parts []string
	for _, result := range e.Results {
		if result.Kind() == jsontree.String {
			parts = append(parts, result.Text())
		} else if result.IsSet() {
			parts = append(parts, result.Raw())
		}
	}
	return strings.Join(parts, "\n")
}

func encode(answer object) []byte {
	text, _ := json.Marshal(answer) // It has only strings, and JSON that has been parsed.
	return append(text, '\n')
}
