package bundles

import (
	"encoding/json"

	"github.com/seal-pdp/seal-pdp/rego"
)

// archiveFormat is the version of what [Bundle.Build] writes.
const archiveFormat = 1

// stamp is metadata.pdp in the manifest of a built bundle.
type stamp struct {
	Version int `json:"version"`
	// Contexts and Tools lead back to the author's files, which the archive does not hold.
	Contexts map[string]origin `json:"contexts,omitempty"`
	Tools    origin            `json:"tools,omitzero"`
}

// origin is a list of positions in one file.
type origin struct {
	File  string `json:"file"`
	Lines []int  `json:"lines"`
}

// manifest takes the revision, the Rego versions and the metadata from OPA's manifest, whose other fields are OPA's business.
func (l *loader) manifest(document *node) {
	if !l.is(document, mapping, "the manifest") {
		return
	}
	if revision := member(document, "revision"); !isNull(revision) && (revision.Kind != scalar || revision.Value != "") {
		l.revision = l.label(revision, "revision")
	}
	l.syntax = readSyntax(document)
	metadata := member(document, "metadata")
	if isNull(metadata) {
		return
	}
	l.metadata, _ = l.dataValue(metadata, 0).(map[string]any)
	ours := member(metadata, "pdp")
	if ours == nil {
		return
	}
	text, err := json.Marshal(l.metadata["pdp"])
	if err == nil {
		err = json.Unmarshal(text, &l.stamp)
	}
	if l.stamp.Version > archiveFormat {
		l.fail(ours, "the bundle has format version %d, and this pdp reads up to version %d; use a newer pdp", l.stamp.Version, archiveFormat)
		l.tooNew = true
	} else if err != nil || l.stamp.Version < 1 {
		l.fail(ours, "metadata.pdp is not as `pdp bundle build` writes it")
	}
}

func contextPositions(context *rego.Context) []*rego.Position {
	all := []*rego.Position{&context.Position}
	for i := range context.DenyList {
		all = append(all, &context.DenyList[i].Position)
	}
	for i := range context.Capabilities {
		all = append(all, &context.Capabilities[i].Position)
	}
	return all
}

func toolPositions(tools []rego.Tool) (all []*rego.Position) {
	for i := range tools {
		all = append(all, &tools[i].Position)
	}
	return all
}

func originOf(positions []*rego.Position) (o origin) {
	for _, position := range positions {
		o.File, o.Lines = position.File, append(o.Lines, position.Line)
	}
	return o
}

func (o origin) restore(positions []*rego.Position) {
	if len(o.Lines) != len(positions) {
		return // The data was edited after the build.
	}
	for i, position := range positions {
		*position = rego.Position{File: o.File, Line: o.Lines[i]}
	}
}

func (s stamp) restorePositions(source rego.Source) {
	for i := range source.Contexts {
		if o, known := s.Contexts[source.Contexts[i].Name]; known {
			o.restore(contextPositions(&source.Contexts[i]))
		}
	}
	s.Tools.restore(toolPositions(source.Tools))
}
