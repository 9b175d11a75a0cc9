package shell

import (
	"path"
	"strings"
)

// mention records the paths that a word for unknown code may name: itself, or what follows '=', '@', ':' or a short option.
func (inv *invocation) mention(word value) {
	switch {
	case word.pipe, word.numeric():
		return
	case word.found != nil:
		inv.file(word, inv.state.folder, Effect{Kind: ReadFile})
		return
	case word.unknown:
		inv.refuseUnknown(word, "could name any file for "+inv.run.Program)
		return
	case len(word.text) > 1024 || strings.Contains(word.text, "\n"):
		return
	}
	names := []string{word.text}
	if len(word.text) > 2 && word.text[0] == '-' && word.text[1] != '-' {
		names = append(names, word.text[2:])
	}
	if isSeparator := func(c rune) bool { return strings.ContainsRune("=@:,", c) }; strings.ContainsFunc(word.text, isSeparator) {
		names = append(names, strings.FieldsFunc(word.text, isSeparator)...)
	}
	for _, name := range names {
		if name != "" && name[0] != '-' && inv.spend(stepWork+len(inv.state.folder)) {
			inv.run.Mentions = append(inv.run.Mentions, inv.mentioned(name)...)
		}
	}
}

func (inv *invocation) mentioned(name string) []string {
	if home := inv.state.scalar("HOME", "~"); strings.HasPrefix(name, "~/") && home.exact() {
		name = home.text + name[1:]
	}
	if !path.IsAbs(name) && inv.state.folder == "" {
		return []string{path.Clean(name)}
	}
	name = absolute(name, inv.state.folder)
	if inv.Disk != nil {
		if resolved, target, ok := inv.resolve(name); ok {
			return []string{resolved, target}
		}
	}
	return []string{path.Clean(name)}
}
