package bundles

import (
	"errors"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/policy/resource"
	"github.com/seal-pdp/seal-pdp/rego"
)

var toolFields = []string{"tool", "paths", "urls", "commands", "path_base", "effect", "returns", "targets", "trusted_fields"}

func (l *loader) tools(list *node) {
	// The first matching entry wins, and entries in two files have no order.
	if l.toolsFile != "" && l.toolsFile != l.file {
		l.fail(list, "tools are already listed in %s; keep them in one place", l.toolsFile)
	}
	l.toolsFile = l.file
	for _, n := range l.elements(list, "the tools") {
		if tool := l.tool(n); tool.Pattern != "" {
			l.source.Tools = append(l.source.Tools, tool)
		}
	}
}

func (l *loader) tool(n *node) rego.Tool {
	tool := rego.Tool{Position: l.position(n)}
	kindOf := map[string]string{}
	keys := func(list *node, kind string) []string {
		return l.entries(list, kind, func(key string) (string, error) {
			folded := jsontree.Fold(key)
			if other := kindOf[folded]; other != "" && other != kind {
				return "", errors.New("it is listed under " + other + " too, and a key holds one kind")
			}
			kindOf[folded] = kind
			return argumentKey(key)
		})
	}
	for field, value := range l.fields(n, "a tool entry", toolFields, 1) {
		switch field {
		case "tool":
			tool.Pattern = l.pattern(value, field, toolPattern)
		case "paths":
			tool.Paths = keys(value, field)
		case "urls":
			tool.URLs = keys(value, field)
		case "commands":
			tool.Commands = keys(value, field)
		case "path_base":
			tool.PathBase, _ = l.entry(value, field, resource.PathBase)
		default:
			l.toolFlowField(&tool.ToolFlow, field, value)
		}
	}
	return tool
}
