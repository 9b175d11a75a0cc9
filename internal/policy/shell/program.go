package shell

import (
	"path"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell/programs"
)

const reasonScriptInput = "it may read from the input that holds the shell's own commands; pass them with bash -c"

// invocation is one run of a program, as its description is applied to its words.
type invocation struct {
	*reader
	call
	// run is the cmd.run effect being built.
	run Effect

	// name is the program and its subcommands so far, and description their entry.
	name        string
	description *programs.Program
	// parents are the entries above a subcommand whose options may follow it.
	parents []*programs.Program

	marks map[programs.Mark]bool
	// given are the options that the description's forms look at.
	given []string
	// uses are the values of options, and the effects that need no word.
	uses     []use
	operands []value
	// dashes is how many operands stand before "--", or -1.
	dashes int
	// spilled are globs given to options, whose further matches are operands.
	spilled []value
	// asksAbout is set by --help and --version.
	asksAbout bool

	// base is the folder that operands start from, and moved is set if an option chose it.
	base  string
	moved bool
	// patterns limit a recursive read, unless unlimited is set.
	patterns  []string
	unlimited bool
	// sources are the words that a copy takes.
	sources []value
	// reads are the effects of the words that are read or listed.
	reads []Effect
	// leavesInput is set when the program does its work without standard input, or hands that to a command that is read too.
	leavesInput bool
	// wraps is what the command that it runs prints.
	wraps *stream
}

// use is a word in a role.
type use struct {
	role programs.Role
	word value
	// operand counts from 1, and is 0 for the value of an option.
	operand int
	fixed   bool
}

func (r *reader) newInvocation(c call) *invocation {
	return &invocation{
		reader:      r,
		call:        c,
		description: &programs.Program{},
		run:         Effect{Kind: Run, Words: texts(c.words), Program: path.Base(c.words[0].text)},
		marks:       map[programs.Mark]bool{},
		name:        path.Base(c.words[0].text),
		dashes:      -1,
		base:        c.state.folder,
	}
}

// program reads a run of a program, and returns what it prints.
func (r *reader) program(c call) stream {
	if len(c.words) == 0 || c.words[0] == (value{}) {
		r.refuse("the name of the program is empty; name one")
		return stream{}
	}
	if !c.words[0].exact() {
		r.refuseUnknown(c.words[0], "names a program")
		return stream{}
	}
	if !r.spend(8*stepWork+stepWork*len(c.words)+4*len(joinTexts(c.words))) || !r.enter() {
		return stream{}
	}
	defer r.leave()

	// The run is complete only after its other effects, but it is listed before them.
	position := len(r.reading.Effects)
	inv := r.newInvocation(c)
	inv.locate()
	output := inv.readWords()
	slices.Sort(inv.run.Options)
	inv.run.Options = slices.Compact(inv.run.Options)
	slices.Sort(inv.run.Mentions)
	inv.run.Mentions = slices.Compact(inv.run.Mentions)
	r.emitAt(position, inv.run)
	return output
}

func (r *reader) emitAt(position int, effect Effect) {
	count := len(r.reading.Effects)
	r.emit(effect)
	if effects := r.reading.Effects; len(effects) > count {
		r.reading.Effects = slices.Insert(effects[:count], position, effects[count])
	}
}

func isSystemFolder(folder string) bool {
	switch folder {
	case "/bin/", "/sbin/", "/usr/bin/", "/usr/sbin/", "/usr/local/bin/", "/opt/homebrew/bin/":
		return true
	}
	return false
}

// locate names the program. A file outside the system folders is not the program whose name it has.
func (inv *invocation) locate() {
	name := inv.words[0]
	inv.run.Command = []string{inv.run.Program}
	if folder, _ := path.Split(name.text); folder == "" || isSystemFolder(folder) {
		return
	}
	inv.run.Command[0] = name.text
	if effects := inv.scriptFile(name); len(effects) > 0 {
		inv.run.Path = effects[0].Path
		inv.run.Command[0] = effects[0].Path
	}
	for _, word := range inv.words[1:] {
		inv.mention(word)
	}
}

