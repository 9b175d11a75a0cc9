package rego

import (
	"embed"
	"io/fs"
	"strings"
	"sync"

	"github.com/open-policy-agent/opa/v1/ast"

	"github.com/seal-pdp/seal-pdp/internal/policy/dialect"
)

//go:embed library
var libraryFiles embed.FS

var sealRef, libraryRef, rulesRef = dialect.Seal, dialect.Library, dialect.Rules

// libraryPrefix marks the library's modules with a name that no file of a bundle can have.
const libraryPrefix = "/pdp/"

// Library returns the text of the Rego library, without its tests, by paths such as seal/authz/authz.rego.
//
// Internal: for pdp's own commands.
func Library() map[string]string {
	texts := map[string]string{}
	// Embedded files are always readable.
	_ = fs.WalkDir(libraryFiles, ".", func(path string, _ fs.DirEntry, _ error) error {
		if strings.HasSuffix(path, ".rego") && !strings.HasSuffix(path, "_test.rego") {
			text, _ := libraryFiles.ReadFile(path)
			texts[strings.TrimPrefix(path, "library/")] = string(text)
		}
		return nil
	})
	return texts
}

// libraryModules is the library, parsed. The compiler copies what it is given.
var libraryModules = sync.OnceValues(func() (modules map[string]*ast.Module, err error) {
	modules = map[string]*ast.Module{}
	for path, text := range Library() {
		path = libraryPrefix + "library/" + path
		modules[path], err = ast.ParseModule(path, text)
		if err != nil {
			return nil, err
		}
	}
	return modules, nil
})
