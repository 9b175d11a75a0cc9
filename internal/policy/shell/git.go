package shell

import (
	"path"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/programs"
)

// revision reads a word that git may take as a revision, a path, a pattern or REVISION:PATH. A revision is
// reported as a path too, since only the repository knows which it is.
func (inv *invocation) revision(u use) {
	effect := Effect{Kind: ReadFile, Recursive: true, SkipsHidden: !inv.marks[programs.All], NamesOnly: inv.marks[programs.NamesOnly]}
	word := u.word
	if word.numeric() && word.unknown {
		return
	}
	if !word.exact() {
		inv.pathspec(word, inv.base, effect)
		return
	}
	if strings.HasPrefix(word.text, ":!") || strings.HasPrefix(word.text, ":^") || strings.HasPrefix(word.text, ":(exclude)") {
		return
	}
	if strings.HasPrefix(word.text, ":(") {
		inv.refuseWord(word.text, "uses the magic of pathspecs; name paths plainly")
		return
	}
	inv.pathspec(word, inv.base, effect)
	for rest := word.text; strings.Contains(rest, ":") && inv.spend(stepWork); {
		_, rest, _ = strings.Cut(rest, ":")
		name := strings.TrimLeft(rest, "/")
		folder := inv.base
		if !strings.HasPrefix(name, "./") && !strings.HasPrefix(name, "../") && folder != "" {
			folder = inv.repository(folder)
		}
		inv.pathspec(value{text: name}, folder, effect)
	}
}

// pathspec reads a path in which git itself expands wildcards, across folders too.
func (inv *invocation) pathspec(word value, folder string, effect Effect) {
	if word.exact() && strings.Contains(word.text, `\`) {
		inv.refuseWord(word.text, "has a backslash, which git removes; name the path plainly")
	}
	if word.exact() && disk.HasWildcard(word.text) {
		fixed, _ := path.Split(word.text[:strings.IndexAny(word.text, "*?[")])
		name := path.Base(word.text)
		// A star also matches folders, so a*b.txt can be any file that ends in b.txt.
		if at := strings.LastIndexByte(name, '*'); at > 0 {
			effect.Patterns = append(effect.Patterns, name)
			if name[at:] != "*" {
				effect.Patterns = append(effect.Patterns, name[at:])
			}
		} else if name != "*" {
			effect.Patterns = []string{name}
		}
		word = value{text: fixed + "."}
	}
	inv.reads = append(inv.reads, inv.file(word, folder, effect)...)
	if inv.marks[programs.Edits] {
		inv.file(word, folder, Effect{Kind: WriteFile})
	}
}

// restore reads an operand of git checkout, which switches to a branch but throws away the changes to a path.
func (inv *invocation) restore(u use) {
	afterDashes := inv.dashes >= 0 && u.operand > inv.dashes
	if !afterDashes && u.operand == 1 && u.word.exact() && (len(inv.operands) > 1 || !inv.mayBePath(u.word.text)) {
		if len(inv.operands) > 1 && inv.dashes < 0 && inv.mayBePath(u.word.text) {
			inv.file(u.word, inv.base, Effect{Kind: WriteFile})
		}
		return
	}
	inv.risk(Discards)
	inv.file(u.word, inv.base, Effect{Kind: WriteFile})
}

// mayBePath goes by the disk where there is one, and otherwise by whether the word looks like a file's name.
func (inv *invocation) mayBePath(text string) bool {
	if strings.ContainsAny(text, "*?[:") || strings.IndexAny(text, "./") == 0 || strings.HasSuffix(text, "/") {
		return true
	}
	if inv.Disk != nil && inv.base != "" {
		if _, err := inv.Disk.Lstat(absolute(text, inv.base)); err == nil {
			return true
		}
	}
	extension := strings.TrimPrefix(path.Ext(text), ".")
	return extension != "" && extension != "x" && !strings.ContainsAny(extension[:1], "0123456789")
}
