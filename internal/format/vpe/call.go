package vpe

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/format/toolcall"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/seal"
)

const toolsCall = "tools/call"

// errNoCall refuses an envelope that neither holds a call nor comes with one.
var errNoCall = malformedEnvelope.errorf(`the envelope comes with no call: sign {"tool":…,"arguments":{…}} as its prompt, ` +
	`or send {"vpe":ENVELOPE,"call":{"tool":…,"arguments":{…}}}`)

// call is the tool call that an envelope authorizes.
type call struct {
	seal.Call
	// payload is what the tool should get.
	payload jsontree.Value
	// short is set for one that was written {"tool", "arguments"}, and signed for one that the prompt holds.
	short, signed bool
	// tokens and cost are declared, and 0 where they are not.
	tokens, cost float64
}

// findCall takes the call from the prompt, from beside the envelope, or from both if they agree.
func findCall(c *carrier, e *envelope, routeTool string) (*call, error) {
	inner, err := callInPrompt(e, routeTool)
	if err != nil {
		return nil, err
	}
	var outer *call
	switch {
	case c.plain:
		outer, err = readPayload(c.call, routeTool)
	case c.call.IsSet():
		outer, err = readCall(c.call, routeTool, e.nonce)
	case inner != nil:
		return inner, nil
	case routeTool != "":
		return promptAsCall(e.prompt, routeTool)
	default:
		err = errNoCall
	}
	switch {
	case err != nil:
		return nil, err
	case inner == nil:
		outer.Prompt = e.prompt
	case !inner.covers(outer):
		return nil, callMismatch.errorf("the prompt signs a call to %s, and the call that came with it is not that call", seal.Quote(inner.Tool))
	default:
		outer.signed = true
		outer.declare(&inner.tokens, &inner.cost)
	}
	return outer, nil
}

// callInPrompt returns nil for free text. A prompt that is meant as a call and is no good one is an
// error, since as free text it would let any call in its scope through.
func callInPrompt(e *envelope, routeTool string) (*call, error) {
	if !strings.HasPrefix(strings.TrimLeft(e.prompt, "\ufeff \t\r\n"), "{") {
		return nil, nil
	}
	object, err := jsontree.Parse(e.prompt)
	if err != nil && json.Valid([]byte(e.prompt)) {
		return nil, malformedEnvelope.errorf("the prompt is JSON that could be read in two ways: %v", err)
	}
	for name := range object.Members() {
		if folded := jsontree.Fold(name); folded == "tool" || folded == "jsonrpc" {
			c, err := readCall(object, routeTool, e.nonce)
			if err == nil {
				c.signed = true
			}
			return c, err
		}
	}
	return nil, nil
}

// readCall reads JSON-RPC, or the short form, of which it makes a payload with this id.
func readCall(object jsontree.Value, routeTool, id string) (*call, error) {
	if object.Get("jsonrpc").IsSet() {
		return readPayload(object, routeTool)
	}
	f := readFields(object, "the call", malformedEnvelope, []string{"tool", "arguments", "tokens", "cost"})
	tool, arguments := f.text("tool"), cmp.Or(f.nullable("arguments", jsontree.Object).Raw(), "{}")
	tokens, cost := f.amount("tokens"), f.amount("cost")
	f.need("tool")
	if routeTool != "" && routeTool != tool {
		f.fail("this route is for the tool %s, and the call is to %s", seal.Quote(routeTool), seal.Quote(tool))
	}
	if f.err != nil {
		return nil, f.err
	}
	text := arguments
	if routeTool == "" {
		text = string(mcp.RequestWithID(string(jsontree.AppendString(nil, id)), mcp.MethodToolsCall, mcp.ToolCallParams(tool, arguments)))
	}
	c, err := readPayloadText(text, routeTool)
	if err == nil {
		c.short = true
		c.declare(tokens, cost)
	}
	return c, err
}

// promptAsCall serves a route whose tool takes a prompt, such as an agent.
func promptAsCall(prompt, routeTool string) (*call, error) {
	c, err := readPayloadText(`{"prompt":`+string(jsontree.AppendString(nil, prompt))+"}", routeTool)
	if err == nil {
		c.signed = true
	}
	return c, err
}

func readPayloadText(text, routeTool string) (*call, error) {
	payload, err := jsontree.Parse(text)
	if err != nil {
		return nil, malformedEnvelope.errorf("the call is not acceptable JSON: %v", err)
	}
	return readPayload(payload, routeTool)
}

// readPayload reads what the tool will get, by the same rules as the payload of a SEAL envelope.
func readPayload(payload jsontree.Value, routeTool string) (*call, error) {
	neutral, err := toolcall.Read(payload, routeTool)
	if refusal, ok := errors.AsType[*seal.Error](err); ok {
		return nil, malformedEnvelope.errorf("%s", refusal.Message)
	}
	neutral.Format = formatName
	c := &call{Call: neutral, payload: payload}
	if meta := payload.Get("params").Get("_meta"); meta.Kind() == jsontree.Object {
		f := readFields(meta, "'params._meta'", malformedEnvelope, nil)
		c.declare(f.amount("vpe/tokens"), f.amount("vpe/cost"))
		err = cmp.Or(err, f.err)
	}
	return c, err
}

func (c *call) declare(tokens, cost *float64) {
	if tokens != nil {
		c.tokens = max(c.tokens, *tokens)
	}
	if cost != nil {
		c.cost = max(c.cost, *cost)
	}
}

// covers reports whether other is the call that c signs. The short form leaves only the id and _meta open.
func (c *call) covers(other *call) bool {
	if !c.short {
		return sameJSON(c.payload, other.payload)
	}
	if other.Method == mcp.MethodToolsCall {
		if toolcall.CheckOnlyRPC(other.payload) != nil {
			return false
		}
		for name := range other.payload.Get("params").Members() {
			if name != "name" && name != "arguments" && name != "_meta" {
				return false
			}
		}
	} else if other.Method != c.Method {
		return false
	}
	none := func(v jsontree.Value) bool { return !v.IsSet() || v.IsEmpty() }
	return c.Tool == other.Tool && (none(c.Arguments) && none(other.Arguments) || sameJSON(c.Arguments, other.Arguments))
}

func sameJSON(a, b jsontree.Value) bool {
	return bytes.Equal(a.AppendSorted(nil, jsontree.Style{}), b.AppendSorted(nil, jsontree.Style{}))
}
