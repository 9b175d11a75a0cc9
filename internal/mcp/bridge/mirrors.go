package bridge

import (
	"encoding/json"
	"net/http"
	"slices"
	"sync"

	"golang.org/x/net/http/httpguts"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
)

// maxTools bounds the tools that are listed or remembered.
const maxTools = 10000

// mirrors makes the headers in which MCP, from 2026-07-28, repeats parts of a message.
// A stdio client knows nothing of them.
type mirrors struct {
	mu sync.Mutex
	// byTool gives, for each header, the path of its argument.
	byTool map[string]map[string][]string
}

func (m *mirrors) learn(result json.RawMessage) {
	list, _ := jsontree.Parse(string(result)) // A list that cannot be read teaches nothing.
	m.mu.Lock()
	defer m.mu.Unlock()
	for tool := range list.Get("tools").Elements() {
		if m.byTool == nil || len(m.byTool) > maxTools {
			m.byTool = map[string]map[string][]string{}
		}
		paths := map[string][]string{}
		findMirrored(tool.Get("inputSchema"), nil, paths)
		m.byTool[tool.Get("name").Text()] = paths
	}
}

func findMirrored(schema jsontree.Value, path []string, found map[string][]string) {
	if name := schema.Get("x-mcp-header").Text(); httpguts.ValidHeaderFieldName(name) {
		found[mcp.ParamHeaderPrefix+name] = path
	}
	for key, property := range schema.Get("properties").Members() {
		findMirrored(property, append(slices.Clip(path), key), found)
	}
}

// headers is nil for a message of the earlier versions.
func (m *mirrors) headers(message outgoing) http.Header {
	if message.version() == "" {
		return nil
	}
	params := message.tree.Get("params")
	header := http.Header{mcp.VersionHeader: {message.version()}, mcp.MethodHeader: {message.Method}}
	name := mcp.NameOf(message.Method, params)
	if name != "" {
		header.Set(mcp.NameHeader, mcp.EncodeHeaderValue(name))
	}
	if message.Method != mcp.MethodToolsCall {
		return header
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	for key, path := range m.byTool[name] {
		if argument := at(params.Get("arguments"), path); argument.Kind() == jsontree.String {
			header.Set(key, mcp.EncodeHeaderValue(argument.Text()))
		} else if argument.Kind() == jsontree.Number || argument.Kind() == jsontree.Bool {
			header.Set(key, argument.Raw())
		}
	}
	return header
}
