package shell

import (
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell/programs"
)

// fixedPath expands the ~ or @ that starts a path in a description, and reports whether there is an effect to report.
func (inv *invocation) fixedPath(u *use) bool {
	text := u.word.text
	switch {
	case text == "." && u.role != programs.WriteTree && u.role != programs.ReadTree && inv.Folder == "" && inv.base == "":
		// The caller has named no folder, so that the program works in its own says nothing.
		return inv.moved
	case strings.HasPrefix(text, "~/"):
		home := inv.state.scalar("HOME", "~")
		u.word = value{text: home.text + text[1:], unknown: !home.exact()}
	case strings.HasPrefix(text, "@/") && inv.base != "":
		u.word.text = inv.repository(inv.base) + text[1:]
	}
	return true
}

func (inv *invocation) enterFolder(u use) {
	if u.role == programs.Base && inv.marks[programs.Bundled] && !inv.precedesOperands(u.word) {
		inv.refuse("it changes folder between its operands; give one -C, before them")
	}
	inv.moved = true
	inv.file(u.word, inv.base, Effect{Kind: ReadFile, NamesOnly: true})
	inv.base = inv.folderAt(u.word, inv.base)
	if inv.base != "" && inv.Disk != nil {
		inv.base, _, _ = inv.resolve(inv.base)
	}
	if u.role == programs.Folder {
		inv.state.folder = inv.base
	}
}

// precedesOperands reports whether this is the only change of folder, and no operand can stand before it.
func (inv *invocation) precedesOperands(folder value) bool {
	if inv.moved || len(inv.operands) == 0 {
		return !inv.moved
	}
	at := slices.IndexFunc(inv.words, func(word value) bool { return word == folder || strings.HasSuffix(word.text, "="+folder.text) })
	return at > 0 && !slices.Contains(inv.words[1:at], inv.operands[0])
}

// addPattern expands one pair of braces, as ripgrep does.
func (inv *invocation) addPattern(word value) {
	before, rest, hasBraces := strings.Cut(word.text, "{")
	inside, after, _ := strings.Cut(rest, "}")
	switch {
	case word.unknown || word.found != nil || len(word.text) > maxPart || strings.Contains(rest, "{"):
		inv.refuseWord(word.text, "chooses the files that are read, and is unknown or too involved; write a simple pattern")
	case strings.HasPrefix(word.text, "!"):
		// For ripgrep it excludes, and for grep it is a name.
		inv.unlimited = inv.unlimited || !inv.marks[programs.SkipsHidden]
	case hasBraces && inv.spend(len(word.text)*strings.Count(inside, ",")):
		for choice := range strings.SplitSeq(inside, ",") {
			inv.patterns = append(inv.patterns, before+choice+after)
		}
	default:
		inv.patterns = append(inv.patterns, strings.TrimPrefix(word.text, "./"))
	}
}

// folderOf returns the folder that a word starts from.
func (inv *invocation) folderOf(u use) string {
	if u.operand > 0 || u.fixed {
		return inv.base
	}
	return inv.state.folder
}

// path applies the roles that name one file or tree.
func (inv *invocation) path(u use) {
	if u.word.text == "-" && (u.operand == 0 || u.role == programs.Read && !inv.marks[programs.Edits]) {
		return
	}
	if u.operand > 0 && inv.marks[programs.Assigns] && isAssignment(u.word) {
		return
	}
	effect := Effect{Recursive: u.role == programs.ReadTree || u.role == programs.WriteTree}
	if u.operand > 0 {
		effect = inv.scope()
		effect.Recursive = effect.Recursive || u.role == programs.ReadTree || u.role == programs.WriteTree
	}
	if u.role != programs.Write && u.role != programs.WriteTree {
		effect.Kind = ReadFile
		effect.NamesOnly = effect.NamesOnly || u.role == programs.List
		reads := inv.file(u.word, inv.folderOf(u), effect)
		if !u.fixed {
			inv.reads = append(inv.reads, reads...)
		}
	}
	edits := u.role == programs.Edit || u.role == programs.Read && u.operand > 0 && inv.marks[programs.Edits]
	if edits || u.role == programs.Write || u.role == programs.WriteTree {
		effect.Kind, effect.NamesOnly = WriteFile, false
		inv.leavesInput = inv.leavesInput || u.operand > 0
		inv.file(u.word, inv.folderOf(u), effect)
	}
}

// scope returns how far the effect on an operand reaches.
func (inv *invocation) scope() Effect {
	effect := Effect{NamesOnly: inv.marks[programs.NamesOnly], Recursive: inv.marks[programs.Recursive]}
	if effect.Recursive {
		effect.SkipsHidden = inv.marks[programs.SkipsHidden] && !inv.marks[programs.All]
		effect.FollowsLinks = inv.marks[programs.Follows]
	}
	if effect.Recursive && !inv.unlimited {
		effect.Patterns = inv.patterns
	}
	return effect
}
