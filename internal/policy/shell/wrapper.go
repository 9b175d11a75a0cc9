package shell

import (
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell/programs"
)

// wrapped reads the command that a program such as env, timeout or xargs runs.
func (inv *invocation) wrapped(command []value) {
	inv.state = inv.childState()
	for inv.marks[programs.Assigns] && len(command) > 0 && strings.Contains(command[0].known(), "=") {
		inv.variable(command[0])
		command = command[1:]
	}
	if len(command) == 0 {
		// With no command, env prints the environment.
		if inv.marks[programs.Assigns] && inv.runsCommand() && !inv.asksAbout {
			inv.risk(Reveals)
		}
		return
	}
	if inv.isDownload(command[0].text) {
		inv.risk(RunsDownload)
	}
	inner := call{words: command, state: inv.state, in: inv.in}
	inner.state.folder = inv.base
	if inv.marks[programs.Appends] {
		inner.words = inv.withInput(command)
		inner.in = stream{}
	} else {
		// What the command reads from standard input is judged with it.
		inv.leavesInput = true
	}
	// Only names pass through: xargs may run the command many times.
	inv.wraps = &stream{names: inv.program(inner).names}
}

// isDownload reports whether a wrapper would fetch the program, whose name only looks like a path in the working folder.
func (inv *invocation) isDownload(name string) bool {
	first, _, hasSlash := strings.Cut(name, "/")
	isLocal := first == "" || first == "." || first == ".." || strings.HasPrefix(name, "node_modules/.bin/")
	return strings.Contains(name, "://") || inv.marks[programs.Packaged] && hasSlash && !isLocal
}

func (inv *invocation) childState() state {
	if inv.marks[programs.Clears] {
		delete(inv.marks, programs.Clears)
		inv.state.variables = nil
	}
	return inv.state
}

// withInput returns a command with the words that xargs adds to it.
func (inv *invocation) withInput(command []value) []value {
	input := value{text: "(input of xargs)", unknown: true}
	if inv.in.names != nil && !inv.marks[programs.PrintsOther] {
		input = value{text: "{}", found: inv.in.names}
	}
	replaces := false
	for _, u := range inv.uses {
		if u.role != programs.Placeholder {
			continue
		}
		if !u.word.exact() || u.word.text == "" || replaces {
			inv.refuseWord(u.word.text, "must be one plain placeholder, as in xargs -I {}")
			return command
		}
		command = replace(command, u.word.text, input)
		replaces = true
	}
	// A later -n or -L makes xargs drop the placeholder and append after all.
	if replaces && !slices.Contains(inv.given, "-n") && !slices.Contains(inv.given, "-L") {
		return command
	}
	input.many = true
	return append(slices.Clip(command), input)
}

// replace puts a value in the place of a placeholder. A word that holds more than the placeholder is then unknown.
func replace(words []value, placeholder string, with value) []value {
	words = slices.Clone(words)
	for i, word := range words {
		if at := strings.Index(word.text, placeholder); word.exact() && word.text == placeholder {
			words[i] = with
		} else if at >= 0 {
			words[i] = value{text: word.text, unknown: true, many: word.many, lead: min(at, len(word.known()))}
		}
	}
	return words
}

func isAssignment(word value) bool {
	name, _, hasValue := strings.Cut(word.known(), "=")
	return hasValue && syntax.ValidName(name)
}

// variable reads NAME=VALUE for env, make and their like.
func (inv *invocation) variable(word value) {
	name, _, hasValue := strings.Cut(word.known(), "=")
	// make expands $(shell …) in a value, and pastes values into the commands of its recipes.
	pasted := !inv.marks[programs.Assigns]
	switch {
	case !hasValue && !word.exact():
		inv.refuseUnknown(word, "could set any variable")
	case !hasValue:
	case !syntax.ValidName(name) || word.unknown && word.many:
		inv.refuseWord(word.text, "is not a plain NAME=value; write one")
	case pasted && (!word.readable() || strings.ContainsAny(word.text, "$`;&|<>\n")):
		inv.refuseWord(word.text, "may be pasted into a command and run; use a plain value")
	default:
		inv.setVariable(&inv.state, name, []value{word.from(len(name) + 1)}, true)
		if pasted {
			inv.mention(word)
		}
	}
}

// setting reads KEY=VALUE, as in git -c.
func (inv *invocation) setting(word value) {
	key, _, hasValue := strings.Cut(word.known(), "=")
	program := inv.Programs.Program(inv.run.Program)
	var entry *programs.Program
	if program != nil && (hasValue || word.exact()) {
		entry = inv.Programs.Lookup(program.Name + " -c " + strings.ToLower(key))
	}
	if entry == nil {
		inv.refuseWord(word.text, "is not a setting that is known to be harmless; leave it out")
		return
	}
	inv.checkValue(key, entry, word.from(min(len(key)+1, len(word.text))), inv.state)
}

// property reads -Dname=value for a build tool.
func (inv *invocation) property(word value) {
	if isAssignment(word) {
		inv.variable(word)
	} else {
		inv.mention(word)
	}
}
