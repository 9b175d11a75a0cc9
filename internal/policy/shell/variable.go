package shell

import (
	"path"
	"slices"
	"strings"

	"mvdan.cc/sh/v3/syntax"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
	"github.com/seal-pdp/seal-pdp/internal/policy/shell/programs"
)

// assign sets a variable of the shell.
func (r *reader) assign(s *state, name string, v value) {
	r.setVariable(s, name, []value{v}, s.variables[name].exported)
}

func (r *reader) setVariable(s *state, name string, values []value, exported bool) {
	if entry := r.Programs.Variable(name, exported); entry != nil {
		if len(values) == 0 {
			r.checkValue(name, entry, value{}, *s)
		}
		for _, v := range values {
			r.checkValue(name, entry, v, *s)
		}
	}
	if isSetByShell(name) {
		return
	}
	r.store(s, name, variable{values: values, exported: exported})
}

// isSetByShell reports whether the shell changes the variable by itself, so that an assignment tells nothing.
func isSetByShell(name string) bool {
	switch name {
	case "_", "REPLY", "OPTARG", "MAPFILE", "PIPESTATUS", "FUNCNAME", "GROUPS", "SHLVL", "EPOCHSECONDS", "EPOCHREALTIME":
		return true
	}
	return false
}

// checkValue reads the value of a variable or a setting that is described.
func (r *reader) checkValue(name string, entry *programs.Program, v value, s state) {
	switch {
	case isHarmless(entry, v):
	case entry.Value == programs.Paths:
		r.searchPath(name, v, s.folder)
	case entry.Value == "" || entry.Value == programs.Unsafe || entry.Value == programs.ToolFlags ||
		entry.Value == programs.Variable || entry.Value == programs.Setting:
		fix := "leave it as it is"
		if len(entry.Harmless) > 0 {
			fix += ", or use only " + cut(strings.Join(entry.Harmless, " "), 80)
		}
		r.refuseWord(name, "can make a program run other code or use other files; "+fix)
	default:
		r.newInvocation(call{words: []value{{text: name}}, state: s}).apply(use{role: entry.Value, word: v})
	}
}

func isHarmless(entry *programs.Program, v value) bool {
	if len(entry.Harmless) == 0 || !v.readable() || len(v.text) > disk.MaxPath || strings.ContainsAny(v.text, ";&|<>$`\\\n()'\"") {
		return false
	}
	for word := range strings.FieldsSeq(v.text) {
		if !slices.ContainsFunc(entry.Harmless, func(pattern string) bool { return disk.MatchName(pattern, word) }) {
			return false
		}
	}
	return true
}

// searchPath reads a value such as $PYTHONPATH:src. Code from the project is no more than its scripts are.
func (r *reader) searchPath(name string, v value, folder string) {
	for element := range strings.SplitSeq(v.text, ":") {
		if v.unknown && (element == "$"+name || element == "${"+name+"}") || element == "" {
			continue
		}
		if !r.spend(stepWork) {
			return
		}
		if !v.exact() && strings.ContainsAny(element, "$`~*?[") || v.found != nil {
			r.refuseUnknown(v, "names folders from which code is loaded")
			return
		}
		r.file(value{text: element}, folder, Effect{Kind: ReadFile, NamesOnly: true})
		if !path.IsAbs(element) {
			element = path.Join(folder, element)
		}
		if r.Folder == "" || !disk.Within(path.Clean(element), r.repository(r.Folder)) {
			r.refuseWord(name, "loads code from outside the project; name only folders within it")
		}
	}
}

// assignment reads NAME=value, NAME+=value or NAME=(a b).
func (r *reader) assignment(a *syntax.Assign, exported bool, s *state) {
	name := a.Name.Value
	exported = exported || s.variables[name].exported
	var values []value
	switch {
	case a.Index != nil:
		r.arithmetic(a.Index, s)
		r.expandOne(a.Value, s)
		values = []value{{text: "$" + name, unknown: true, many: true}}
	case a.Array != nil:
		if a.Append {
			values = slices.Clone(s.elements(name))
			r.spend(stepWork * len(values))
		}
		for _, element := range a.Array.Elems {
			if element.Index != nil || element.Value == nil {
				r.refuse("it sets an array by index; list the elements in order")
				continue
			}
			values = append(values, r.expand(element.Value, s)...)
		}
	default:
		values = []value{r.assignedValue(a, s)}
		// Only the first element of an array changes.
		if old := s.variables[name].values; len(old) > 1 || len(old) == 1 && old[0].many {
			values = append(values, value{text: "$" + name, unknown: true, many: true})
		}
	}
	r.setVariable(s, name, values, exported)
}

