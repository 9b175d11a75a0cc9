// Package programs holds descriptions of what programs do with their words. Those that ship with pdp are the YAML
// files in data/, and a bundle's programs.yaml extends them in the same schema:
//
//	deploy, deploy-tool:           # the names of one program
//	  flags: -v|--verbose -W*      # options with no value; '|' joins spellings, '*' ends a prefix
//	  values: -j|--jobs            # options whose value is mere text
//	  options:                     # any other option: the Role of each value, and what it does
//	    -c|--config: read
//	    --color: text?             # '?': the value is optional, so it must be attached
//	    --exec: refused
//	  operands: subcommand
//	deploy copy:                   # a subcommand is an entry of its own
//	  like: cp                     # starts from another entry
//	  operands: read... write      # one role may repeat
//	  default: .                   # the operand of a listing or a recursive read that is given none
//	  does: send=deploy.example    # marks, and effects that need no word
//	  forms:                       # what changes when all of a form's conditions hold
//	    - {with: --purge, does: discards}
//	$DEPLOY_PAGER, $DEPLOY_HOOK_*: # variables; "git -c core.pager" is a setting of git
//	  value: refused-value         # the Role of the value
//	  harmless: cat less -R        # it passes all the same if each of its words matches one of these
//
// A form's conditions are with (any of these options), without (none of them), count (at least so many operands)
// and operand (one matches any of these globs). It may give operands and does. In does and in options,
// ROLE=TEXT is an effect on that text, in which ~ is the home folder and @ the root of the repository, and
// means=--force adds a spelling that deny entries can name. vocabulary.go lists the roles and marks.
//
// An entry under a name that ships with pdp adds to that description.
package programs

import (
	"slices"
	"strings"
)

// Program describes a program, a subcommand, a variable or a setting. It must not be changed.
type Program struct {
	// Name is the first name of its entry.
	Name     string
	Operands *Operands
	Default  string
	Does     Action
	Forms    []Form
	// Value and Harmless describe a variable or a setting.
	Value    Role
	Harmless []string

	options map[string]*Option
	// prefixes are the names in options that end in '*'.
	prefixes []string
	like     string
	likeLine int
}

// Action is what a program does, or an option makes it do.
type Action struct {
	Marks []Mark
	Fixed []Fixed
	Means []string
}

// Fixed is an effect that needs no word.
type Fixed struct {
	Role Role
	Text string
}

// Option is one option of a program.
type Option struct {
	Action
	// Names are its spellings.
	Names []string
	// Values has the role of each word that it takes.
	Values []Role
	// Optional is set when it takes only an attached value.
	Optional bool
}

// Operands are the roles of the words that are not options.
type Operands struct {
	First []Role
	// Repeated, if set, is the role of any number of words between First and Last.
	Repeated Role
	Last     []Role
}

// Form is a way to call a program that changes what it does.
type Form struct {
	With, Without []string
	Count         int
	Operand       []string
	Operands      *Operands
	Does          Action
}

// Option returns the option that is spelled exactly so, or nil.
func (p *Program) Option(name string) *Option {
	if strings.HasSuffix(name, "*") {
		return nil
	}
	return p.options[name]
}

// OptionByPrefix returns the option with the longest prefix that starts word, and that prefix's length.
func (p *Program) OptionByPrefix(word string) (option *Option, length int) {
	for _, name := range p.prefixes {
		if prefix := name[:len(name)-1]; len(prefix) > length && strings.HasPrefix(word, prefix) {
			option, length = p.options[name], len(prefix)
		}
	}
	return option, length
}

// Abbreviates reports whether name is the start of a long option that is described.
func (p *Program) Abbreviates(name string) bool {
	for full := range p.options {
		if strings.HasPrefix(full, name) {
			return true
		}
	}
	return false
}

// Has reports whether the program always has the mark.
func (p *Program) Has(mark Mark) bool { return slices.Contains(p.Does.Marks, mark) }

// inherit adds what base says and p does not.
func (p *Program) inherit(base *Program) {
	for name, option := range base.options {
		if p.options[name] == nil {
			p.addOption(name, option)
		}
	}
	if p.Operands == nil {
		p.Operands = base.Operands
	}
	if p.Default == "" {
		p.Default = base.Default
	}
	if p.Value == "" {
		p.Value = base.Value
	}
	p.Does = Action{
		Marks: slices.Concat(p.Does.Marks, base.Does.Marks),
		Fixed: slices.Concat(p.Does.Fixed, base.Does.Fixed),
		Means: slices.Concat(p.Does.Means, base.Does.Means),
	}
	p.Forms = slices.Concat(p.Forms, base.Forms)
	p.Harmless = slices.Concat(p.Harmless, base.Harmless)
}

func (p *Program) addOption(name string, option *Option) {
	if p.options == nil {
		p.options = map[string]*Option{}
	}
	p.options[name] = option
	if strings.HasSuffix(name, "*") {
		p.prefixes = append(p.prefixes, name)
	}
}
