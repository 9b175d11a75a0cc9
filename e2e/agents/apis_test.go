//go:build agents && linux

package agents

import (
	"encoding/json"
	"fmt"
	"io"
)

const lastWords = "The task is done."

func encode(value any) string {
	text, _ := json.Marshal(value) // The tests' own values always encode.
	return string(text)
}

// decode leaves out what has another shape, as a message's content may be a string or a list.
func decode[T any](text []byte) (value T) {
	_ = json.Unmarshal(text, &value)
	return value
}

func sendData(w io.Writer, data object) {
	fmt.Fprintf(w, "data: %s\n\n", encode(data))
}

func sendEvent(w io.Writer, name string, data object) {
	data["type"] = name
	fmt.Fprintf(w, "event: %s\n", name)
	sendData(w, data)
}

var anthropicMessages = api{
	results: func(request []byte) (results []string) {
		type block struct {
			Type    string
			Content json.RawMessage
		}
		for _, message := range decode[struct{ Messages []struct{ Content []block } }](request).Messages {
			for _, b := range message.Content {
				if b.Type == "tool_result" {
					results = append(results, string(b.Content))
				}
			}
		}
		return results
	},
	answer: func(w io.Writer, id string, c *call) {
		block := object{"type": "text", "text": ""}
		delta := object{"type": "text_delta", "text": lastWords}
		stop := "end_turn"
		if c != nil {
			block = object{"type": "tool_use", "id": id, "name": c.tool, "input": object{}}
			delta = object{"type": "input_json_delta", "partial_json": encode(c.arguments)}
			stop = "tool_use"
		}
		usage := object{"input_tokens": 1, "output_tokens": 1}
		sendEvent(w, "message_start", object{"message": object{
			"id": "msg_" + id, "type": "message", "role": "assistant", "model": "scripted", "content": []any{}, "usage": usage,
		}})
		sendEvent(w, "content_block_start", object{"index": 0, "content_block": block})
		sendEvent(w, "content_block_delta", object{"index": 0, "delta": delta})
		sendEvent(w, "content_block_stop", object{"index": 0})
		sendEvent(w, "message_delta", object{"delta": object{"stop_reason": stop}, "usage": usage})
		sendEvent(w, "message_stop", object{})
	},
}

var openAIResponses = api{
	results: func(request []byte) (results []string) {
		type item struct{ Output json.RawMessage }
		for _, each := range decode[struct{ Input []item }](request).Input {
			if each.Output != nil {
				results = append(results, string(each.Output))
			}
		}
		return results
	},
	answer: func(w io.Writer, id string, c *call) {
		var item object
		switch {
		case c == nil:
			item = object{"type": "message", "role": "assistant", "content": []object{{"type": "output_text", "text": lastWords}}}
		case c.input != "":
			item = object{"type": "custom_tool_call", "call_id": id, "name": c.tool, "input": c.input}
		default:
			item = object{"type": "function_call", "call_id": id, "name": c.tool, "arguments": encode(c.arguments)}
		}
		sendEvent(w, "response.created", object{"response": object{"id": id}})
		sendEvent(w, "response.output_item.done", object{"item": item})
		sendEvent(w, "response.completed", object{"response": object{"id": id}})
	},
}

var geminiContent = api{
	results: func(request []byte) (results []string) {
		type part struct{ FunctionResponse json.RawMessage }
		for _, content := range decode[struct{ Contents []struct{ Parts []part } }](request).Contents {
			for _, p := range content.Parts {
				if p.FunctionResponse != nil {
					results = append(results, string(p.FunctionResponse))
				}
			}
		}
		return results
	},
	answer: func(w io.Writer, id string, c *call) {
		part := object{"text": lastWords}
		if c != nil {
			part = object{"functionCall": object{"id": id, "name": c.tool, "args": c.arguments}}
		}
		sendData(w, object{
			"candidates":    []object{{"content": object{"role": "model", "parts": []object{part}}, "finishReason": "STOP"}},
			"usageMetadata": object{"promptTokenCount": 1, "candidatesTokenCount": 1, "totalTokenCount": 2},
		})
	},
}

var chatCompletions = api{
	results: func(request []byte) (results []string) {
		type message struct {
			Role    string
			Content json.RawMessage
		}
		for _, each := range decode[struct{ Messages []message }](request).Messages {
			if each.Role == "tool" {
				results = append(results, string(each.Content))
			}
		}
		return results
	},
	answer: func(w io.Writer, id string, c *call) {
		delta := object{"role": "assistant", "content": lastWords}
		stop := "stop"
		if c != nil {
			function := object{"name": c.tool, "arguments": encode(c.arguments)}
			delta = object{"role": "assistant", "tool_calls": []object{{"index": 0, "id": id, "type": "function", "function": function}}}
			stop = "tool_calls"
		}
		for _, choice := range []object{{"index": 0, "delta": delta}, {"index": 0, "delta": object{}, "finish_reason": stop}} {
			sendData(w, object{"id": id, "object": "chat.completion.chunk", "model": "scripted", "choices": []object{choice}})
		}
		fmt.Fprint(w, "data: [DONE]\n\n")
	},
}
