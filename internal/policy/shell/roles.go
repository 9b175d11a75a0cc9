package shell

import (
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell/programs"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/script"
)

// applyAll reports the effects of every word. Folders and patterns come first, and destinations last.
func (inv *invocation) applyAll(operands []use) {
	uses := slices.Concat(inv.uses, operands)
	for _, u := range uses {
		switch u.role { //nolint:exhaustive // The others are applied below.
		case programs.Folder, programs.Base:
			inv.enterFolder(u)
		case programs.Pattern:
			inv.addPattern(u.word)
		}
	}
	var command []value
	for _, u := range uses {
		switch {
		case u.role == programs.Command:
			command = append(command, u.word)
		case u.role == programs.Module:
			inv.module(u.word)
			return
		case u.role != programs.Into:
			inv.apply(u)
		}
	}
	for _, u := range uses {
		if u.role == programs.Into {
			inv.into(u.word)
		}
	}
	inv.wrapped(command)
}

func (inv *invocation) apply(u use) {
	if !inv.spend(stepWork) {
		return
	}
	if u.fixed && !inv.fixedPath(&u) {
		return
	}
	switch word := u.word; u.role { //nolint:exhaustive // The others have no effect, or applyAll deals with them.
	case programs.Word:
		inv.changes.uncertain = true
		inv.mention(word)
	case programs.Read, programs.ReadTree, programs.List, programs.Write, programs.WriteTree, programs.Edit:
		inv.path(u)
	case programs.Copy, programs.Move, programs.Link:
		inv.source(u)
	case programs.Archive:
		inv.archive(u)
	case programs.Compressed:
		inv.compressed(word)
	case programs.Repository:
		inv.hostedRepository(word)
	case programs.Property:
		inv.property(word)
	case programs.Stem:
		inv.stem(word)
	case programs.Suffix:
		inv.backups(word)
	case programs.Paths:
		inv.searchPath(inv.run.Program, word, inv.state.folder)
	case programs.Script, programs.Loader:
		inv.interpreted(u)
	case programs.ShellScript:
		inv.shellScript(word)
	case programs.Shell:
		inv.shell(word, stream{})
	case programs.Code:
		inv.evaluate()
	case programs.Sed:
		inv.smallScript(word, script.Sed)
	case programs.Awk:
		inv.smallScript(word, script.Awk)
	case programs.JQ:
		inv.smallScript(word, func(text string) (script.Files, error) { return script.Files{}, script.JQ(text) })
	case programs.Patch:
		inv.patch(word)
	case programs.Fetch, programs.Send:
		inv.request(u)
	case programs.Remote:
		inv.remote(word)
	case programs.Data, programs.Header:
		inv.requestData(word)
	case programs.Package:
		inv.packageSource(word)
	case programs.Revision:
		inv.revision(u)
	case programs.Restore:
		inv.restore(u)
	case programs.Setting:
		inv.setting(word)
	case programs.Variable:
		inv.variable(word)
	case programs.Keyed:
		inv.keyed(word)
	case programs.ToolFlags:
		inv.checkValue(word.text, inv.Programs.Lookup("$CFLAGS"), word, inv.state)
	case programs.Unsafe:
		inv.refuseWord(word.text, "makes "+inv.name+" run other code or reach files that it does not name; leave its option out")
	}
}

// keyed reads a word of dd, such as if=file.
func (inv *invocation) keyed(word value) {
	key, _, hasValue := strings.Cut(word.known(), "=")
	option := inv.lookup(key + "=")
	if !hasValue || option == nil || len(option.Values) != 1 || option.Values[0] == programs.Keyed {
		inv.refuseWord(word.text, "is not a known operand of "+inv.name+"; leave it out")
		return
	}
	inv.apply(use{role: option.Values[0], word: word.from(len(key) + 1)})
}
