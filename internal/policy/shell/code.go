package shell

import (
	"path"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell/programs"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/script"
)

// isStream reports whether a word names a pipe or an open descriptor, and no file.
func (inv *invocation) isStream(word value) bool {
	name := path.Clean(absolute(word.text, inv.state.folder))
	return word.pipe || word.text == "-" || strings.HasPrefix(name, "/dev/") && name != "/dev/null" || strings.HasPrefix(name, "/proc/")
}

// scriptFile reads a file of code that is run.
func (inv *invocation) scriptFile(word value) []Effect {
	if word.found != nil {
		inv.refuseUnknown(word, "names code that is run")
	}
	effects := inv.file(word, inv.state.folder, Effect{Kind: ReadFile})
	inv.reads = append(inv.reads, effects...)
	if inv.changes.fetched && len(effects) > 0 && slices.Contains(inv.changes.written, effects[0].Path) {
		inv.risk(RunsDownload)
	}
	inv.changes.uncertain = true
	return effects
}

// interpreted reads where an interpreter other than a shell gets code from.
func (inv *invocation) interpreted(u use) {
	// Only a module of Node's own, such as node:assert, has a scheme and is no URL.
	isURL := u.role == programs.Loader && strings.Contains(strings.TrimPrefix(u.word.text, "node:"), ":") ||
		strings.Contains(u.word.text, "://")
	if inv.isStream(u.word) || isURL {
		inv.evaluate()
		return
	}
	inv.scriptFile(u.word)
}

func (inv *invocation) shellScript(word value) {
	switch {
	case !inv.isStream(word):
		inv.scriptFile(word)
	case word.text == "-" && len(inv.operands) == 0 && inv.in.hasText:
		outer := inv.inScript
		inv.inScript = true
		inv.shell(value{text: inv.in.text}, stream{script: true})
		inv.inScript = outer
	default:
		inv.refuse("a shell reads commands from a pipe, where they cannot be seen; run them directly, or with bash -c")
	}
}

// shell reads text that a new shell runs. The operands after it are $0, $1 and so on.
func (inv *invocation) shell(text value, in stream) {
	if !text.readable() {
		inv.refuseUnknown(text, "is run as shell code")
		return
	}
	s := inv.childState().forChild()
	inv.spend(stepWork * len(inv.state.variables))
	if len(inv.operands) > 0 && inv.operands[0] == text && !slices.ContainsFunc(inv.operands[:min(2, len(inv.operands))], isMany) {
		inv.store(&s, arguments, variable{values: inv.operands[min(2, len(inv.operands)):]})
	}
	outer := inv.posix
	inv.posix = inv.marks[programs.Posix]
	in.script = in.script || inv.in.script
	inv.script(text.text, s, in)
	inv.posix = outer
	// What the script reads from standard input has been judged within it.
	inv.leavesInput = true
}

// smallScript reads a script for sed, awk or jq.
func (inv *invocation) smallScript(word value, read func(string) (script.Files, error)) {
	if !word.readable() {
		inv.refuseUnknown(word, "is a script that can open files and run commands")
		return
	}
	files, err := read(word.text)
	if err != nil {
		inv.refuse(err.Error())
	}
	for _, name := range files.Reads {
		inv.scriptPath(name, word, ReadFile)
	}
	for _, name := range files.Writes {
		inv.scriptPath(name, word, WriteFile)
	}
}

func (inv *invocation) scriptPath(name string, script value, kind Kind) {
	inv.file(value{text: name, unknown: !script.exact()}, inv.base, Effect{Kind: kind})
}

// patch reads the names in a patch, which can be seen only in a here-document or a word.
func (inv *invocation) patch(word value) {
	switch {
	case word.exact() && strings.HasPrefix(word.text, "*** Begin Patch"):
		inv.smallScript(word, script.Patch)
	case word.text == "-" && inv.in.hasText:
		inv.smallScript(value{text: inv.in.text}, script.Patch)
	default:
		if word.text != "-" {
			inv.file(word, inv.state.folder, Effect{Kind: ReadFile})
		}
		inv.refuse("the patch can change any file that it names; give it as a here-document, as in <<'EOF'")
	}
}

// module reads python -m. A module that is described is judged as that program.
func (inv *invocation) module(name value) {
	if !name.exact() {
		inv.refuseUnknown(name, "names a program")
		return
	}
	inner := inv.call
	inner.words = append([]value{name}, inv.operands...)
	top, _, _ := strings.Cut(name.text, ".")
	entry := inv.Programs.Lookup("python -m " + name.text)
	if entry == nil {
		entry = inv.Programs.Lookup("python -m " + top)
	}
	switch {
	case entry != nil:
		inv.description = entry
		inv.name = "python -m " + name.text
		inv.uses, inv.operands = nil, nil
		inv.marks, inv.given = map[programs.Mark]bool{}, nil
		inv.take(entry.Does)
		command := slices.Clip(inv.run.Command)
		inv.parse(inner.words[1:])
		inv.run.Command = command
		if inv.enter() {
			inv.applyAll(inv.assignRoles())
			inv.leave()
		}
	case inv.Programs.Program(top) != nil:
		inner.words[0] = value{text: top}
		inv.program(inner)
		inv.leavesInput = true
	default:
		inv.changes.uncertain = true
		for _, word := range inv.operands {
			inv.mention(word)
		}
	}
}
