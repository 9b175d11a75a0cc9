package basil

import (
	"context"
	"encoding/json"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/format"
	"github.com/seal-pdp/seal-pdp/internal/format/basil/cose"
	"github.com/seal-pdp/seal-pdp/internal/format/toolcall"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	typeToolCall = "application/vnd.pdp.tool-call"
	typeDecision = "application/vnd.pdp.decision"

	// ownTools starts the names under which operations are judged. No tool call may use one.
	ownTools = "basil."

	reasonBody        = "INVALID_REQUEST_BODY"
	reasonContentType = "UNSUPPORTED_CONTENT_TYPE"
	reasonAlgorithm   = "UNSUPPORTED_SIGNING_ALGORITHM"
)

type toolCall struct {
	Tool      string `cbor:"1,keyasint"`
	Arguments []byte `cbor:"2,keyasint"`
}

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

type operationKind struct {
	tool, requestType, responseType string
	// mints is set where the response holds a token.
	mints bool
	empty func() operation
}

var operationKinds = []operationKind{
	{"basil.sign", "application/basil.sign-request", "application/basil.sign-response", false, func() operation { return &signRequest{} }},
	{"basil.mint-jwt", "application/basil.mint-jwt-request", "application/basil.mint-jwt-response", true, func() operation { return &mintJWT{} }},
	{"basil.mint-nats-user", "application/basil.mint-nats-user-request", "application/basil.mint-nats-user-response", true, func() operation { return &mintNATSUser{} }},
	unsealKind,
}

var unsealKind = operationKind{
	"basil.unseal-cose", "application/vnd.pdp.unseal-request", "application/vnd.pdp.unseal-response", false, func() operation { return &unsealRequest{} },
}

// kindOf finds an operation by its tool or by either content type, or returns nil.
func kindOf(word string) *operationKind {
	for i := range operationKinds {
		if kind := &operationKinds[i]; word == kind.tool || word == kind.requestType || word == kind.responseType {
			return kind
		}
	}
	return nil
}

func invalid(reason, format string, args ...any) error {
	return seal.Errorf(seal.MalformedEnvelope, reason, format, args...)
}

func decodeBody(data []byte, into any) error {
	if err := cose.Decode("the body", data, into); err != nil {
		return invalid(reasonBody, "%v", err)
	}
	return nil
}

func (i *invocation) readBody(body []byte, opened *format.Opened) error {
	contentType := i.request.ContentType
	if contentType == typeToolCall {
		var call toolCall
		if err := decodeBody(body, &call); err != nil {
			return err
		}
		if strings.HasPrefix(strings.ToLower(call.Tool), ownTools) {
			return invalid(reasonBody, "the tool names that start with %s are kept for Basil's own bodies", ownTools)
		}
		return i.readCall(call, opened)
	}
	kind := kindOf(contentType)
	if kind == nil || contentType != kind.requestType {
		return invalid(reasonContentType, "%s is no request that pdp knows; a tool call is %s", seal.Quote(contentType), typeToolCall)
	}
	op := kind.empty()
	if err := decodeBody(body, op); err != nil {
		return err
	}
	return i.readOperation(kind.tool, op, opened)
}

func (i *invocation) readOperation(tool string, op operation, opened *format.Opened) error {
	opened.Call.Tool = tool
	if err := op.check(i); err != nil {
		return err
	}
	arguments, err := json.Marshal(op)
	if err == nil {
		err = i.readCall(toolCall{tool, arguments}, opened)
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

// readCall goes by way of the MCP request that SEAL would carry, so that policy sees the same call.
func (i *invocation) readCall(call toolCall, opened *format.Opened) error {
	text, err := mcp.ToolCall(call.Tool, string(call.Arguments))
	if err != nil {
		return invalid(reasonBody, "%v", err)
	}
	payload, err := jsontree.Parse(string(text))
	if err != nil {
		return invalid(reasonBody, "the arguments are not acceptable JSON: %v", err)
	}
	read, err := toolcall.Read(payload, i.message.Tool)
	if err != nil {
		return err
	}
	if opened.Call, opened.Payload = read, payload.Raw(); i.message.Tool != "" {
		opened.Call.Method, opened.Payload = "", read.Arguments.Raw()
	}
	return nil
}

// binary is a byte string, which JSON shows as base64url.
type binary []byte

func (b binary) MarshalText() ([]byte, error) { return []byte(toText(b)), nil }

func (b *binary) UnmarshalText(text []byte) error {
	if *b = fromText(string(text)); *b == nil {
		return invalid(reasonBody, "%s is not base64url", seal.Quote(string(text)))
	}
	return nil
}

// object is a byte string that holds a JSON object. Empty stands for {}.
type object []byte

func (o object) MarshalJSON() ([]byte, error) {
	if len(o) == 0 {
		return []byte("{}"), nil
	}
	return o, nil
}

func (o *object) UnmarshalJSON(text []byte) error {
	*o = append(object{}, text...)
	return nil
}
