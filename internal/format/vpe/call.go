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

// ErrNoCall refuses an envelope that neither holds a call nor comes with one.
var ErrNoCall = MalformedEnvelope.Errorf(`the envelope comes with no call: sign {"tool":…,"arguments":{…}} as its prompt, ` +
	`or send {"vpe":ENVELOPE,"call":{"tool":…,"arguments":{…}}}`)

// Call is the tool call that an envelope authorizes.
type Call struct {
	seal.Call
	// Payload is what the tool should get.
	Payload jsontree.Value
	// short is set for one that was written {"tool", "arguments"}, and signed for one that the prompt holds.
	short, Signed bool
	// Tokens and cost are declared, and 0 where they are not.
	Tokens, Cost float64
}

// FindCall takes the call from the prompt, from beside the envelope, or from both if they agree.
func FindCall(c *Carrier, e *Envelope, routeTool string) (*Call, error) {
	inner, err := CallInPrompt(e, routeTool)
	if err != nil {
		return nil, err
	}
	var outer *Call
	switch {
	case c.Plain:
		outer, err = ReadPayload(c.Call, routeTool)
	case c.Call.IsSet():
		outer, err = readCall(c.Call, routeTool, e.Nonce)
	case inner != nil:
		return inner, nil
	case routeTool != "":
		return promptAsCall(e.Prompt, routeTool)
	default:
		err = ErrNoCall
	}
	switch {
	case err != nil:
		return nil, err
	case inner == nil:
		outer.Prompt = e.Prompt
	case !inner.covers(outer):
		return nil, callMismatch.Errorf("the prompt signs a call to %s, and the call that came with it is not that call",
			seal.Quote(inner.Tool))
	default:
		outer.Signed = true
		outer.declare(&inner.Tokens, &inner.Cost)
	}
	return outer, nil
}

// CallInPrompt returns nil for free text. A prompt that is meant as a call and is no good one is an
// error, since as free text it would let any call in its scope through.
func CallInPrompt(e *Envelope, routeTool string) (*Call, error) {
	if !strings.HasPrefix(strings.TrimLeft(e.Prompt, "\ufeff \t\r\n"), "{") {
		return nil, nil
	}
	object, err := jsontree.Parse(e.Prompt)
	if err != nil && json.Valid([]byte(e.Prompt)) {
		return nil, MalformedEnvelope.Errorf("the prompt is JSON that could be read in two ways: %v", err)
	}
	for name := range object.Members() {
		if folded := jsontree.Fold(name); folded == "tool" || folded == "jsonrpc" {
			c, err := readCall(object, routeTool, e.Nonce)
			if err == nil {
				c.Signed = true
			}
			return c, err
		}
	}
	return nil, nil
}

// readCall reads JSON-RPC, or the short form, of which it makes a payload with this id.
func readCall(object jsontree.Value, routeTool, id string) (*Call, error) {
	if object.Get("jsonrpc").IsSet() {
		return ReadPayload(object, routeTool)
	}
	f := readFields(object, "the call", MalformedEnvelope, []string{"tool", "arguments", "tokens", "cost"})
	tool, arguments := f.text("tool"), cmp.Or(f.nullable("arguments", jsontree.Object).Raw(), "{}")
	tokens, cost := f.amount("tokens"), f.amount("cost")
	f.require("tool")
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
func promptAsCall(prompt, routeTool string) (*Call, error) {
	c, err := readPayloadText(`{"prompt":`+string(jsontree.AppendString(nil, prompt))+"}", routeTool)
	if err == nil {
		c.Signed = true
	}
	return c, err
}

func readPayloadText(text, routeTool string) (*Call, error) {
	payload, err := jsontree.Parse(text)
	if err != nil {
		return nil, MalformedEnvelope.Errorf("the call is not acceptable JSON: %v", err)
	}
	return ReadPayload(payload, routeTool)
}

// ReadPayload reads what the tool will get, by the same rules as the payload of a SEAL envelope.
func ReadPayload(payload jsontree.Value, routeTool string) (*Call, error) {
	neutral, err := toolcall.Read(payload, routeTool)
	if refusal, ok := errors.AsType[*seal.Error](err); ok {
		return nil, MalformedEnvelope.Errorf("%s", refusal.Message)
	}
	neutral.Format = Name
	c := &Call{Call: neutral, Payload: payload}
	if meta := payload.Get("params").Get("_meta"); meta.Kind() == jsontree.Object {
		f := readFields(meta, "'params._meta'", MalformedEnvelope, nil)
		c.declare(f.amount("vpe/tokens"), f.amount("vpe/cost"))
		err = cmp.Or(err, f.err)
	}
	return c, err
}

func (c *Call) declare(tokens, cost *float64) {
	if tokens != nil {
		c.Tokens = max(c.Tokens, *tokens)
	}
	if cost != nil {
		c.Cost = max(c.Cost, *cost)
	}
}

// covers reports whether other is the call that c signs. The short form leaves only the id and _meta open.
func (c *Call) covers(other *Call) bool {
	if !c.short {
		return sameJSON(c.Payload, other.Payload)
	}
	if other.Method == mcp.MethodToolsCall {
		if toolcall.CheckOnlyRPC(other.Payload) != nil {
			return false
		}
		for name := range other.Payload.Get("params").Members() {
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
