package shell

import (
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell/programs"
)

// parse sorts words into options, their values, subcommands and operands.
func (inv *invocation) parse(words []value) {
	tail := words
	if inv.marks[programs.Bundled] && len(words) > 0 && words[0].exact() && !strings.HasPrefix(words[0].text, "-") {
		words = inv.bundled(words[0].text, words[1:])
	}
	ended := false
	for len(words) > 0 {
		word := words[0]
		words = words[1:]
		inv.checkShape(word, ended)
		switch {
		case !ended && word.exact() && word.text == "--":
			ended = true
			inv.dashes = len(inv.operands)
		case !ended && strings.HasPrefix(word.known(), "-") && word.text != "-":
			words = inv.option(word, words)
			ended = inv.marks[programs.Last]
		case inv.expectsSubcommand():
			if !inv.subcommand(word) {
				words = slices.Concat([]value{word}, words)
			}
			tail = words
		default:
			inv.operands = append(inv.operands, word)
			ended = ended || inv.marks[programs.Ordered]
		}
	}
	inv.run.Command = append(inv.run.Command, texts(tail)...)
}

// checkShape refuses a word that could turn out to be an option, or several words.
func (inv *invocation) checkShape(word value, optionsEnded bool) {
	switch {
	case !word.unknown || inv.marks[programs.Inert] || optionsEnded && inv.runsCommand():
	case word.many && (!word.number || inv.runsOthers()):
		inv.refuseUnknown(word, "could be any options and files of "+inv.run.Program)
	case word.lead == 0 && !optionsEnded && !word.number:
		inv.refuseUnknown(word, "could be an option or a file of "+inv.run.Program)
	}
}

func (inv *invocation) runsCommand() bool {
	operands := inv.description.Operands
	return operands != nil && operands.Repeated == programs.Command && len(inv.operands) >= len(operands.First)
}

func (inv *invocation) expectsSubcommand() bool {
	operands := inv.description.Operands
	return operands != nil && len(operands.First) > 0 && operands.First[0] == programs.Subcommand &&
		len(inv.operands) == 0 && !inv.marks[programs.NoFirst]
}

func (inv *invocation) lookup(name string) *programs.Option {
	if option := inv.description.Option(name); option != nil {
		return option
	}
	for _, parent := range inv.parents {
		if option := parent.Option(name); option != nil {
			return option
		}
	}
	return nil
}

// option reads one word that starts with a dash, and returns the words that it leaves.
func (inv *invocation) option(word value, rest []value) []value {
	known := word.known()
	name, _, hasValue := strings.Cut(known, "=")
	isLong := strings.HasPrefix(name, "--") || inv.marks[programs.SingleDash] || len(name) > 2 && inv.lookup(name) != nil
	if option := inv.lookup(name); option != nil && isLong && hasValue {
		attached := word.from(len(name) + 1)
		return inv.accept(option, &attached, rest)
	} else if option != nil && word.exact() && !hasValue {
		return inv.accept(option, nil, rest)
	}
	if option, length := inv.description.OptionByPrefix(known); option != nil && (word.readable() || len(option.Values) > 0) {
		attached := word.from(length)
		inv.run.Options = append(inv.run.Options, name)
		if word.exact() && attached.text == "" {
			return inv.accept(option, nil, rest)
		}
		return inv.accept(option, &attached, rest)
	}
	switch {
	case inv.marks[programs.Digits] && word.numeric():
	case !isLong:
		return inv.cluster(word, rest)
	case name == "--help" || name == "--version":
		inv.run.Options = append(inv.run.Options, name)
		inv.asksAbout = true
	default:
		inv.unknownOption(name, word)
	}
	return rest
}

