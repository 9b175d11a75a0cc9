package shell

import (
	"slices"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/programs"
)

// assignRoles applies the forms, and returns each operand in its role.
func (inv *invocation) assignRoles() []use {
	roles := inv.applyForms()
	if inv.marks[programs.NoFirst] && len(roles.First) > 0 {
		roles.First = roles.First[1:]
	}
	return inv.placed(inv.withDefaults(roles), roles)
}

// withDefaults returns the operands, with those that the program assumes when they are left out.
func (inv *invocation) withDefaults(roles programs.Operands) []value {
	words := inv.operands
	lists := roles.Repeated == programs.List || inv.marks[programs.Recursive]
	if len(words) == 0 && lists && slices.Equal(roles.First, []programs.Role{programs.Text}) {
		// A search such as fd needs no pattern.
		words = []value{{}}
	}
	if len(words) == len(roles.First) && lists && inv.description.Default != "" {
		words = append(slices.Clip(words), value{text: inv.description.Default})
	}
	if len(words) == 0 && len(roles.First) > 0 && defaultsToInput(roles.First[0]) && !inv.asksAbout {
		words = []value{{text: "-"}}
	}
	if len(words) == 0 && len(roles.First) > 0 && roles.First[0] == programs.Remote && !inv.asksAbout {
		words = []value{{text: "origin"}}
	}
	// Where the last role has no word of its own, as in ln -s target, the default stands in.
	if len(words) == 1 && len(roles.Last) == 1 && inv.description.Default != "" {
		words = append(slices.Clip(words), value{text: inv.description.Default})
	}
	return words
}

// placed returns each word in its role, and in any other that a glob could move it to.
func (inv *invocation) placed(words []value, roles programs.Operands) (uses []use) {
	shifted := len(inv.spilled) > 0
	for i, word := range words {
		role := roleAt(roles, i, len(words))
		if role == "" {
			inv.refuseWord(word.text, "is more than "+inv.name+" is known to take; leave it out")
			role = programs.Word
		}
		uses = append(uses, use{role: role, word: word, operand: i + 1})
		// After a word that may be several, this one could have any later role.
		shifted = shifted || word.many && i < len(roles.First)
		if shifted && i < len(roles.First) || word.many && role == roles.Repeated && i == len(words)-1 && len(roles.Last) > 0 {
			uses = append(uses, inv.inRoles(word, roles, i+1)...)
		}
		if word.many && i >= len(roles.First) && role != roles.Repeated && roles.Repeated != "" {
			uses = append(uses, use{role: roles.Repeated, word: word, operand: i + 1})
		}
	}
	for _, word := range inv.spilled {
		uses = append(uses, inv.inRoles(word, roles, 0)...)
	}
	return uses
}

func defaultsToInput(role programs.Role) bool {
	return role == programs.Script || role == programs.ShellScript || role == programs.Patch
}

// inRoles returns a word in every role from a place on.
func (inv *invocation) inRoles(word value, roles programs.Operands, from int) (uses []use) {
	for _, role := range slices.Concat(roles.First[min(from, len(roles.First)):], []programs.Role{roles.Repeated}, roles.Last) {
		if role == programs.Command {
			inv.refuseWord(word.text, "may become several words before the command; put it in double quotes")
		} else if role != "" {
			uses = append(uses, use{role: role, word: word, operand: from + 1})
		}
	}
	return uses
}

func roleAt(roles programs.Operands, at, count int) programs.Role {
	fromEnd := count - at
	switch {
	case at < len(roles.First):
		return roles.First[at]
	case fromEnd <= len(roles.Last):
		return roles.Last[len(roles.Last)-fromEnd]
	}
	return roles.Repeated
}

// applyForms takes what every matching form does, and returns the operands of the first that gives any.
func (inv *invocation) applyForms() programs.Operands {
	var roles *programs.Operands
	for _, form := range inv.description.Forms {
		if !inv.fits(form) {
			continue
		}
		inv.take(form.Does)
		if slices.Contains(form.Does.Marks, programs.Refused) {
			inv.refuseCall()
		}
		if roles == nil {
			roles = form.Operands
		}
	}
	if inv.description.Has(programs.Refused) {
		inv.refuseCall()
	}
	if roles == nil {
		roles = inv.description.Operands
	}
	switch {
	case roles != nil:
		return *roles
	case inv.marks[programs.Inert]:
		return programs.Operands{Repeated: programs.Text}
	}
	return programs.Operands{}
}

func (inv *invocation) refuseCall() {
	inv.refuseWord(inv.name, "used in this way runs other code or reaches files that it does not name; name each file and command")
}

func (inv *invocation) fits(form programs.Form) bool {
	isGiven := func(name string) bool { return slices.Contains(inv.given, name) }
	matches := func(word value) bool {
		return slices.ContainsFunc(form.Operand, func(pattern string) bool {
			return word.unknown && !word.number && mayStartLike(pattern, word.known()) ||
				inv.spend(len(word.text)) && disk.MatchName(pattern, word.text)
		})
	}
	return len(inv.operands) >= form.Count &&
		(len(form.With) == 0 || slices.ContainsFunc(form.With, isGiven)) &&
		!slices.ContainsFunc(form.Without, isGiven) &&
		(len(form.Operand) == 0 || slices.ContainsFunc(inv.operands, matches))
}

// mayStartLike reports whether a word with this start could match the pattern.
func mayStartLike(pattern, start string) bool {
	return start == "" || disk.HasWildcard(pattern) || pattern[0] == start[0]
}
