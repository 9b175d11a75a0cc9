// Package yamltree reads the YAML and JSON that people write into one kind of tree, with lines.
package yamltree

import (
	"encoding/json"
	"fmt"
	"iter"
	"path"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"
)

type node = yaml.Node

const (
	scalar   = yaml.ScalarNode
	sequence = yaml.SequenceNode
	mapping  = yaml.MappingNode

	// MaxNesting bounds the depth of values as they are written.
	MaxNesting = 128
	// These bound what aliases may add to a Reader's files: keys and values, and the bytes of their text.
	maxAliasedValues = 1_000_000
	maxAliasedText   = 64 << 20
)

// Reader reads files that belong together, and share one bound on what their aliases may add.
type Reader struct {
	// Fail hears of each fault. Without it, faults are passed over.
	Fail    func(line int, format string, args ...any)
	aliased size
	// reparsed counts the bytes that were parsed again to find the lines of syntax errors.
	reparsed int
}

func (r *Reader) report(line int, format string, args ...any) {
	if r.Fail != nil {
		r.Fail(line, format, args...)
	}
}

// Read parses a file's decoded text. The trees have no aliases, merge keys or repeated keys left,
// and blank documents are dropped.
func (r *Reader) Read(name string, text []byte) []*yaml.Node {
	var roots []*node
	// YAML parsers refuse some JSON, such as tabs and surrogate pairs, so JSON is read as JSON under any name.
	if json.Valid(text) || strings.EqualFold(path.Ext(name), ".json") {
		roots = r.parseJSON(text)
	} else {
		roots = r.parseYAML(text)
	}
	e := expander{Reader: r, sizes: map[*node]size{}}
	return slices.DeleteFunc(roots, func(root *node) bool {
		_, ok := e.expand(root, 0)
		return !ok || IsNull(root)
	})
}

// IsNull reports whether a value is absent or null.
func IsNull(n *yaml.Node) bool { return n == nil || n.Kind == scalar && n.Tag == "!!null" }

// Members yields the keys and values of a mapping, and nothing for any other node.
func Members(n *yaml.Node) iter.Seq2[*yaml.Node, *yaml.Node] {
	return func(yield func(key, value *yaml.Node) bool) {
		if n == nil || n.Kind != mapping {
			return
		}
		for i := 0; i+1 < len(n.Content) && yield(n.Content[i], n.Content[i+1]); {
			i += 2
		}
	}
}

// KindNames has the words for each kind of value.
var KindNames = map[yaml.Kind]string{scalar: "text", sequence: "a list", mapping: "a mapping"}

// Describe puts a value into a few words, for a message.
func Describe(n *yaml.Node) string {
	switch {
	case IsNull(n):
		return "null"
	case n.Kind != scalar:
		return KindNames[n.Kind]
	case n.Tag == "!!str":
		return fmt.Sprintf("%.80q", n.Value)
	default:
		return fmt.Sprintf("%.80s", n.Value)
	}
}

// Bool reads true or false in any of YAML's spellings, quoted or not.
func Bool(n *yaml.Node) (value, ok bool) {
	word := strings.ToLower(n.Value)
	value = slices.Contains([]string{"true", "yes", "on"}, word)
	return value, value || slices.Contains([]string{"false", "no", "off"}, word)
}
