package toolcall

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

func read(t *testing.T, payload, routeTool string) (seal.Call, error) {
	t.Helper()
	parsed, err := jsontree.Parse(payload)
	if err != nil {
		t.Fatal(err)
	}
	return Read(parsed, routeTool)
}

func toolCall(params string) string {
	return `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":` + params + `}`
}

func withAnswers(count int) string {
	answers := make([]string, count)
	for i := range answers {
		answers[i] = fmt.Sprintf(`"q%d":{}`, i)
	}
	return toolCall(`{"name":"t","inputResponses":{` + strings.Join(answers, ",") + `}}`)
}

var accepted = []struct{ payload, route, method, tool, arguments, answers string }{
	{payload: toolCall(`{"name":"fs.read","arguments":{"p":1}}`), method: "tools/call", tool: "fs.read", arguments: `{"p":1}`},
	{payload: toolCall(`{"name":"t"}`), method: "tools/call", tool: "t"},
	{payload: toolCall(`{"name":"t","arguments":{}}`), route: "t", method: "tools/call", tool: "t", arguments: "{}"},
	{payload: `{"path":"/a"}`, route: "fs.read", tool: "fs.read", arguments: `{"path":"/a"}`},
	// On a tool's route, a method that needs no capability is only an argument.
	{payload: `{"method":"ping"}`, route: "t", tool: "t", arguments: `{"method":"ping"}`},
	{payload: `{"method":"resources/read","params":{"uri":"a"}}`, method: "resources/read", tool: "resources/read", arguments: `{"uri":"a"}`},
	{payload: `{"method":"sum","params":[1]}`, method: "sum", tool: "sum", arguments: "[1]"},
	{payload: `{"method":"initialize","params":{"a":1}}`, method: "initialize", tool: "initialize"},
	{payload: `{"method":"tools/list","params":{"a":1}}`, method: "tools/list", tool: "tools/list"},
	{payload: `{"method":"notifications/x","params":7}`, method: "notifications/x", tool: "notifications/x"},
	{payload: `{"id":1,"result":{"roots":[]}}`, tool: "mcp/response", arguments: `{"roots":[]}`},
	{payload: `{"id":1,"result":null,"error":{"code":1}}`, tool: "mcp/response", arguments: `{"code":1}`},
	{payload: toolCall(`{"name":"t","INPUTRESPONSES":{"a":{}}}`), method: "tools/call", tool: "t", answers: `{"a":{}}`},
	{payload: toolCall(`{"name":"t","inputResponses":{}}`), method: "tools/call", tool: "t"},
}

func TestReadFindsTheCall(t *testing.T) {
	for _, c := range accepted {
		call, err := read(t, c.payload, c.route)
		got := [...]string{call.Method, call.Tool, call.Arguments.Raw(), call.Answers.Raw()}
		if want := [...]string{c.method, c.tool, c.arguments, c.answers}; err != nil || got != want {
			t.Errorf("%s on route %q: got %q and %v, want %q", c.payload, c.route, got, err, want)
		}
	}
	if _, err := read(t, withAnswers(maxAnswers), ""); err != nil {
		t.Errorf("%d answers: %v", maxAnswers, err)
	}
}

var refused = []struct{ payload, route, reason string }{
	{`{}`, "", "no_tool"},
	{`{"id":1}`, "", "no_tool"},
	{`{"result":{}}`, "", "no_tool"},
	{toolCall(`{}`), "", "missing_field"},
	{toolCall(`{"name":7}`), "", "invalid_field"},
	{toolCall(`{"name":"t","arguments":[]}`), "", "invalid_field"},
	{toolCall(`{"name":"a b"}`), "", "invalid_tool_name"},
	{toolCall(`{"name":""}`), "", "invalid_tool_name"},
	{toolCall(`{"name":"` + strings.Repeat("t", 257) + `"}`), "", "invalid_tool_name"},
	{toolCall(`{"name":"other"}`), "t", "tool_mismatch"},
	{`{"method":"tools/call","params":{"name":"t"},"path":"/a"}`, "t", "invalid_field"},
	{`{"method":7}`, "", "invalid_field"},
	{`{"method":"sum","params":7}`, "", "invalid_field"},
	{`{"id":1,"method":"ping","result":{}}`, "", "invalid_field"},
	{`{"id":1,"result":{},"error":{}}`, "", "invalid_field"},
	{`{"method":"ping","Method":"tools/call"}`, "", "ambiguous_key"},
	{`{"method":"ping","paramſ":{}}`, "", "ambiguous_key"},
	{toolCall(`{"name":"t","Arguments":{}}`), "", "ambiguous_key"},
	{toolCall(`{"name":"t","arguments":{"path":"/a","PATH":"/b"}}`), "", "ambiguous_key"},
	{`{"path":"/a","PATH":"/b"}`, "t", "ambiguous_key"},
	{toolCall(`{"name":"t","inputResponses":[1]}`), "", "invalid_field"},
	{toolCall(`{"name":"t","inputResponses":{"a":{"x":1,"X":2}}}`), "", "ambiguous_key"},
	{withAnswers(maxAnswers + 1), "", "invalid_field"},
}

func TestReadRefuses(t *testing.T) {
	for _, c := range refused {
		_, err := read(t, c.payload, c.route)
		if refusal, ok := errors.AsType[*seal.Error](err); !ok || refusal.Code != seal.MalformedEnvelope || refusal.Reason != c.reason {
			t.Errorf("%s on route %q: got %v, want %s", c.payload, c.route, err, c.reason)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, c := range accepted {
		f.Add(c.payload, c.route)
	}
	for _, c := range refused {
		f.Add(c.payload, c.route)
	}
	f.Fuzz(func(t *testing.T, text, route string) {
		payload, err := jsontree.Parse(text)
		if err != nil {
			return
		}
		call, err := Read(payload, route)
		if err != nil {
			if refusal, ok := errors.AsType[*seal.Error](err); !ok || refusal.Code != seal.MalformedEnvelope {
				t.Fatalf("the error is %v", err)
			}
			return
		}
		if !seal.ValidToolName(call.Tool) || route != "" && call.Tool != route {
			t.Fatalf("the tool is %q on route %q", call.Tool, route)
		}
		if first, second, found := call.Arguments.CaseTwins(); found {
			t.Fatalf("the arguments have both %q and %q", first, second)
		}
		params := payload.Get("params")
		asWritten := call.Tool == params.Get("name").Text() && call.Arguments.Raw() == params.Get("arguments").Raw()
		if payload.Get("method").Text() == "tools/call" && !asWritten {
			t.Fatalf("policy would judge %s with %s", call.Tool, call.Arguments.Raw())
		}
	})
}
