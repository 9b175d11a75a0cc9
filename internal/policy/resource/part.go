package resource

import "github.com/seal-pdp/seal-pdp/internal/policy/shell"

// Basis says why a part is only possible. Such a part meets the deny list and nothing else.
type Basis string

// The bases of a possible part.
const (
	// Named is for a word that unknown code may take for a file.
	Named Basis = "named"
	// Unseen is for a file that could lie below a folder, where there is no disk to look at.
	Unseen Basis = "unseen"
	// Found is for a file that does lie below a folder.
	Found Basis = "found"
	// TooMany is for a file that could lie below a folder with too many files to look at.
	TooMany Basis = "too_many"
)

// Part describes facts that are one of the calls which another call amounts to.
type Part struct {
	// Tool is what the part is judged as, and Origin the tool of the whole call.
	Tool, Origin string
	// Basis is empty for what the call is known to do.
	Basis Basis
	// Effect has no Kind where the part cannot be read.
	Effect shell.Effect
	// ProgramNames are other names under which an allowlist may have a program's file.
	ProgramNames []string
	// HasSubcommand is set when the first of the effect's operands is a subcommand.
	HasSubcommand bool
}

// OfAddress returns the facts of a web effect. One with no host has none.
func OfAddress(effect shell.Effect) Facts {
	s := search{keys: &Keys{}}
	key, text := resourceKey{name: "command", kind: URL}, effect.URL
	if text == "" {
		key.bareHost = true
		text = effect.Host
	}
	if text != "" {
		s.note(key, s.readText(key, text, nil))
	}
	return s.Facts
}
