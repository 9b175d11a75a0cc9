package agent

import (
	"bytes"
	"cmp"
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

// readResults finds what the model will be shown of a call's outcome, without the members that the agent puts around it.
func (e *Event) readResults(root jsontree.Value) {
	for _, name := range resultMembers {
		result := root.Get(name)
		switch {
		case !result.IsSet():
			continue
		case name == "toolResult":
			e.Results = append(e.Results, result.Get("textResultForLlm"))
		case name == "tool_result":
			e.Results = append(e.Results, result.Get("text_result_for_llm"))
		case e.Agent == Gemini && result.Get("llmContent").IsSet():
			e.Results = append(e.Results, geminiParts(result.Get("llmContent"))...)
			if message := result.Get("error").Get("message"); message.IsSet() {
				e.Results = append(e.Results, message)
			}
		default:
			e.Results = append(e.Results, result)
		}
		e.resultMember = cmp.Or(e.resultMember, name)
	}
}

// geminiParts takes a text, a part, or a list of those.
func geminiParts(content jsontree.Value) (parts []jsontree.Value) {
	switch content.Kind() {
	case jsontree.String:
		return []jsontree.Value{content}
	case jsontree.Object:
		return []jsontree.Value{content.Get("text")}
	}
	for part := range content.Elements() {
		parts = append(parts, geminiParts(part)...)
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
	resultLost := false
	for decoder.More() {
		key, _ := decoder.Token() // After an error, Decode fails too.
		name, _ := key.(string)
		var value json.RawMessage
		err := decoder.Decode(&value)
		if slices.Contains(resultMembers, name) {
			value = repaired(value)
			if value == nil {
				value = json.RawMessage("{}")
				resultLost = true
			}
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
	if resultLost {
		event.Results = nil
	}
	event.ResultUnread = true
	return event
}

// repaired returns a result without invalid text and repeated keys, or nil if that does not make it acceptable.
// An agent that shortens a result may cut a character in two.
func repaired(result json.RawMessage) json.RawMessage {
	decoder := json.NewDecoder(bytes.NewReader(result))
	decoder.UseNumber()
	var value any
	if decoder.Decode(&value) != nil {
		return nil
	}
	text, _ := json.Marshal(value) // It has just been decoded.
	// The brackets stand for the event around it, which counts towards the depth.
	if _, err := jsontree.Parse("[" + string(text) + "]"); err != nil {
		return nil
	}
	return text
}
