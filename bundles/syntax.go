package bundles

import (
	"github.com/open-policy-agent/opa/v1/ast"
	opabundle "github.com/open-policy-agent/opa/v1/bundle"
)

// syntax is what a manifest says of the versions of its Rego files.
type syntax struct {
	oldByDefault bool
	// byPattern is file_rego_versions. OPA's own code matches its patterns.
	byPattern map[string]int
}

// readSyntax takes any version but 0 for 1. A file that needs the old syntax then gets an error that says what to set.
func readSyntax(manifest *node) syntax {
	isOld := func(version *node) bool { return version != nil && version.Kind == scalar && version.Value == "0" }
	s := syntax{oldByDefault: isOld(member(manifest, "rego_version")), byPattern: map[string]int{}}
	for pattern, version := range members(member(manifest, "file_rego_versions")) {
		s.byPattern[pattern.Value] = 1
		if isOld(version) {
			s.byPattern[pattern.Value] = 0
		}
	}
	return s
}

// oldAmong returns the modules that are declared as version 0.
func (s syntax) oldAmong(modules map[string]string) map[string]bool {
	manifest := &opabundle.Manifest{FileRegoVersions: s.byPattern}
	old := map[string]bool{}
	for path := range modules {
		isOld := s.oldByDefault
		// OPA's names for a file start with a slash or not, depending on how the bundle was packed.
		for _, name := range []string{path, "/" + path} {
			if version, err := manifest.RegoVersionForFile(name); err == nil && version != ast.RegoUndefined {
				isOld = version == ast.RegoV0
			}
		}
		if isOld {
			old[path] = true
		}
	}
	return old
}
