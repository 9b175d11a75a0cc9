// Package builtin lists the envelope formats beside SEAL.
package builtin

import (
	"fmt"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/format"
	basilverifier "github.com/seal-pdp/seal-pdp/internal/format/basil/verifier"
	sigilumverifier "github.com/seal-pdp/seal-pdp/internal/format/sigilum/verifier"
	vpeverifier "github.com/seal-pdp/seal-pdp/internal/format/vpe/verifier"
)

// All has the definition of each format.
var All = []*format.Definition{
	vpeverifier.Definition,
	sigilumverifier.Definition,
	basilverifier.Definition,
}

// Find returns the format with this name, or nil. SEAL has no Definition.
func Find(name string) *format.Definition {
	for _, definition := range All {
		if definition.Name == name {
			return definition
		}
	}
	return nil
}

// Names returns the name of every format, SEAL's first.
func Names() []string {
	names := []string{format.SEAL}
	for _, definition := range All {
		names = append(names, definition.Name)
	}
	return names
}

// Check refuses a name that is no format's.
func Check(name string) error {
	if names := Names(); !slices.Contains(names, name) {
		return fmt.Errorf("the format %.80q is unknown; there are: %s", name, strings.Join(names, ", "))
	}
	return nil
}
