package bundles

import (
	"iter"

	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
)

// Texts yields the name and decoded text of each file that makes up the policy, in order of name.
// The caller must not change them.
//
// Internal: for pdp's own commands.
func (b *Bundle) Texts() iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		if b.files == nil {
			return
		}
		for _, name := range b.files.names() {
			if role := roleOf(name); role == strayFile || role == signatureFile {
				continue
			}
			text, err := textfile.Decode(b.files.content[name])
			if err == nil && !yield(name, text) {
				return
			}
		}
	}
}
