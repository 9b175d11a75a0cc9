package shell

import (
	"slices"
	"strconv"
	"strings"
)

// builtin returns the reader of a command that the shell runs itself, or nil.
func builtin(name string) func(*reader, call) outcome {
	switch name {
	case "echo", "true", "false", ":", "type", "umask", "ulimit", "times", "dirs", "disown":
		return (*reader).noEffect
	case "cd", "pushd":
		return (*reader).changeFolder
	case "popd":
		return (*reader).popFolder
	case "pwd":
		return (*reader).printFolder
	case "printf":
		return (*reader).printf
	case "wait", "jobs", "hash":
		return (*reader).plainOptions
	case "test", "[":
		return (*reader).testCommand
	case "read":
		return (*reader).read
	case "unset":
		return (*reader).unset
	case "set":
		return (*reader).set
	case "shift":
		return (*reader).shift
	case "break", "continue", "return":
		return (*reader).jump
	case "exit":
		return (*reader).exit
	case "eval":
		return (*reader).eval
	case "trap":
		return (*reader).trap
	case "command", "builtin", "exec":
		return (*reader).runOther
	case "alias", "unalias", "shopt", "enable", "bind", "fc", "history", "complete", "compgen", "getopts", "mapfile", "readarray",
		"let", "export", "declare", "typeset", "local", "readonly", "setopt", "emulate", "autoload", "zmodload", "coproc":
		return (*reader).notFollowed
	}
	return nil
}

func (r *reader) noEffect(c call) outcome { return either(c.state) }

func (r *reader) notFollowed(c call) outcome {
	if joinTexts(c.words) != "shopt -s globstar" {
		r.refuseWord(c.words[0].text, "changes how the shell reads what follows; use plain commands and assignments")
	}
	return either(c.state)
}

// plainOptions is for builtins whose options set variables or run commands, as wait -p and jobs -x do.
func (r *reader) plainOptions(c call) outcome {
	name, words := c.words[0].text, c.words[1:]
	for _, word := range words {
		isSafe := word.exact() && (word.text == "-r" || word.text == "-l" || word.text == "-n" || word.text == "-p" && name == "jobs")
		if !isSafe && !word.numeric() && mayBeOption(word) {
			r.refuseWord(word.text, "could make "+name+" set a variable or run a command; leave it out")
		}
	}
	return either(c.state)
}

func (r *reader) printf(c call) outcome {
	words := c.words[1:]
	if len(words) > 0 && words[0].text == "--" {
		words = words[1:]
	}
	if len(words) > 0 && (strings.HasPrefix(words[0].text, "-v") || setsCount(words[0])) {
		r.refuseWord(words[0].text, "could make printf set a variable; write the format out, with no -v or %n")
	}
	return either(c.state)
}

// setsCount reports whether a format of printf may have %n, which assigns to a variable.
func setsCount(format value) bool {
	for _, directive := range strings.Split(strings.ReplaceAll(format.text, "%%", ""), "%")[1:] {
		if strings.HasPrefix(strings.TrimLeft(directive, "0123456789.*#+-' hlLjzt"), "n") {
			return true
		}
	}
	return format.unknown && !format.number
}

func mayBeOption(word value) bool {
	return strings.HasPrefix(word.known(), "-") || word.unknown && word.lead == 0
}

// testCommand guards against test -v 'a[$(cmd)]', which runs cmd.
func (r *reader) testCommand(c call) outcome {
	for i, word := range c.words[1:] {
		previous := c.words[i]
		switch {
		case word.unknown && word.many && !word.number:
			r.refuseWord(word.text, "is unknown and could hold operators of test; put it in double quotes")
		case previous.text == "-v", previous.unknown && previous.lead == 0 && (word.unknown || strings.Contains(word.text, "[")):
			r.needName(word)
		}
	}
	return either(c.state)
}

func (r *reader) read(c call) outcome {
	if c.in.script {
		r.refuse(reasonScriptInput)
	}
	var names []string
	wholeLines := true
	for i := 1; i < len(c.words); i++ {
		switch word := c.words[i]; {
		case word.text == "-r" || word.text == "-s":
		case len(word.text) == 2 && word.text[0] == '-' && strings.ContainsAny(word.text[1:], "dnNptu") && i+1 < len(c.words):
			i++
			wholeLines = wholeLines && word.text == "-d" && c.words[i] == value{}
			if c.words[i].many {
				r.needName(c.words[i])
			}
		case r.needName(word):
			names = append(names, word.text)
		}
	}
	ok, failed := c.state, c.state
	for _, name := range names {
		line := unknown("$" + name)
		r.assign(&failed, name, line)
		if wholeLines && len(names) == 1 && c.in.names != nil {
			line = value{text: "$" + name, found: c.in.names}
		}
		r.assign(&ok, name, line)
	}
	return outcome{ok: []state{ok}, failed: []state{failed}}
}

