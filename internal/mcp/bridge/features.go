package bridge

import (
	"context"
	"encoding/json"
	"slices"
	"sync/atomic"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/mcp"
)

// answering names the capabilities by which a client offers to answer the server.
var answering = []string{"roots", "sampling", "elicitation", "tasks"}

// features is whether the context grants mcp/response, as of the last handshake.
type features struct{ known, granted atomic.Bool }

// offerOnlyGranted returns the request without those capabilities, unless the context grants
// mcp/response. A server that is offered roots waits for them, and a file server widens itself to them.
func (b *bridge) offerOnlyGranted(ctx context.Context, request outgoing) []byte {
	path := []string{"params", "_meta", mcp.MetaCapabilities}
	if request.Method == mcp.MethodInitialize {
		path = []string{"params", "capabilities"}
	}
	offered := at(request.tree, path)
	if !slices.ContainsFunc(answering, func(name string) bool { return offered.Get(name).IsSet() }) || b.mayRespond(ctx) {
		return request.Text
	}
	kept := map[string]jsontree.Value{}
	for name, value := range offered.Members() {
		if !slices.Contains(answering, name) {
			kept[name] = value
		}
	}
	text, _ := json.Marshal(kept) // Parsed JSON always encodes.
	for last := len(path) - 1; last >= 0; last-- {
		text = at(request.tree, path[:last]).With(path[last], string(text))
	}
	return text
}

func (b *bridge) mayRespond(ctx context.Context) bool {
	if !b.features.known.Load() {
		ctx, cancel := context.WithTimeout(ctx, controlTimeout)
		defer cancel()
		granted, err := b.agent.MayRespond(ctx, b.remote.URL)
		b.features.granted.Store(granted)
		b.features.known.Store(err == nil)
		if !granted {
			b.log.Info("roots, sampling and elicitation are not offered, since mcp/response is not granted", "error", err)
		}
	}
	return b.features.granted.Load()
}

func at(value jsontree.Value, path []string) jsontree.Value {
	for _, key := range path {
		value = value.Get(key)
	}
	return value
}

// version is empty for a message of the MCP versions that have a handshake.
func (m outgoing) version() string {
	return m.tree.Get("params").Get("_meta").Get(mcp.MetaVersion).Text()
}