// cluster reads a word such as -rnA3.
func (inv *invocation) cluster(word value, rest []value) []value {
	known := word.known()
	for at := 1; at < len(known); at++ {
		name := "-" + known[at:at+1]
		option := inv.lookup(name)
		switch {
		case option == nil && inv.marks[programs.Digits] && isDescriptor(name[1:]):
		case option == nil:
			inv.unknownOption(name, value{text: name})
		case len(option.Values) == 0:
			inv.accept(option, nil, nil)
		case at+1 == len(word.text):
			return inv.accept(option, nil, rest)
		default:
			attached := word.from(at + 1)
			if attached.unknown && attached.lead == 0 && inv.runsOthers() {
				inv.refuseUnknown(word, "would take the next word if it were empty")
			}
			return inv.accept(option, &attached, rest)
		}
	}
	if !word.exact() && !inv.marks[programs.Inert] {
		inv.refuseUnknown(word, "could be any option of "+inv.run.Program)
	}
	return rest
}

// bundled reads the first word of tar cf archive, whose letters take their values from the words that follow.
func (inv *invocation) bundled(letters string, rest []value) []value {
	for _, letter := range letters {
		rest = inv.cluster(value{text: "-" + string(letter)}, rest)
	}
	return rest
}

func (inv *invocation) unknownOption(name string, word value) {
	inv.run.Options = append(inv.run.Options, name)
	inv.marks[programs.PrintsOther] = true
	if inv.marks[programs.Inert] {
		return
	}
	isShortened := strings.HasPrefix(name, "--") && inv.spend(16*stepWork) && inv.description.Abbreviates(name)
	if !inv.marks[programs.Lenient] || isShortened || !word.exact() && name == word.known() {
		inv.refuseWord(name, "is not a known option of "+inv.name+
			"; leave it out, spell it in full, or describe it in programs.yaml")
	}
	if name != word.text {
		inv.mention(word)
	}
}

// accept records an option, and returns the words that are left after its values.
func (inv *invocation) accept(option *programs.Option, attached *value, rest []value) []value {
	if !inv.spend(stepWork * len(option.Names)) {
		return nil
	}
	inv.run.Options = append(inv.run.Options, option.Names...)
	inv.given = append(inv.given, option.Names...)
	if slices.Contains(option.Marks, programs.Refused) {
		inv.refuseWord(option.Names[0], "makes "+inv.name+" run other code or reach files that it does not name; leave it out")
	}
	if slices.Contains(option.Marks, programs.Excludes) && inv.spend(len(inv.uses)) && !slices.ContainsFunc(inv.uses, isPattern) {
		inv.unlimited = true
	}
	inv.take(option.Action)
	for i, role := range option.Values {
		switch {
		case i == 0 && attached != nil:
			inv.optionValue(option, role, *attached)
		case option.Optional && role == programs.Suffix && len(rest) > 1 && rest[0] == (value{}):
			// BSD sed takes the empty word as the suffix. For GNU sed it is the script, and the next word a file.
			inv.mention(rest[1])
			rest = rest[1:]
		case !option.Optional && len(rest) > 0:
			inv.optionValue(option, role, rest[0])
			rest = rest[1:]
		}
	}
	return rest
}

func isPattern(u use) bool { return u.role == programs.Pattern }

func (inv *invocation) optionValue(option *programs.Option, role programs.Role, word value) {
	inv.uses = append(inv.uses, use{role: role, word: word})
	if len(word.text) <= maxPart {
		inv.run.Options = append(inv.run.Options, option.Names[len(option.Names)-1]+"="+word.text)
	}
	switch {
	case !word.many || inv.marks[programs.Inert] || word.number && !inv.runsOthers():
	case word.unknown || inv.runsOthers():
		inv.refuseWord(word.text, "may become several words; put it in double quotes")
	default:
		// All but the first name that a glob matches are operands.
		inv.spilled = append(inv.spilled, word)
	}
}

// runsOthers reports whether the place of each word decides what is run.
func (inv *invocation) runsOthers() bool {
	return inv.marks[programs.Ordered] || inv.expectsSubcommand()
}
