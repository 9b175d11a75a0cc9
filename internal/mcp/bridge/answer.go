package bridge

import (
	"encoding/json"
	"errors"
	"fmt"

	"github.com/seal-pdp/seal-pdp/client"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/seal"
)

// denialKey is where a tool error's _meta holds the denial, for programs.
const denialKey = "seal/denial"

type object = map[string]any

// answer gives a request its one response.
func (b *bridge) answer(request outgoing, response mcp.Message, err error) {
	if err == nil && response.Error != nil {
		if denial := client.StreamDenial(response.Text); denial != nil {
			err = denial
		}
	}
	switch {
	case err != nil:
		b.fail(request, err)
	case string(response.ID) == string(request.ID):
		b.write(response.Text)
	case response.Error != nil:
		b.write(mcp.ErrorResponse(string(request.ID), response.Error))
	default:
		b.write(mcp.ResultResponse(string(request.ID), response.Result))
	}
}

// fail answers a tool call with a tool error, which clients show to the model; a JSON-RPC error many do not.
func (b *bridge) fail(request outgoing, err error) {
	b.log.Info("a request failed", "method", request.Method, "error", err)
	if failure, failed := errors.AsType[*statusError](err); failed && len(failure.rpc) > 0 && failure.rpc[0] == '{' {
		b.write(mcp.ErrorResponse(string(request.ID), failure.rpc))
		return
	}
	code, text := mcp.CodeInternalError, "The call failed on its way through pdp: "+err.Error()
	result := object{"isError": true}
	var data []byte
	if denial, denied := errors.AsType[*client.Denial](err); denied {
		code, text = int(denial.Code), explain(denial)
		data, _ = json.Marshal(denial.Members) // They have been parsed.
		result["_meta"] = object{denialKey: denial.Members}
	}
	// A call that asks to become a task has a result of another shape.
	if request.Method != mcp.MethodToolsCall || request.tree.Get("params").Get("task").IsSet() {
		b.write(rpcError(request.ID, code, text, data))
		return
	}
	result["content"] = []object{{"type": "text", "text": text}}
	if request.version() != "" {
		result["resultType"] = "complete"
	}
	encoded, _ := json.Marshal(result) // Its parts are strings and parsed JSON.
	b.write(mcp.ResultResponse(string(request.ID), encoded))
}

// explain tells a model what happened, whether the tool ran, and what to do next.
func explain(d *client.Denial) string {
	opening := "Denied by policy"
	if !d.Code.IsPolicy() {
		opening = "The call failed"
	}
	text := fmt.Sprintf("%s: %s\n%s\n(code %d, reason %s", opening, d.Message, advice(d), d.Code, d.Reason)
	if d.RequestID != "" {
		text += ", request " + d.RequestID
	}
	return text + ")"
}

func advice(d *client.Denial) string {
	const notRun = "The tool did not run. "
	switch d.Reason {
	case "response_too_large":
		return "The tool ran, but its reply was withheld. Ask for a smaller part."
	case "session_revoked":
		return "A call that was already under way may have run. No further call will pass: tell the user that this agent's session was revoked."
	case "tool_failed", "tool_timeout", "unreadable_reply", "call_interrupted":
		return "The tool may or may not have run. Check before you repeat a call that changes anything."
	case "path_unreadable":
		return notRun + "Call it again with a plain absolute path."
	case "command_unreadable", "url_unreadable", "too_large":
		return notRun + "Change the arguments as the message says, and call it again."
	case "held":
		return notRun + "A person has to approve this call. Tell the user, with the approval id " + d.ApprovalID +
			". Once it is approved, call it again with exactly the same arguments."
	case "too_many_holds":
		return notRun + "Ask the user to answer the calls that wait for approval, and then call it again."
	}
	switch {
	case d.RetryAfter > 0:
		return notRun + fmt.Sprintf("Wait %.0f seconds before you call it again.", d.RetryAfter.Seconds())
	case d.Code == seal.RateLimitExceeded, d.Code == seal.ExecutionFailed:
		return notRun + "Try again shortly, and tell the user if it keeps failing."
	case d.Code.IsPolicy():
		return notRun + "The same call will be denied again. " +
			"Do not look for a way around the policy: go on without it, or tell the user what you need."
	case d.Code == seal.MalformedEnvelope:
		return notRun + "Mend the call as the message says."
	}
	return notRun + "No change to the call will help. Tell the user that this agent's session needs attention."
}

func rpcError(id json.RawMessage, code int, message string, data []byte) []byte {
	return mcp.ErrorResponse(string(id), mcp.ErrorObject(code, message, data))
}
