package shell

import (
	"maps"
	"slices"
)

const (
	// maxStates is how many ways through a command are kept apart. Past that, what differs between them is unknown.
	maxStates    = 16
	maxVariables = 256
	// arguments is the variable that holds $1, $2 and so on.
	arguments = "@"
)

// state is the shell at one point, on one way through the command. Its map is never changed, only replaced.
type state struct {
	// folder is empty when it is unknown.
	folder string
	// variables lacks those whose value is unknown. A function is kept under its name followed by "()".
	variables map[string]variable
}

type variable struct {
	// values has one element, except for an array.
	values   []value
	exported bool
	function *function
}

// outcome is the states in which a command can end. It has none if the shell exits.
type outcome struct {
	ok, failed []state
	output     stream
}

func either(states ...state) outcome { return outcome{ok: states, failed: states} }

func (r *reader) firstState() state {
	s := state{folder: r.Folder}
	if r.Home != "" {
		s.variables = map[string]variable{"HOME": {values: []value{{text: r.Home}}, exported: true}}
	}
	return s
}

func (r *reader) store(s *state, name string, v variable) {
	if len(s.variables) >= maxVariables {
		r.refuse("it sets more than 256 variables; split it")
		return
	}
	if !r.spend(stepWork * (len(s.variables) + 1)) {
		return
	}
	variables := make(map[string]variable, len(s.variables)+1)
	maps.Copy(variables, s.variables)
	variables[name] = v
	s.variables = variables
}

func (r *reader) forget(s *state, name string) {
	if _, ok := s.variables[name]; ok && r.spend(stepWork*len(s.variables)) {
		s.variables = maps.Clone(s.variables)
		delete(s.variables, name)
	}
}

// forChild returns the state in which a new shell starts.
func (s state) forChild() state {
	s.variables = maps.Clone(s.variables)
	maps.DeleteFunc(s.variables, func(_ string, v variable) bool { return !v.exported || len(v.values) != 1 })
	return s
}

func (r *reader) same(a, b state) bool {
	return a.folder == b.folder && maps.EqualFunc(a.variables, b.variables, r.sameVariable)
}

func (r *reader) sameVariable(a, b variable) bool {
	r.spend(1 + len(a.values))
	return a.exported == b.exported && a.function == b.function && slices.Equal(a.values, b.values)
}

func (r *reader) includes(states []state, s state) bool {
	return slices.ContainsFunc(states, func(other state) bool { return r.same(other, s) })
}

// union returns states that cover all the given ones, and at most maxStates of them.
func (r *reader) union(lists ...[]state) (states []state) {
	for _, list := range lists {
		for _, s := range list {
			if !r.spend(len(states)) || r.includes(states, s) {
				continue
			}
			states = append(states, s)
			if len(states) > maxStates {
				states = []state{r.merge(states)}
			}
		}
	}
	return states
}

func (r *reader) ends(o outcome) []state { return r.union(o.ok, o.failed) }

// merge returns one state that knows only what all the given ones agree on.
func (r *reader) merge(states []state) state {
	merged := state{folder: states[0].folder, variables: maps.Clone(states[0].variables)}
	for _, s := range states[1:] {
		if s.folder != merged.folder {
			merged.folder = ""
		}
		for name, v := range s.variables {
			if v.function != merged.variables[name].function {
				r.refuse("a function is defined on only some branches; define it once, at the start")
			}
		}
		for name, v := range merged.variables {
			switch other, ok := s.variables[name]; {
			case ok && r.sameVariable(v, other), v.function != nil && other.function != nil:
			case v.function != nil:
				r.refuse("a function is defined on only some branches; define it once, at the start")
			case v.isNumber() && other.isNumber() && v.exported == other.exported:
				merged.variables[name] = variable{values: []value{someNumber()}, exported: v.exported}
			default:
				delete(merged.variables, name)
			}
		}
	}
	return merged
}

func (v variable) isNumber() bool {
	return len(v.values) == 1 && v.values[0].numeric() && !v.values[0].unknown && v.values[0].text != ""
}
