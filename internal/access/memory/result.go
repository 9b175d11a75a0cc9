package memory

import (
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// readResult reads all of a trusted result, or else its trusted fields.
func (c *collector) readResult(body string, trusted bool, fields []string) {
	eachPayload(body, func(text string, value jsontree.Value) {
		switch {
		case !trusted:
			c.readTrustedFields(value, fields)
		case value.IsSet():
			c.readValue(value)
		default:
			c.readField(text)
		}
	})
}

func (c *collector) readValue(value jsontree.Value) {
	if c.isFull() {
		return
	}
	switch value.Kind() {
	case jsontree.Number:
		c.readField(value.Raw())
	case jsontree.String:
		c.readField(value.Text())
	case jsontree.Array:
		for element := range value.Elements() {
			c.readValue(element)
		}
	case jsontree.Object:
		for key, member := range value.Members() {
			c.readText(key, &c.prose, &c.proseLeft)
			c.readValue(member)
		}
	}
}

// readTrustedFields never looks into a string, where a stranger could write JSON with a field of the same name.
func (c *collector) readTrustedFields(value jsontree.Value, fields []string) {
	for element := range value.Elements() {
		c.readTrustedFields(element, fields)
	}
	for key, member := range value.Members() {
		if slices.Contains(fields, key) {
			c.readValue(member)
		} else {
			c.readTrustedFields(member, fields)
		}
	}
}

// payloadFunc takes something that a tool said: JSON, or text where value is absent.
type payloadFunc func(text string, value jsontree.Value)

// eachPayload visits what a tool said, without the members that JSON-RPC and MCP put around it.
// Those must not vouch: the agent chooses a response's id.
func eachPayload(body string, visit payloadFunc) {
	root, isJSON := parseContainer(body)
	if !isJSON {
		visitText(unquoted(body), visit)
		return
	}
	if root.Get("jsonrpc").IsSet() {
		visit("", root.Get("error").Get("message"))
		visit("", root.Get("error").Get("data"))
		root = root.Get("result")
	}
	switch {
	case isContent(root):
		visitContent(root, visit)
	case isContent(root.Get("content")), root.Get("structuredContent").IsSet():
		visitContent(root.Get("content"), visit)
		visit("", root.Get("structuredContent"))
	case allHave(root.Get("contents"), "uri"):
		visitContent(root.Get("contents"), visit)
	default:
		visit("", root)
	}
}

// unquoted returns the content of a body that is one JSON string, and any other body as it is.
func unquoted(body string) string {
	if !strings.HasPrefix(body, `"`) {
		return body
	}
	value, err := jsontree.Parse(body)
	if err != nil {
		return body
	}
	return value.Text()
}

// contentMembers are the members that each type of MCP content block must have.
var contentMembers = map[string]string{
	"text": "text", "image": "data", "audio": "data", "resource": "resource", "resource_link": "uri",
}

// isContent reports whether a value is a list of MCP content blocks, and not a tool's own list of things with a type.
func isContent(list jsontree.Value) bool {
	for block := range list.Elements() {
		needed, known := contentMembers[block.Get("type").Text()]
		if !known || !block.Get(needed).IsSet() {
			return false
		}
		for key := range block.Members() {
			if needed == "text" && !slices.Contains([]string{"type", "text", "annotations", "_meta"}, key) {
				return false
			}
		}
	}
	return list.Kind() == jsontree.Array && !list.IsEmpty()
}

func allHave(list jsontree.Value, key string) bool {
	for element := range list.Elements() {
		if !element.Get(key).IsSet() {
			return false
		}
	}
	return list.Kind() == jsontree.Array && !list.IsEmpty()
}

func visitContent(blocks jsontree.Value, visit payloadFunc) {
	for block := range blocks.Elements() {
		if block.Get("resource").IsSet() {
			block = block.Get("resource")
		}
		visitText(block.Get("text").Text(), visit)
		visit("", block.Get("uri"))
	}
}

func visitText(text string, visit payloadFunc) {
	value, isJSON := parseContainer(text)
	if isJSON {
		visit("", value)
	} else {
		visit(text, jsontree.Value{})
	}
}
