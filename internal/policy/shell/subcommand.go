package shell

import (
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell/programs"
)

// subcommand moves on to the entry that a word selects, and reports whether the word is used up.
func (inv *invocation) subcommand(word value) bool {
	if !word.exact() {
		inv.refuseUnknown(word, "names a subcommand")
	}
	child := inv.child(word.text)
	named := child != nil && !strings.ContainsAny(word.text, "* ")
	if !named {
		child = inv.child("*")
	}
	if child == nil {
		inv.refuseWord(word.text, "is not a described subcommand of "+inv.name+"; use a common one, or describe it in programs.yaml")
		child = &programs.Program{Operands: &programs.Operands{Repeated: programs.Word}}
		inv.marks[programs.Lenient] = true
	}
	if named {
		name := word.text
		if child.Has(programs.Synonyms) {
			name = child.Name[strings.LastIndexByte(child.Name, ' ')+1:]
		}
		inv.name += " " + name
		inv.run.Command = append(inv.run.Command, name)
		inv.run.Operands = append(inv.run.Operands, name)
	} else {
		// Nothing is found under this name, so the word cannot be tried again and again.
		inv.name += " …"
	}
	if inv.description.Has(programs.Shared) {
		inv.parents = append(inv.parents, inv.description)
	} else {
		inv.given = nil
	}
	inv.description = child
	inv.take(child.Does)
	return named
}

// child finds a subcommand under the name that the program was called by, or else under its first name.
func (inv *invocation) child(word string) *programs.Program {
	if child := inv.Programs.Lookup(inv.name + " " + word); child != nil || strings.Contains(inv.name, " ") {
		return child
	}
	return inv.Programs.Lookup(inv.description.Name + " " + word)
}
