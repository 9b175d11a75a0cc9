package shell

import (
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell/programs"
)

// finder reads the expression of find. What it works out is the patterns, one of which a file's name must match to
// get to each action. No patterns means any file.
type finder struct {
	*invocation
	rest    []value
	roots   []value
	follows bool
	// printed are the patterns at each -print. acted is set by any action, and garbled by one that prints other text.
	printed        [][]string
	acted, garbled bool
}

func (inv *invocation) find() stream {
	inv.run.Command = append(inv.run.Command, inv.run.Words[1:]...)
	f := &finder{invocation: inv, rest: inv.words[1:]}
	for _, word := range f.rest {
		f.follows = f.follows || word.text == "-L" || word.text == "-follow"
	}
	for len(f.rest) > 0 && slices.Contains([]string{"-H", "-L", "-P", "-E", "--"}, f.rest[0].text) {
		f.rest = f.rest[1:]
	}
	for len(f.rest) > 0 && !f.next("(", "!") && !strings.HasPrefix(f.rest[0].known(), "-") {
		f.roots = append(f.roots, f.take())
	}
	inv.run.Operands = texts(f.roots)
	if len(f.roots) == 0 {
		f.roots = []value{{text: "."}}
	}
	patterns := f.alternatives(nil)
	if len(f.rest) > 0 {
		f.refuseWord(f.rest[0].text, "is out of place in the expression of find; check its brackets")
	}
	if !f.acted {
		f.printed = append(f.printed, patterns)
	}
	names := &found{folder: f.base}
	for _, patterns := range f.printed {
		names.scopes = append(names.scopes, f.matching(patterns).scopes...)
	}
	if f.garbled || len(f.printed) == 0 || inv.run.Path != "" {
		return stream{}
	}
	return stream{names: names}
}

func (f *finder) next(texts ...string) bool {
	return len(f.rest) > 0 && f.rest[0].exact() && slices.Contains(texts, f.rest[0].text)
}

func (f *finder) take() value {
	if len(f.rest) == 0 {
		return value{}
	}
	word := f.rest[0]
	f.rest = f.rest[1:]
	if word.unknown && word.many {
		f.refuseUnknown(word, "could be any action of find")
	}
	return word
}

// matching lists the roots, and returns the files below them that match.
func (f *finder) matching(patterns []string) *found {
	names := &found{folder: f.base}
	listing := Effect{Kind: ReadFile, NamesOnly: true, Recursive: true, FollowsLinks: f.follows, Patterns: patterns}
	for _, root := range f.roots {
		if !f.spend(stepWork) {
			break
		}
		names.scopes = append(names.scopes, f.file(root, f.base, listing)...)
	}
	return names
}

// alternatives reads a -o b, for files that match before, and returns the patterns of those for which it is true.
func (f *finder) alternatives(before []string) (patterns []string) {
	if !f.enter() {
		f.rest = nil
		return nil
	}
	defer f.leave()
	limited := true
	for {
		branch := f.conjunction(before)
		limited = limited && len(branch) > 0 && f.spend(stepWork*len(branch))
		if limited {
			patterns = append(patterns, branch...)
		}
		if !f.next("-o", "-or", ",") {
			break
		}
		f.take()
	}
	if !limited {
		return nil
	}
	return patterns
}

func (f *finder) conjunction(patterns []string) []string {
	for len(f.rest) > 0 && !f.next("-o", "-or", ",", ")") {
		negated := false
		for f.next("!", "-not", "-a", "-and") {
			negated = negated != f.next("!", "-not")
			f.take()
		}
		if own := f.primary(patterns); !negated && len(patterns) == 0 {
			patterns = own
		}
	}
	return patterns
}

// primary reads one test, action or pair of brackets.
func (f *finder) primary(patterns []string) []string {
	word := f.take()
	if word.exact() && word.text == "(" {
		inner := f.alternatives(patterns)
		f.take()
		return inner
	}
	f.run.Options = append(f.run.Options, word.text)
	option := f.description.Option(word.text)
	if option == nil || !word.exact() {
		f.refuseWord(word.text, "is not a known test or action of find; leave it out, and quote patterns")
		return nil
	}
	f.action(word.text, option, patterns)
	for _, role := range option.Values {
		if role == programs.Command {
			f.execute(strings.HasSuffix(word.text, "dir"), patterns)
			continue
		}
		argument := f.take()
		if role == programs.Pattern && !argument.unknown && argument.found == nil && len(argument.text) <= maxPart {
			return []string{argument.text}
		}
		f.apply(use{role: role, word: argument})
	}
	return nil
}

func (f *finder) action(name string, option *programs.Option, patterns []string) {
	prints := slices.Contains(option.Marks, programs.PrintsNames)
	other := slices.Contains(option.Marks, programs.PrintsOther)
	deletes := slices.Contains(option.Marks, programs.Edits)
	f.acted = f.acted || prints || other || deletes
	f.garbled = f.garbled || other
	switch {
	case slices.Contains(option.Marks, programs.Refused):
		f.refuseWord(name, "makes find reach files that it does not name; leave it out")
	case prints:
		f.printed = append(f.printed, patterns)
	case deletes:
		f.file(value{found: f.matching(patterns)}, f.base, Effect{Kind: WriteFile})
	case other:
		f.matching(patterns)
	}
}

// execute reads the command of -exec, up to ';' or '{} +'.
func (f *finder) execute(inOwnFolder bool, patterns []string) {
	name := value{text: "{}", found: f.matching(patterns)}
	var words []value
	for len(f.rest) > 0 && !f.next(";") {
		if f.next("+") && len(words) > 0 && words[len(words)-1].text == "{}" {
			name.many = true
			break
		}
		word := f.take()
		if word.unknown && word.lead == 0 {
			f.refuseUnknown(word, "could end the command of -exec")
		}
		words = append(words, word)
	}
	f.take()
	inner := call{words: replace(words, "{}", name), state: f.state, in: f.in.shared()}
	if inOwnFolder {
		inner.state.folder = ""
		name.found.folder = ""
	}
	f.program(inner)
}
