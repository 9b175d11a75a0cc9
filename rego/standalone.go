package rego

import (
	"fmt"
	"strings"

	"github.com/open-policy-agent/opa/v1/ast"
)

// Library is the package's [Library], with the file that joins this bundle's rules to it.
//
// Internal: for pdp's own commands.
func (p *Policy) Library() map[string]string {
	texts := Library()
	texts[authoredFile] = p.authored.module()
	return texts
}

// Standalone returns, by path, what stock OPA needs to evaluate the bundle:
// its modules that are not tests, and this version of the library.
//
// Internal: for pdp's own commands.
func (p *Policy) Standalone() (map[string]string, error) {
	all := p.Outline().Modules
	for path, text := range p.Library() {
		path = "library/" + path
		if _, taken := all[path]; taken {
			return nil, fmt.Errorf("%s: the library's copy needs this path; rename the file", path)
		}
		all[path] = text
	}
	return all, nil
}

var globQuoter = strings.NewReplacer(`\`, `\\`, "*", `\*`, "?", `\?`, "[", `\[`, "]", `\]`, "{", `\{`, "}", `\}`)

// Manifest returns the members of OPA's manifest that say which syntax each of these files has.
//
// Internal: for pdp's own commands.
func (p *Policy) Manifest(files map[string]string) map[string]any {
	old := map[string]int{}
	for path := range p.source.OldSyntax {
		module, err := p.source.Parse(path)
		if err == nil && module.RegoVersionSpan().Max() == ast.RegoV0 && files[path] == p.source.Modules[path] {
			old["/"+globQuoter.Replace(path)] = 0
		}
	}
	manifest := map[string]any{"rego_version": 1}
	if len(old) > 0 {
		manifest["file_rego_versions"] = old
	}
	return manifest
}