func (r *reader) assignedValue(a *syntax.Assign, s *state) value {
	f := fields{joined: true}
	if a.Append {
		r.add(&f, s.scalar(a.Name.Value, "$"+a.Name.Value), true)
	}
	r.add(&f, r.expandOne(a.Value, s), true)
	v := f.one()
	if v.many {
		return unknown(v.text)
	}
	return v
}

// declare reads export, local, declare and typeset.
func (r *reader) declare(clause *syntax.DeclClause, s *state) {
	variant := clause.Variant.Value
	exported := variant == "export"
	if _, shadowed := s.variables[variant+"()"]; shadowed || variant == "readonly" || variant == "nameref" || len(clause.Assigns) > 0 {
		r.refuseWord(variant, "changes how later assignments work; use a plain assignment")
	}
	words := []value{{text: variant}}
	names := 0
	// The shell expands every word before it assigns the first.
	before := *s
	for _, a := range clause.Args {
		words = append(words, value{text: r.textOf(a)})
		if a.Name == nil {
			option := r.expandOne(a.Value, s).text
			exported = exported || option == "-x"
			if option != "-x" && option != "-a" && option != "--" {
				r.refuseWord(option, "is not followed after "+variant+"; write NAME=value, with no options")
			}
			continue
		}
		names++
		r.declareOne(a, variant, exported, before, s)
	}
	effect := builtinRun(words)
	if names == 0 {
		effect.Risks = []Risk{Reveals}
	}
	r.emit(effect)
}

func (r *reader) declareOne(a *syntax.Assign, variant string, exported bool, before state, s *state) {
	name := a.Name.Value
	if len(r.calling) > 0 && variant != "export" {
		f := r.calling[len(r.calling)-1]
		if r.spend(len(f.locals)) && !slices.Contains(f.locals, name) {
			f.locals = append(f.locals, name)
		}
	}
	switch {
	case a.Naked && a.Index != nil:
		r.arithmetic(a.Index, s)
	case a.Naked && variant == "export":
		if old, ok := s.variables[name]; ok {
			r.setVariable(s, name, old.values, true)
		} else {
			r.store(s, name, variable{values: []value{unknown("$" + name)}, exported: true})
		}
	case a.Naked, variant == "local" && len(r.calling) == 0:
		r.setVariable(s, name, []value{unknown("$" + name)}, exported)
		r.expandOne(a.Value, s)
		if a.Array != nil {
			r.refuse("local is used outside a function; use a plain assignment")
		}
	default:
		after := before
		r.assignment(a, exported, &after)
		r.checkDeclared(a, after.variables[name], variant)
		r.forgetChanged(before, after, s)
		if v, ok := after.variables[name]; ok {
			r.store(s, name, v)
		}
	}
}

// checkDeclared refuses text that declare would read again as the elements of an array, and braces, which it expands.
func (r *reader) checkDeclared(a *syntax.Assign, v variable, variant string) {
	if a.Value == nil || len(v.values) == 0 {
		return
	}
	first := v.values[0]
	mayBeArray := strings.HasPrefix(first.text, "(") || first.unknown && first.lead == 0 && !first.number && r.declaresArray()
	if mayBeArray || len(r.braces(a.Value)) != 1 {
		r.refuseWord(variant, "may expand this value a second time; use a plain assignment")
	}
}

// declaresArray reports whether the text being read may make an array.
func (r *reader) declaresArray() bool {
	return !r.spend(len(r.source)/16) || strings.Contains(r.source, "=(") || strings.Contains(r.source, "]=") ||
		strings.Contains(r.source, " -a ")
}

// forgetChanged makes unknown in s each variable that differs between before and after.
func (r *reader) forgetChanged(before, after state, s *state) {
	for name, v := range after.variables {
		if old, ok := before.variables[name]; !ok || !r.sameVariable(old, v) {
			r.forget(s, name)
		}
	}
}
