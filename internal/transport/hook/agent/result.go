package agent

import (
	"bytes"
	"encoding/json"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// resultMembers are where the agents put a result. A failure has "error" in their place.
var resultMembers = []string{"tool_response", "toolResult", "tool_result", "error"}

// machinePrompts start the turns that Claude Code makes itself, and that it does not always mark with a source.
var machinePrompts = []string{"<task-notification>", "<system-reminder>", "<teammate-message"}

// taskOf returns an event's prompt, unless the event says that a machine made it.
func taskOf(root jsontree.Value) string {
	prompt := root.Get("prompt").Text()
	source := root.Get("source")
	startsSo := func(start string) bool { return strings.HasPrefix(strings.TrimSpace(prompt), start) }
	if source.IsSet() && source.Text() != "user" || root.Get("agent_id").IsSet() || slices.ContainsFunc(machinePrompts, startsSo) {
		return ""
	}
	return prompt
}

// resultsOf returns what the model will be shown of a call's outcome, without the members that the agent puts around it.
func resultsOf(agent Agent, root jsontree.Value) (results []jsontree.Value) {
	for _, name := range resultMembers {
		result := root.Get(name)
		switch {
		case !result.IsSet():
		case name == "toolResult":
			results = append(results, result.Get("textResultForLlm"))
		case name == "tool_result":
			results = append(results, result.Get("text_result_for_llm"))
		case agent == Gemini && result.Get("llmContent").IsSet():
			results = append(results, geminiParts(result.Get("llmContent"))...)
		default:
			results = append(results, result)
		}
	}
	return results
}

func geminiParts(content jsontree.Value) (parts []jsontree.Value) {
	if content.Kind() == jsontree.String {
		return []jsontree.Value{content}
	}
	for part := range content.Elements() {
		parts = append(parts, part.Get("text"))
	}
	return parts
}

// ReadWithoutResult reads an event that [ReadEvent] refuses, or the start of one that is too large, as far as its result.
// A stranger's text must not keep its own label from being stored. It returns nil for any event but an [AfterTool].
func ReadWithoutResult(agent Agent, text []byte) *Event {
	decoder := json.NewDecoder(bytes.NewReader(text))
	if first, err := decoder.Token(); err != nil || first != json.Delim('{') {
		return nil
	}
	members := map[string]json.RawMessage{}
	for decoder.More() {
		key, _ := decoder.Token() // After an error, Decode fails too.
		name, _ := key.(string)
		var value json.RawMessage
		err := decoder.Decode(&value)
		if slices.Contains(resultMembers, name) {
			value = json.RawMessage("{}")
		}
		if value != nil {
			members[name] = value
		}
		if err != nil {
			break
		}
	}
	rest, _ := json.Marshal(members) // The decoder has checked each value.
	event, err := ReadEvent(agent, rest)
	if err != nil || event.Kind != AfterTool {
		return nil
	}
	event.Results = nil
	event.ResultUnread = true
	return event
}
