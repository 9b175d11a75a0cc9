package mcp

import (
	"encoding/base64"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

const base64Open, base64Close = "=?base64?", "?="

// NameOf returns what the header Mcp-Name repeats of a request, or "" if its method has no such header.
func NameOf(method string, params jsontree.Value) string {
	switch method {
	case MethodToolsCall, MethodPromptsGet:
		return params.Get("name").Text()
	case MethodResourcesRead:
		return params.Get("uri").Text()
	case MethodTasksGet, MethodTasksUpdate, MethodTasksCancel:
		return params.Get("taskId").Text()
	}
	return ""
}

// EncodeHeaderValue spells any text as the value of Mcp-Name or Mcp-Param-*.
func EncodeHeaderValue(text string) string {
	unsafe := strings.ContainsFunc(text, func(r rune) bool { return r < ' ' || r > '~' })
	if unsafe || strings.TrimSpace(text) != text || strings.HasPrefix(text, base64Open) {
		return base64Open + base64.StdEncoding.EncodeToString([]byte(text)) + base64Close
	}
	return text
}

// DecodeHeaderValue undoes [EncodeHeaderValue].
func DecodeHeaderValue(value string) string {
	inner, opens := strings.CutPrefix(value, base64Open)
	inner, closes := strings.CutSuffix(inner, base64Close)
	if text, err := base64.StdEncoding.DecodeString(inner); opens && closes && err == nil {
		return string(text)
	}
	return value
}
