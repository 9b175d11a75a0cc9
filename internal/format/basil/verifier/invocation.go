package verifier

import (
	"context"
	"encoding/json"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/basil"
	"github.com/seal-pdp/seal-pdp/internal/format/toolcall"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/seal"
)

// operation is a body that pdp carries out itself. Its JSON is the arguments that policy sees.
type operation interface {
	// check refuses a body that is invalid, and checkGrant one that names a key that the caller may not use.
	check(*invocation) error
	checkGrant(*invocation) error
	perform(context.Context, *invocation) (result, error)
}

// result is what an operation has made: bytes, or a token.
type result struct {
	data    *[]byte
	token   *string
	expires *int64
}

func (i *invocation) readBody(body []byte, opened *format.Opened) error {
	contentType := i.request.ContentType
	if contentType == basil.TypeToolCall {
		var call basil.ToolCall
		if err := basil.DecodeBody(body, &call); err != nil {
			return err
		}
		if strings.HasPrefix(strings.ToLower(call.Tool), basil.OwnToolPrefix) {
			return basil.Invalid(basil.ReasonBody, "the tool names that start with %s are kept for Basil's own bodies", basil.OwnToolPrefix)
		}
		return i.readCall(call, opened)
	}
	kind := basil.KindOf(contentType)
	if kind == nil || contentType != kind.RequestType {
		return basil.Invalid(basil.ReasonContentType,
			"%s is no request that pdp knows; a tool call is %s", seal.Quote(contentType), basil.TypeToolCall)
	}
	decoded := kind.NewBody()
	if err := basil.DecodeBody(body, decoded); err != nil {
		return err
	}
	return i.readOperation(kind.Tool, operationOf(decoded), opened)
}

func (i *invocation) readOperation(tool string, op operation, opened *format.Opened) error {
	opened.Call.Tool = tool
	if err := op.check(i); err != nil {
		return err
	}
	arguments, err := json.Marshal(op)
	if err == nil {
		err = i.readCall(basil.ToolCall{Tool: tool, Arguments: arguments}, opened)
	}
	if err == nil {
		err = op.checkGrant(i)
	}
	if err != nil {
		return err
	}
	opened.Perform = func(ctx context.Context) (err error) {
		i.result, err = op.perform(ctx, i)
		return err
	}
	return nil
}

// readCall builds the MCP request that SEAL would carry and reads that, so that policy sees the same call.
func (i *invocation) readCall(call basil.ToolCall, opened *format.Opened) error {
	text, err := mcp.ToolCall(call.Tool, string(call.Arguments))
	if err != nil {
		return basil.Invalid(basil.ReasonBody, "%v", err)
	}
	payload, err := jsontree.Parse(string(text))
	if err != nil {
		return basil.Invalid(basil.ReasonBody, "the arguments are not acceptable JSON: %v", err)
	}
	read, err := toolcall.Read(payload, i.message.Tool)
	if err != nil {
		return err
	}
	opened.Call, opened.Payload = read, payload.Raw()
	if i.message.Tool != "" {
		opened.Call.Method, opened.Payload = "", read.Arguments.Raw()
	}
	return nil
}

// operationOf gives a decoded body the methods that check it and carry it out.
func operationOf(body any) operation {
	switch body := body.(type) {
	case *basil.SignRequest:
		return &signOperation{body}
	case *basil.MintJWT:
		return &jwtOperation{MintJWT: body}
	case *basil.MintNATSUser:
		return &natsUserOperation{body}
	}
	return &unsealOperation{UnsealRequest: body.(*basil.UnsealRequest)}
}
