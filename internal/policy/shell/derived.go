package shell

import (
	"path"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/programs"
)

// archive reads the file of tar -f, which reaches another machine for host:file.
func (inv *invocation) archive(u use) {
	if strings.Contains(u.word.text, ":") {
		inv.refuseWord(u.word.text, "names a file on another machine; use a name with no colon")
	}
	u.role = programs.Read
	if inv.marks[programs.Recursive] {
		u.role = programs.Write
	}
	inv.path(u)
}

// compressed reads a file that gzip or its like replaces.
func (inv *invocation) compressed(word value) {
	if word.text == "-" {
		return
	}
	inv.path(use{role: programs.Edit, word: word, operand: 1})
	if !word.exact() {
		return
	}
	other := word.text + ".gz"
	switch suffix := path.Ext(word.text); {
	case suffix == ".gz" || suffix == ".bz2" || suffix == ".xz" || suffix == ".zst":
		other = strings.TrimSuffix(word.text, suffix)
	case strings.Contains(inv.run.Program, "bz"):
		other = word.text + ".bz2"
	case strings.Contains(inv.run.Program, "xz"):
		other = word.text + ".xz"
	case strings.Contains(inv.run.Program, "zst"):
		other = word.text + ".zst"
	}
	inv.file(value{text: other}, inv.base, Effect{Kind: WriteFile})
}

// stem reads the start of the names that a program such as split writes.
func (inv *invocation) stem(word value) {
	if word.exact() {
		word = value{text: word.text + "aa", pattern: disk.Escape(word.text) + "a?"}
	}
	inv.file(word, inv.base, Effect{Kind: WriteFile})
}

// backups reads the suffix of sed -i.bak.
func (inv *invocation) backups(suffix value) {
	if !suffix.exact() || strings.ContainsAny(suffix.text, "/*") {
		inv.refuseWord(suffix.text, "can put a backup in another folder; use a plain suffix such as .bak")
		return
	}
	files := inv.operands
	if !inv.marks[programs.NoFirst] && len(files) > 0 {
		files = files[1:]
	}
	for _, file := range files {
		if !inv.spend(stepWork + len(suffix.text)) {
			return
		}
		if file.found != nil && len(file.found.scopes) > 0 {
			inv.file(value{found: withSuffix(file.found, suffix.text)}, inv.base, Effect{Kind: WriteFile})
			continue
		}
		file.text += suffix.text
		if file.pattern != "" {
			file.pattern += disk.Escape(suffix.text)
		}
		inv.file(file, inv.base, Effect{Kind: WriteFile})
	}
}

func withSuffix(names *found, suffix string) *found {
	longer := &found{folder: names.folder}
	for _, scope := range names.scopes {
		patterns := make([]string, len(scope.Patterns))
		for i, pattern := range scope.Patterns {
			patterns[i] = pattern + disk.Escape(suffix)
		}
		scope.Patterns = patterns
		if !scope.Recursive {
			scope.Path += suffix
		}
		longer.scopes = append(longer.scopes, scope)
	}
	return longer
}
