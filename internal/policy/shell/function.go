package shell

import (
	"slices"

	"mvdan.cc/sh/v3/syntax"
)

// function is a shell function that the command defines.
type function struct {
	body   *syntax.Stmt
	source string
	// defined is the state at its definition.
	defined state
	called  bool
	// locals are the variables that it declares, which get their old values back when it returns.
	locals []string
}

func (r *reader) define(declaration *syntax.FuncDecl, s *state) {
	if declaration.Name == nil || declaration.Name.Value == "command_not_found_handle" {
		r.refuse("it defines a function that the shell calls by itself; give it another name")
		return
	}
	at := slices.IndexFunc(r.functions, func(f *function) bool { return f.body == declaration.Body })
	if at < 0 {
		at = len(r.functions)
		r.functions = append(r.functions, &function{body: declaration.Body, source: r.source, defined: *s})
	}
	r.spend(len(r.functions))
	r.store(s, declaration.Name.Value+"()", variable{function: r.functions[at]})
}

func (r *reader) callFunction(f *function, c call) outcome {
	if slices.Contains(r.calling, f) {
		r.refuse("a function calls itself; use a loop")
		return either(c.state)
	}
	f.called = true
	inner := c.state
	r.store(&inner, arguments, variable{values: c.words[1:]})

	source := r.source
	r.source = f.source
	r.calling = append(r.calling, f)
	after := r.round([]*syntax.Stmt{f.body}, inner, c.in)
	r.calling = r.calling[:len(r.calling)-1]
	r.source = source

	for i := range after {
		r.forget(&after[i], arguments)
		if outer, ok := c.state.variables[arguments]; ok {
			r.store(&after[i], arguments, outer)
		}
		for _, name := range f.locals {
			r.forget(&after[i], name)
		}
	}
	return either(after...)
}

// readUncalledFunctions is for a shell that outlives the command, where a later one may call them.
func (r *reader) readUncalledFunctions() {
	// Reading one may define more.
	for i := 0; i < len(r.functions); i++ { //nolint:intrange // The list grows.
		if f := r.functions[i]; !f.called {
			r.callFunction(f, call{words: []value{{}, {text: "$@", unknown: true, many: true}}, state: f.defined})
		}
	}
}