func (r *reader) unset(c call) outcome {
	for _, word := range c.words[1:] {
		if word.text == "-v" || !r.needName(word) {
			continue
		}
		_, isFunction := c.state.variables[word.text+"()"]
		if isFunction || slices.Contains([]string{"PATH", "HOME", "PWD", "IFS", "RANDOM", "SECONDS", "LINENO", "BASHPID"}, word.text) {
			r.refuseWord(word.text, "changes how the shell reads what follows; leave it set")
		}
		r.forget(&c.state, word.text)
	}
	return either(c.state)
}

func (r *reader) set(c call) outcome {
	harmless := []string{"errexit", "nounset", "pipefail", "xtrace", "verbose", "errtrace", "noclobber", "monitor"}
	for i := 1; i < len(c.words); i++ {
		word := c.words[i]
		if word.exact() && word.text == "--" {
			r.store(&c.state, arguments, variable{values: c.words[i+1:]})
			break
		}
		letters, takesName := strings.CutSuffix(word.text, "o")
		isHarmless := word.exact() && len(word.text) > 1 && strings.IndexByte("+-", word.text[0]) >= 0 &&
			strings.Trim(letters[1:], "euxvECm") == ""
		if takesName && i+1 < len(c.words) {
			i++
			isHarmless = isHarmless && c.words[i].exact() && slices.Contains(harmless, c.words[i].text)
		}
		if !isHarmless {
			r.refuseWord(c.words[i].text, "changes how the shell reads what follows; set passes with -e, -u, -x and -o pipefail")
		}
	}
	return either(c.state)
}

func (r *reader) shift(c call) outcome {
	count := 1
	if len(c.words) > 1 {
		count, _ = strconv.Atoi(c.words[1].text)
	}
	values := c.state.elements(arguments)
	if len(c.words) > 2 || !c.words[len(c.words)-1].exact() || count < 1 || count > len(values) ||
		slices.ContainsFunc(values[:count], isMany) {
		r.forget(&c.state, arguments)
	} else {
		r.store(&c.state, arguments, variable{values: values[count:]})
	}
	return either(c.state)
}

// jump lets the enclosing loops and function go on from here. The code after it is read as if it had not jumped.
func (r *reader) jump(c call) outcome {
	r.jumps = append(r.jumps, c.state)
	return either(c.state)
}

func (r *reader) exit(c call) outcome {
	// With too many arguments, some shells carry on.
	if len(c.words) > 2 || len(c.words) == 2 && (!c.words[1].numeric() || c.words[1].many) {
		return either(c.state)
	}
	return outcome{}
}

func (r *reader) eval(c call) outcome {
	for _, word := range c.words[1:] {
		if !word.readable() {
			r.refuseUnknown(word, "is run as shell code")
			return either(c.state)
		}
	}
	words := c.words[1:]
	if len(words) > 0 && words[0].text == "--" {
		words = words[1:]
	}
	return r.script(joinTexts(words), c.state, c.in.shared())
}

// trap reads its handler with nothing known, since it may run at any later point.
func (r *reader) trap(c call) outcome {
	words := c.words[1:]
	if len(words) > 0 && words[0].text == "--" {
		words = words[1:]
	}
	if len(words) == 0 || words[0].text == "-" {
		return either(c.state)
	}
	var anywhere state
	after := r.eval(call{words: []value{{}, words[0]}, state: anywhere})
	for _, s := range r.ends(after) {
		if !r.same(s, anywhere) {
			r.refuse("a trap changes the folder or a variable; let it only run programs")
		}
	}
	if len(r.functions) > 0 {
		r.refuse("a trap may call a function at any point; let it only run programs, in a command with no functions")
	}
	return either(c.state)
}

// runOther reads command, builtin and exec.
func (r *reader) runOther(c call) outcome {
	name := c.words[0].text
	c.words = c.words[1:]
	for len(c.words) > 0 && strings.HasPrefix(c.words[0].text, "-") {
		switch option := c.words[0].text; {
		case name == "command" && (option == "-v" || option == "-V"):
			return either(c.state)
		case option != "--" && option != "-p":
			r.refuseWord(option, "is not a known option of "+name+"; leave it out")
		}
		c.words = c.words[1:]
	}
	switch {
	case len(c.words) == 0:
	case name == "exec":
		r.program(c)
	default:
		return r.builtinOrProgram(c)
	}
	return either(c.state)
}
