package bearer

import (
	"encoding/json"
	"fmt"
)

// maxDepth bounds how far a dotted name reaches into the claims.
const maxDepth = 8

// Claims is the body of a token.
type Claims map[string]any

// Find returns the claim with this name, or else the nested one that the name spells with dots.
// A step may contain dots itself, as in "kubernetes.io.namespace".
func (c Claims) Find(name string) (value any, found bool) { return find(c, name, maxDepth) }

func find(object map[string]any, name string, depth int) (any, bool) {
	if value, ok := object[name]; ok || depth == 0 {
		return value, ok
	}
	for at := len(name) - 1; at > 0; at-- {
		if inner, ok := object[name[:at]].(map[string]any); ok && name[at] == '.' {
			if value, ok := find(inner, name[at+1:], depth-1); ok {
				return value, true
			}
		}
	}
	return nil, false
}

// Text returns a claim that is a string, and else "".
func (c Claims) Text(name string) string {
	value, _ := c.Find(name)
	text, _ := value.(string)
	return text
}

// Values returns a claim as text: one value for a string, number or boolean, and each of these in a list.
func (c Claims) Values(name string) (texts []string) {
	value, _ := c.Find(name)
	list, ok := value.([]any)
	if !ok {
		list = []any{value}
	}
	for _, element := range list {
		switch element.(type) {
		case string, json.Number, bool:
			texts = append(texts, fmt.Sprint(element))
		}
	}
	return texts
}
