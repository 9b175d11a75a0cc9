package bundles

import (
	"encoding/json"
	"path"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/base/yamltree"
)

var sealKeys = []string{"contexts", "tools", "identities", "attestation", "programs"}

// dataDocument mounts a data file at the path of its folder, as OPA does.
func (l *loader) dataDocument(n *node) {
	if folder := path.Dir(l.file); folder != "." {
		for _, name := range slices.Backward(strings.Split(folder, "/")) {
			key := &node{Kind: scalar, Tag: "!!str", Value: name, Line: n.Line}
			n = &node{Kind: mapping, Content: []*node{key, n}, Line: n.Line}
		}
	}
	if !l.is(n, mapping, "the data at the top of a bundle") {
		return
	}
	for key, value := range members(n) {
		if key.Value == "seal" {
			l.sealData(value)
		} else {
			l.mergeData(l.source.Data, "data", key, value)
		}
	}
}

// sealData reads our part of the data in OPA's layout.
func (l *loader) sealData(n *node) {
	for field, value := range l.fields(n, "data.seal", sealKeys, 0) {
		switch field {
		case "tools":
			l.tools(value)
		case "programs":
			l.keepPrograms(l.text(value, "data.seal.programs"), value.Line)
		case "identities":
			l.identityList(value)
		case "attestation":
			l.workloads(value)
		case "contexts":
			l.hasContexts = true
			if l.is(value, mapping, "data.seal.contexts, which holds contexts by name,") {
				for name, context := range members(value) {
					l.context(context, l.label(name, "name"))
				}
			}
		}
	}
}

// mergeData adds one member to the object at prefix. Objects merge; nothing else may meet.
func (l *loader) mergeData(object map[string]any, prefix string, key, value *node) {
	existing, taken := object[key.Value]
	if !taken {
		object[key.Value] = l.dataValue(value, 0)
		return
	}
	name := prefix + "." + key.Value
	inner, isObject := existing.(map[string]any)
	if !isObject || value.Kind != mapping {
		l.fail(key, "%.200q is already set by another data file or document", name)
		return
	}
	for innerKey, innerValue := range members(value) {
		l.mergeData(inner, name, innerKey, innerValue)
	}
}

// dataValue converts to what encoding/json would give, with numbers kept exact.
func (l *loader) dataValue(n *node, depth int) any {
	switch {
	case depth > yamltree.MaxNesting: // Aliases can nest deeper than any text does.
		l.fail(n, "values are nested more than %d deep", yamltree.MaxNesting)
		return nil
	case isNull(n):
		return nil
	case n.Kind == mapping:
		object := make(map[string]any, len(n.Content)/2)
		for key, value := range members(n) {
			object[key.Value] = l.dataValue(value, depth+1)
		}
		return object
	case n.Kind == sequence:
		list := make([]any, len(n.Content))
		for i, element := range n.Content {
			list[i] = l.dataValue(element, depth+1)
		}
		return list
	case n.Tag == "!!bool":
		return strings.EqualFold(n.Value, "true")
	case n.Tag == "!!int", n.Tag == "!!float":
		return l.dataNumber(n)
	default:
		return n.Value
	}
}

func (l *loader) dataNumber(n *node) any {
	if spelt, err := json.Marshal(json.Number(n.Value)); err == nil {
		return json.Number(spelt)
	}
	// YAML has spellings that JSON lacks, such as 0x10 and 1_000.
	var number float64
	if n.Decode(&number) == nil {
		var exact any = number
		if whole := int64(0); n.Tag == "!!int" && n.Decode(&whole) == nil {
			exact = whole
		}
		if spelt, err := json.Marshal(exact); err == nil {
			return json.Number(spelt)
		}
	}
	l.fail(n, "%s is not a number that JSON can hold", describe(n))
	return nil
}