func (inv *invocation) readWords() stream {
	description := inv.Programs.Program(inv.run.Program)
	if description == nil {
		inv.undescribed()
		return stream{}
	}
	inv.run.Described = inv.run.Path == ""
	inv.description = description
	inv.take(description.Does)
	if inv.marks[programs.Expression] {
		return inv.find()
	}
	inv.parse(inv.words[1:])
	uses := inv.assignRoles()
	inv.run.Operands = append(inv.run.Operands, texts(inv.operands)...)
	inv.applyAll(uses)
	inv.applyMarks()
	return inv.output()
}

// undescribed guesses which words are options, so that a deny entry can match them in any order.
func (inv *invocation) undescribed() {
	inv.changes.uncertain = true
	inv.run.Command = append(inv.run.Command, inv.run.Words[1:]...)
	for _, word := range inv.words[1:] {
		inv.mention(word)
		name, _, _ := strings.Cut(word.text, "=")
		if !strings.HasPrefix(name, "-") {
			inv.run.Operands = append(inv.run.Operands, word.text)
			continue
		}
		inv.run.Options = append(inv.run.Options, name, word.text)
		if !strings.HasPrefix(name, "--") && len(name) <= 8 {
			for _, letter := range name[1:] {
				inv.run.Options = append(inv.run.Options, "-"+string(letter))
			}
		}
	}
	if inv.in.script {
		inv.refuse(reasonScriptInput)
	}
}

// take adds what a program, an option or a form does.
func (inv *invocation) take(action programs.Action) {
	inv.spend(stepWork * (len(action.Fixed) + len(action.Means)))
	for _, mark := range action.Marks {
		inv.marks[mark] = true
	}
	for _, fixed := range action.Fixed {
		inv.uses = append(inv.uses, use{role: fixed.Role, word: value{text: fixed.Text}, fixed: true})
	}
	inv.run.Options = append(inv.run.Options, action.Means...)
}

func (inv *invocation) risk(risk Risk) {
	if !slices.Contains(inv.run.Risks, risk) {
		inv.run.Risks = append(inv.run.Risks, risk)
	}
}

func (inv *invocation) applyMarks() {
	for _, risk := range []Risk{Discards, Reveals, RunsDownload, System} {
		if inv.marks[programs.Mark(risk)] {
			inv.risk(risk)
		}
	}
	if inv.marks[programs.Evaluates] {
		inv.evaluate()
	}
	namesInput := inv.marks[programs.Consumes] || slices.ContainsFunc(inv.words, isStandardInput)
	isFilter := len(inv.reads) == 0 && !inv.leavesInput && !inv.marks[programs.Inert]
	if inv.in.script && (namesInput || isFilter) {
		inv.refuse(reasonScriptInput)
	}
}

func (inv *invocation) evaluate() {
	inv.changes.uncertain = true
	inv.emit(Effect{Kind: Eval, Words: inv.run.Words, Command: inv.run.Command, Program: inv.run.Program})
}

func (inv *invocation) output() stream {
	switch {
	case inv.marks[programs.PrintsOther] || inv.run.Path != "":
	case inv.wraps != nil:
		return *inv.wraps
	case inv.marks[programs.PrintsRepository] && len(inv.words) == 3 && inv.Disk != nil && inv.base != "":
		return stream{line: &value{text: inv.repository(inv.base)}}
	case inv.marks[programs.PrintsNames] && len(inv.reads) > 0:
		return stream{names: &found{scopes: inv.reads, folder: inv.base}}
	case len(inv.reads) > 0:
	case inv.marks[programs.PrintsLines] && !slices.ContainsFunc(inv.operands, isOtherInput):
		return stream{names: inv.in.names}
	case inv.marks[programs.PrintsNumber] && !slices.ContainsFunc(inv.operands, isOtherInput):
		return stream{line: &value{unknown: true, number: true}}
	case inv.marks[programs.PrintsTemporary] && len(inv.operands) == 0:
		return stream{line: &value{text: "/tmp/tmp.XXXXXXXXXX"}}
	}
	return stream{}
}

// isOtherInput reports whether a word names an input that has no effect of its own.
func isOtherInput(word value) bool { return word.pipe || strings.HasPrefix(word.text, "/dev/") }

func isStandardInput(word value) bool {
	return word.text == "-" || strings.HasSuffix(word.text, "/stdin") || strings.HasSuffix(word.text, "/fd/0")
}
