// Package toolcall reads the call in a JSON payload, alike for every envelope format.
package toolcall

import (
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/internal/policy/pattern"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	// ResponseTool is the tool as which a client's answer to a server's request is judged.
	ResponseTool = "mcp/response"
	// maxAnswers bounds the inputResponses of one request, since each is put to the policy.
	maxAnswers = 32
)

var (
	payloadNames = []string{"jsonrpc", "id", "method", "params", "result", "error"}
	paramsNames  = []string{"name", "arguments"}
)

// Read says which tool a payload calls, and with what. Its error is a *[seal.Error] with code 1000.
func Read(payload jsontree.Value, routeTool string) (call seal.Call, err error) {
	method, params := payload.Get("method"), payload.Get("params")
	if err := CheckKeys(payload, "the payload", payloadNames); err != nil {
		return call, err
	}
	if err := CheckKeys(params, "'params'", paramsNames); err != nil {
		return call, err
	}
	switch {
	case method.Text() == mcp.MethodToolsCall:
		call, err = readToolCall(params, routeTool)
		if err == nil && routeTool != "" {
			err = CheckOnlyRPC(payload)
		}
	case routeTool != "":
		call = seal.Call{Tool: routeTool, Arguments: payload}
	case method.Kind() != jsontree.Absent:
		call, err = readMethod(method, params)
	default:
		call, err = readResponse(payload)
	}
	switch {
	case err != nil:
		return call, err
	case call.Method != "" && (payload.Get("result").IsSet() || payload.Get("error").IsSet()):
		return call, malformed("invalid_field", "the payload has 'method' beside 'result' or 'error': it is a request or a response")
	case !seal.ValidToolName(call.Tool):
		return call, malformed("invalid_tool_name", "the tool name %s is not 1 to 256 of A-Z a-z 0-9 _ . : / -", seal.Quote(call.Tool))
	}
	if call.Method != "" {
		call.Answers, err = readAnswers(params)
		if err != nil {
			return call, err
		}
	}
	return call, CheckKeys(call.Arguments, "the arguments", nil)
}

// readAnswers finds the answers to roots, sampling and elicitation that newer MCP clients put inside
// a repeated request. It takes the key in any letter case, as a tool written in Go does.
func readAnswers(params jsontree.Value) (none jsontree.Value, err error) {
	for key, answers := range params.Members() {
		if !strings.EqualFold(key, "inputResponses") || !answers.IsSet() || answers.IsEmpty() {
			continue
		}
		if answers.Kind() != jsontree.Object {
			return none, WrongType("params.inputResponses", jsontree.Object, answers)
		}
		count := 0
		for _, answer := range answers.Members() {
			count++
			if count > maxAnswers {
				return none, malformed("invalid_field", "'params.inputResponses' has more than %d answers", maxAnswers)
			}
			if err := CheckKeys(answer, "an answer in 'params.inputResponses'", nil); err != nil {
				return none, err
			}
		}
		return answers, nil
	}
	return none, nil
}

func readToolCall(params jsontree.Value, routeTool string) (seal.Call, error) {
	name, arguments := params.Get("name"), params.Get("arguments")
	call := seal.Call{Method: mcp.MethodToolsCall, Tool: name.Text(), Arguments: arguments}
	switch {
	case !name.IsSet():
		return call, malformed("missing_field", "the payload has no 'params.name'")
	case name.Kind() != jsontree.String:
		return call, WrongType("params.name", jsontree.String, name)
	case arguments.IsSet() && arguments.Kind() != jsontree.Object:
		return call, WrongType("params.arguments", jsontree.Object, arguments)
	case routeTool != "" && routeTool != call.Tool:
		return call, malformed("tool_mismatch", "this route is for tool %s, and the payload calls %s",
			seal.Quote(routeTool), seal.Quote(call.Tool))
	}
	return call, nil
}

// CheckOnlyRPC refuses a member that JSON-RPC does not define. Policy would not see it, and a tool
// that takes the whole payload for its arguments would act on it.
func CheckOnlyRPC(payload jsontree.Value) error {
	for key := range payload.Members() {
		if !slices.Contains(payloadNames, key) {
			return malformed("invalid_field",
				"the payload has %s beside a tools/call, where policy would not see it; move it into 'params.arguments'", seal.Quote(key))
		}
	}
	return nil
}

func readMethod(method, params jsontree.Value) (seal.Call, error) {
	call := seal.Call{Method: method.Text(), Tool: method.Text()}
	switch {
	case method.Kind() != jsontree.String:
		return call, WrongType("method", jsontree.String, method)
	case pattern.IsProtocolMethod(call.Method):
		return call, nil
	case params.IsSet() && params.Kind() != jsontree.Object && params.Kind() != jsontree.Array:
		return call, WrongType("params", jsontree.Object, params)
	}
	call.Arguments = params
	return call, nil
}

func readResponse(payload jsontree.Value) (seal.Call, error) {
	result, failure := payload.Get("result"), payload.Get("error")
	call := seal.Call{Tool: ResponseTool, Arguments: result}
	switch {
	case payload.Get("id").Kind() == jsontree.Absent, result.Kind() == jsontree.Absent && failure.Kind() == jsontree.Absent:
		return call, malformed("no_tool", "the payload has no 'method' and is no JSON-RPC response, and the route names no tool")
	case result.IsSet() && failure.IsSet():
		return call, malformed("invalid_field", "a response has 'result' or 'error', not both")
	case failure.IsSet():
		call.Arguments = failure
	}
	return call, nil
}

// CheckKeys refuses keys that a tool written in Go, which ignores case, would read differently from us.
func CheckKeys(object jsontree.Value, where string, defined []string) error {
	for key := range object.Members() {
		for _, name := range defined {
			if key != name && strings.EqualFold(key, name) {
				return malformed("ambiguous_key", "the key %s in %s differs from '%s' only by letter case",
					seal.Quote(key), where, name)
			}
		}
	}
	if first, second, found := object.CaseTwins(); found {
		return malformed("ambiguous_key", "the keys %s and %s in %s differ only by letter case",
			seal.Quote(first), seal.Quote(second), where)
	}
	return nil
}

func malformed(reason, format string, args ...any) error {
	return seal.Errorf(seal.MalformedEnvelope, reason, format, args...)
}

// WrongType refuses a member of another kind than it must be.
func WrongType(name string, want jsontree.Kind, got jsontree.Value) error {
	return malformed("invalid_field", "'%s' must be %s, not %s", name, want, got.Kind())
}
