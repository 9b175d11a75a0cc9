package agent

import (
	"fmt"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

// reservedServers would give their tools the grants of the agent's own.
var reservedServers = []string{"fs", "cmd", "web", "agent"}

// mcpNaming is how an agent joins a server's name and a tool's into one.
type mcpNaming struct{ prefix, separator string }

type mcpTool struct{ server, name string }

// mcpTools returns each MCP tool that a name could stand for, and none if it is not an MCP tool's name.
func (e *Event) mcpTools(root jsontree.Value, name string) []mcpTool {
	context := root.Get("mcp_context")
	stated := mcpTool{server: context.Get("server_name").Text(), name: context.Get("tool_name").Text()}
	if stated.server != "" && stated.name != "" {
		return []mcpTool{stated}
	}
	var naming mcpNaming
	switch {
	case strings.HasPrefix(name, "mcp__"):
		naming = mcpNaming{prefix: "mcp__", separator: "__"}
	case e.Agent == Gemini:
		naming = mcpNaming{prefix: "mcp_", separator: "_"}
	case e.Agent == Copilot || e.mayBeCopilot:
		naming = mcpNaming{separator: "-"}
	default:
		return nil
	}
	readings := naming.split(name)
	for _, reading := range readings {
		if reading.server == root.Get("mcp_server").Get("name").Text() {
			return []mcpTool{reading}
		}
	}
	return readings
}

func (n mcpNaming) split(name string) (readings []mcpTool) {
	joined, found := strings.CutPrefix(name, n.prefix)
	if !found {
		return nil
	}
	for i := 1; i+len(n.separator) < len(joined); i++ {
		if tool, found := strings.CutPrefix(joined[i:], n.separator); found {
			readings = append(readings, mcpTool{server: joined[:i], name: tool})
		}
	}
	return readings
}

func (t mcpTool) call(arguments jsontree.Value) (Call, error) {
	family, _, _ := strings.Cut(t.server, ".")
	if slices.Contains(reservedServers, strings.ToLower(family)) {
		return Call{}, fmt.Errorf("an MCP server cannot be named %s, since it would get the grants of the agent's own tools; rename it",
			seal.Quote(t.server))
	}
	return Call{Tool: t.server + "." + t.name, Arguments: arguments}, nil
}
