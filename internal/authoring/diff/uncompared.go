package diff

import (
	"encoding/json"
	"fmt"
	"iter"
	"path"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/seal-pdp/seal-pdp/internal/base/yamltree"
	"github.com/seal-pdp/seal-pdp/rego"
)

// These list what this package compares. A change to anything else is unproven, so a new field or file is never "no change".
var (
	comparedFiles            = []string{"tools.yaml", attestationFile.File}
	comparedFolders          = []string{"contexts", "identities"}
	comparedContextFields    = []string{"name", "description", "tenant_id", "deny_list", "capabilities", "otherwise", "flow", "mask_secrets"}
	comparedCapabilityFields = []string{
		"tool_pattern", "description", "path_allowlist", "domain_allowlist", "command_allowlist", "subcommand_allowlist",
		"rate_limit", "max_response_size", "max_concurrent", "require_approval", "inspect_commands", "require_approval_for", "budget",
	}
)

const manifestFile = ".manifest"

// uncomparedChanges reports the files, settings of the manifest and parts of the source that nothing else looks at.
func (p *Pair) uncomparedChanges() (changes []Change) {
	add := func(file, what, how string) {
		if how != "" {
			message := fmt.Sprintf("%s is %s, and pdp diff cannot tell what that allows", what, how)
			changes = append(changes, Change{Effect: Unproven, Position: rego.Position{File: file}, Message: message})
		}
	}
	wasFiles, wasSettings := uncompared(p.before.Texts())
	isFiles, isSettings := uncompared(p.after.Texts())
	for _, name := range sortedKeys(wasFiles, isFiles) {
		add(name, "the file", howChanged(wasFiles, isFiles, name))
	}
	for _, name := range sortedKeys(wasSettings, isSettings) {
		add(manifestFile, fmt.Sprintf("the setting %q", name), howChanged(wasSettings, isSettings, name))
	}
	if len(changes) == 0 && !sameJSON(p.before.remainder(), p.after.remainder()) {
		add("", "another part of the policy", "changed")
	}
	return changes
}

// remainder is all of the source that is not compared piece by piece. An archive holds such parts in its data.
func (s *side) remainder() rego.Source {
	source := s.Policy.Source()
	source.Contexts = nil
	source.Tools = nil
	source.Modules = nil
	source.Data = nil
	// The syntax of a test decides nothing, and that of a rule follows from the manifest, which is compared.
	source.OldSyntax = nil
	return source
}

func uncompared(texts iter.Seq2[string, []byte]) (files map[string]string, settings map[string]any) {
	files = map[string]string{}
	for name, text := range texts {
		folder, _, _ := strings.Cut(name, "/")
		extension := strings.ToLower(path.Ext(name))
		switch {
		case name == manifestFile:
			settings = manifestSettings(text)
		case extension == ".rego", path.Base(name) == "data"+extension:
		case !slices.Contains(comparedFiles, name) && !slices.Contains(comparedFolders, folder):
			files[name] = string(text)
		}
	}
	return files, settings
}

// manifestSettings leaves out the labels, which no verdict depends on, and settings that state a default.
func manifestSettings(text []byte) map[string]any {
	settings := map[string]any{}
	for _, root := range new(yamltree.Reader).Read(manifestFile, text) {
		for key, value := range yamltree.Members(root) {
			settings[key.Value] = plain(value)
		}
	}
	delete(settings, "revision")
	delete(settings, "metadata")
	for name, usual := range map[string]any{"rego_version": "1", "roots": []string{""}} {
		if sameJSON(settings[name], usual) {
			delete(settings, name)
		}
	}
	return settings
}

// plain is a value without its lines and its spelling as YAML or JSON.
func plain(n *yaml.Node) any {
	if n.Kind == yaml.ScalarNode {
		return n.Value
	}
	children := make([]any, len(n.Content))
	for i, child := range n.Content {
		children[i] = plain(child)
	}
	return children
}

// uncomparedFields names the fields of a context, or of its capabilities, that differ and that nothing compares.
func uncomparedFields(before, after *rego.Context) []string {
	was, is := otherFields(before), otherFields(after)
	return slices.DeleteFunc(sortedKeys(was, is), func(field string) bool { return howChanged(was, is, field) == "" })
}

// otherFields gives, for a field of capabilities, each capability that has it: the rest of one says what the field applies to.
func otherFields(context *rego.Context) map[string]any {
	fields := fieldsBeyond(context, comparedContextFields...)
	for _, c := range context.Capabilities {
		for field := range fieldsBeyond(c, comparedCapabilityFields...) {
			holders, _ := fields[field].([]any)
			fields[field] = append(holders, fieldsBeyond(c, "description", "budget"))
		}
	}
	return fields
}

// fieldsBeyond returns the JSON members of value, but for the known ones.
func fieldsBeyond(value any, known ...string) map[string]any {
	fields := map[string]any{}
	text, _ := json.Marshal(value) // The parts of a policy are all JSON objects.
	_ = json.Unmarshal(text, &fields)
	for _, name := range known {
		delete(fields, name)
	}
	return fields
}
