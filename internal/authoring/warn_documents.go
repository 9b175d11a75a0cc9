package authoring

import (
	"encoding/json"
	"path"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/seal-pdp/seal-pdp/bundles"
	"github.com/seal-pdp/seal-pdp/internal/base/yamltree"
	"github.com/seal-pdp/seal-pdp/rego"
)

// entryLines holds the capabilities and tool entries as they are written, since the loader keeps only their first line.
type entryLines map[rego.Position]*yaml.Node

// of returns the position of a list's element, or failing that the position given.
func (e entryLines) of(at rego.Position, field string, index int) rego.Position {
	for key, value := range yamltree.Members(e[at]) {
		if key.Value != field {
			continue
		}
		at.Line = key.Line
		if value.Kind == yaml.SequenceNode && index < len(value.Content) {
			at.Line = value.Content[index].Line
		}
	}
	return at
}

var (
	limitFields = []string{"calls", "per_seconds", "max_response_size", "max_concurrent", "ttl_seconds", "max_age_seconds", "total"}
	// identityTexts are the fields of an identity that are read as text. Its format reads the others as data.
	identityTexts   = []string{"format", "subject", "context", "public_key", "tenant_id", "description"}
	workloadPattern = []string{"subject", "certificate", "workload_id"}
)

// checkDocuments reads the bundle's YAML and JSON again, to find mistakes that loading hides.
func (w *warnings) checkDocuments(bundle *bundles.Bundle) entryLines {
	lines := entryLines{}
	for name, text := range bundle.Texts() {
		extension := strings.ToLower(path.Ext(name))
		folder, _, _ := strings.Cut(name, "/")
		isData := path.Base(name) == "data"+extension && folder != "contexts" && folder != "identities"
		if extension == ".rego" || isData && json.Valid(text) {
			continue
		}
		for _, root := range new(yamltree.Reader).Read(name, text) {
			switch {
			case name == ".manifest":
				w.checkManifest(name, root)
			case isData:
				w.checkData(name, "", root)
			default:
				w.checkSettings(name, root, lines)
			}
		}
	}
	return lines
}

// checkManifest finds a version of Rego that does not exist, which the loader takes for 1.
func (w *warnings) checkManifest(file string, manifest *yaml.Node) {
	check := func(version *yaml.Node) {
		if !yamltree.IsNull(version) && version.Value != "0" && version.Value != "1" {
			w.add(rego.Position{File: file, Line: version.Line}, "rego_version",
				"%.40q is no version of Rego, and is read as 1; write the number 0 for the old syntax, or 1", version.Value)
		}
	}
	for key, value := range yamltree.Members(manifest) {
		switch key.Value {
		case "rego_version":
			check(value)
		case "file_rego_versions":
			for _, version := range yamltree.Members(value) {
				check(version)
			}
		}
	}
}

// checkSettings walks a file whose fields pdp itself reads.
func (w *warnings) checkSettings(file string, n *yaml.Node, lines entryLines) {
	if n.Kind == yaml.SequenceNode {
		for _, element := range n.Content {
			w.checkSettings(file, element, lines)
		}
	}
	for key, value := range yamltree.Members(n) {
		at := rego.Position{File: file, Line: value.Line}
		switch name := key.Value; {
		case strings.HasPrefix(name, "x-"):
		case name == "tool_pattern", name == "tool":
			lines[rego.Position{File: file, Line: n.Line}] = n
		case strings.HasPrefix(file, "identities/") && !slices.Contains(identityTexts, name):
			w.checkData(file, name, value)
		case slices.Contains(limitFields, name):
			w.checkLimit(at, value)
		case file == "attestation.yaml" && slices.Contains(workloadPattern, name):
			w.misspelt(at, name, value.Value, firstMistake(value.Value, namePatternSpellings))
		case file == "attestation.yaml" && name == "claims":
			for claim, pattern := range yamltree.Members(value) {
				at.Line = pattern.Line
				w.misspelt(at, "the claim "+claim.Value, pattern.Value, firstMistake(pattern.Value, namePatternSpellings))
			}
		case file == "attestation.yaml" && name == "allowed_tool_patterns":
			for _, pattern := range value.Content {
				at.Line = pattern.Line
				w.misspelt(at, name+" entry", pattern.Value, toolPatternMistake(pattern.Value))
			}
		default:
			w.checkSettings(file, value, lines)
		}
	}
}

// checkData walks values whose types YAML decides. Name is the key above them.
func (w *warnings) checkData(file, name string, n *yaml.Node) {
	at := rego.Position{File: file, Line: n.Line}
	switch n.Kind {
	case yaml.SequenceNode:
		for _, element := range n.Content {
			w.checkData(file, name, element)
		}
	case yaml.MappingNode:
		previous := &yaml.Node{}
		for key, value := range yamltree.Members(n) {
			w.checkSplitNumber(file, previous, key, value)
			w.checkData(file, key.Value, value)
			previous = value
		}
	default:
		w.checkNumber(at, name, n)
		// In quotes the character may be an escape, as a test of such a call writes it.
		if n.Style == 0 && n.Column > 0 && !strings.Contains(n.Value, " ") {
			w.misspelt(at, "the text", n.Value, invisibleMistake(strings.ReplaceAll(n.Value, "\n", " ")))
		}
	}
}
