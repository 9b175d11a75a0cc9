package yamltree

import (
	"strings"

	"go.yaml.in/yaml/v3"
)

// size measures a value as it would be written out.
type size struct{ values, text int }

func (s size) plus(other size) size { return size{s.values + other.values, s.text + other.text} }

// expander resolves aliases and merge keys in place. An alias comes to share its anchor's nodes.
type expander struct {
	*Reader
	// sizes has the full size of each anchored node that is finished.
	sizes map[*node]size
}

func (e expander) fail(n *node, format string, args ...any) { e.report(n.Line, format, args...) }

// expand returns the size that n would have written out, and false if n is beyond use.
func (e expander) expand(n *node, depth int) (total size, ok bool) {
	if depth > MaxNesting {
		e.fail(n, "values are nested more than %d deep", MaxNesting)
		return size{}, false
	}
	if n.Kind == yaml.AliasNode {
		return e.resolve(n)
	}
	if n.Style&yaml.TaggedStyle != 0 && !strings.HasPrefix(n.Tag, "!!") {
		e.fail(n, "the YAML tag %.80q means nothing here; put quotes around text that starts with !", n.Tag)
	}
	total = size{1, len(n.Value)}
	for _, child := range n.Content {
		childSize, ok := e.expand(child, depth+1)
		if !ok {
			return size{}, false
		}
		total = total.plus(childSize)
	}
	if n.Kind == mapping {
		e.flatten(n)
	}
	if n.Anchor != "" {
		e.sizes[n] = total
	}
	return total, true
}

func (e expander) resolve(alias *node) (total size, ok bool) {
	total, finished := e.sizes[alias.Alias]
	if !finished {
		e.fail(alias, "the alias *%.80s refers to a value that holds it, or to a broken one", alias.Value)
		return size{}, false
	}
	e.aliased = e.aliased.plus(total)
	if e.aliased.values > maxAliasedValues || e.aliased.text > maxAliasedText {
		e.aliased = size{maxAliasedValues, maxAliasedText}
		e.fail(alias, "aliases add more than %d keys and values, or %d MiB of text", maxAliasedValues, maxAliasedText>>20)
		return size{}, false
	}
	line := alias.Line
	*alias = *alias.Alias
	alias.Line = line
	return total, true
}

// flatten refuses repeated keys and applies merge keys: a mapping's own keys win, then earlier sources.
func (e expander) flatten(n *node) {
	seen := make(map[string]int, len(n.Content)/2)
	kept := n.Content[:0]
	var sources []*node
	for key, value := range Members(n) {
		first, repeated := seen[key.Value]
		switch {
		case key.Kind != scalar:
			e.fail(key, "a key must be text, not %s", Describe(key))
			continue
		case repeated:
			e.fail(key, "%.80q is given twice; the first is on line %d", key.Value, first)
			continue
		case key.Tag != "!!merge":
			kept = append(kept, key, value)
		case value.Kind == sequence:
			sources = value.Content
		default:
			sources = []*node{value}
		}
		seen[key.Value] = key.Line
	}
	for _, source := range sources {
		if source.Kind != mapping {
			e.fail(source, "what << merges must be a mapping, not %s", Describe(source))
			continue
		}
		for key, value := range Members(source) {
			if _, overridden := seen[key.Value]; !overridden {
				seen[key.Value] = key.Line
				kept = append(kept, key, value)
			}
		}
	}
	n.Content = kept
}
