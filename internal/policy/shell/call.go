package shell

import (
	"mvdan.cc/sh/v3/syntax"
)

// call is a command whose words are expanded.
type call struct {
	words []value
	state state
	in    stream
}

// simple reads a command that is assignments, words and redirections.
func (r *reader) simple(expression *syntax.CallExpr, statement *syntax.Stmt, s state, in stream) outcome {
	words := r.expandAll(expression.Args, &s)
	if len(words) == 0 {
		for _, a := range expression.Assigns {
			r.assignment(a, false, &s)
		}
		r.redirects(statement, &s, in)
		return either(s)
	}
	redirected := r.redirects(statement, &s, in)
	if words[0].text == "exec" && len(words) == 1 && r.inScript {
		r.refuse("exec may change where the shell reads its commands; use bash -c")
	}
	inner := s
	var names []string
	for _, a := range expression.Assigns {
		names = append(names, a.Name.Value)
		if a.Name.Value == "IFS" && words[0].text == "read" && s.variables["read()"].function == nil {
			// It changes only how read splits its line, and the pieces are then unknown.
			if separators := r.expandOne(a.Value, &inner); separators.text != "" {
				redirected.names = nil
			}
			continue
		}
		r.assignment(a, true, &inner)
	}
	result := r.dispatch(call{words: words, state: inner, in: redirected})
	if len(names) > 0 {
		// Shells differ on whether such an assignment outlasts a builtin or a function.
		result.ok = r.without(result.ok, names)
		result.failed = r.without(result.failed, names)
	}
	return result
}

func (r *reader) without(states []state, names []string) (rest []state) {
	for _, s := range states {
		for _, name := range names {
			r.forget(&s, name)
		}
		rest = append(rest, s)
	}
	return rest
}

// dispatch runs a function, a builtin or a program, in the shell's order.
func (r *reader) dispatch(c call) outcome {
	if f := c.state.variables[c.words[0].text+"()"].function; f != nil && c.words[0].exact() {
		return r.callFunction(f, c)
	}
	return r.builtinOrProgram(c)
}

func (r *reader) builtinOrProgram(c call) outcome {
	if run := builtin(c.words[0].text); run != nil && c.words[0].exact() {
		if !r.enter() {
			return either(c.state)
		}
		defer r.leave()
		r.emit(builtinRun(c.words))
		return run(r, c)
	}
	result := either(c.state)
	result.output = r.program(c)
	return result
}

func builtinRun(words []value) Effect {
	list := texts(words)
	effect := Effect{Kind: Run, Words: list, Command: list, Program: list[0], Operands: list[1:], Described: true, Builtin: true}
	if list[0] == "set" && len(list) == 1 {
		effect.Risks = []Risk{Reveals}
	}
	return effect
}
