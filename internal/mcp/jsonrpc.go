package mcp

import (
	"cmp"
	"fmt"
	"strings"

	"github.com/google/uuid"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// In the builders of this file, an id, params, a result and data are JSON text, which is copied as it is.

const (
	// ClientInfo is how pdp introduces itself to a server.
	ClientInfo = `{"name":"pdp","version":"1"}`
	// InitializeParams offers no capability, so the server sends no request of its own.
	InitializeParams = `{"protocolVersion":"` + HandshakeVersion + `","capabilities":{},"clientInfo":` + ClientInfo + `}`
)

// Request returns a request with a new id, so that the replay cache does not take it for the one before.
func Request(method, params string) []byte {
	return RequestWithID(`"`+uuid.NewString()+`"`, method, params)
}

// RequestWithID returns a request. Empty params are left out.
func RequestWithID(id, method, params string) []byte {
	return fmt.Appendf(nil, `{"jsonrpc":"2.0","id":%s,"method":%s%s}`, id, quote(method), optional("params", params))
}

// Notification returns a request that has no id and gets no response. Empty params are left out.
func Notification(method, params string) []byte {
	return fmt.Appendf(nil, `{"jsonrpc":"2.0","method":%s%s}`, quote(method), optional("params", params))
}

// ToolCall returns a tools/call [Request].
func ToolCall(tool, arguments string) ([]byte, error) {
	parsed, err := jsontree.Parse(arguments)
	if err != nil {
		return nil, fmt.Errorf("the arguments are not JSON: %w", err)
	}
	if parsed.Kind() != jsontree.Object {
		return nil, fmt.Errorf("the arguments must be a JSON object, not %s", parsed.Kind())
	}
	return Request(MethodToolsCall, ToolCallParams(tool, parsed.Raw())), nil
}

// ToolCallParams returns the params of a tools/call.
func ToolCallParams(tool, arguments string) string {
	return fmt.Sprintf(`{"name":%s,"arguments":%s}`, quote(tool), arguments)
}

// ResultResponse returns a successful response. An empty id is written as null.
func ResultResponse(id string, result []byte) []byte {
	return fmt.Appendf(nil, `{"jsonrpc":"2.0","id":%s,"result":%s}`, cmp.Or(id, "null"), result)
}

// ErrorResponse returns a response with an [ErrorObject]. An empty id is written as null.
func ErrorResponse(id string, errorObject []byte) []byte {
	return fmt.Appendf(nil, `{"jsonrpc":"2.0","id":%s,"error":%s}`, cmp.Or(id, "null"), errorObject)
}

// ErrorObject returns the "error" member of a response. Empty data is left out.
func ErrorObject(code int, message string, data []byte) []byte {
	// The message can quote another program's bytes, which need not be UTF-8.
	text := quote(strings.ToValidUTF8(message, "\ufffd"))
	return fmt.Appendf(nil, `{"code":%d,"message":%s%s}`, code, text, optional("data", string(data)))
}

func quote(text string) []byte { return jsontree.AppendString(nil, text) }

// optional returns a member with the comma before it, or nothing if the value is empty.
func optional(name, value string) string {
	if value == "" {
		return ""
	}
	return `,"` + name + `":` + value
}
