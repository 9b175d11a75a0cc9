package shell

import (
	"slices"
	"strconv"
	"strings"

	"mvdan.cc/sh/v3/syntax"

	"github.com/seal-pdp/seal-pdp/internal/policy/shell/disk"
)

// scalar returns the value of $name.
func (s state) scalar(name, written string) value {
	switch name {
	case "$", "?", "#", "RANDOM", "SECONDS", "LINENO", "PPID", "UID", "EUID", "BASHPID":
		return someNumber()
	case "!":
		return value{text: written, unknown: true, number: true}
	case "PWD":
		if s.folder != "" {
			return value{text: s.folder}
		}
	}
	index := 0
	if position, err := strconv.Atoi(name); err == nil && position > 0 {
		name, index = arguments, position-1
	}
	v, ok := s.variables[name]
	switch {
	case !ok || slices.ContainsFunc(v.values[:min(index+1, len(v.values))], isMany):
		return unknown(written)
	case index >= len(v.values):
		return value{}
	}
	return v.values[index]
}

func isMany(v value) bool { return v.many }

// elements returns the value of "${name[@]}".
func (s state) elements(name string) []value {
	if v, ok := s.variables[name]; ok {
		return v.values
	}
	return []value{{text: "$" + name, unknown: true, many: true}}
}

// parameter reads $name and ${…}. It returns one value, except for "$@" and "${name[@]}".
func (r *reader) parameter(p *syntax.ParamExp, s *state) []value {
	written := cut(r.textOf(p), maxPart)
	if p.Param == nil || p.Excl || p.Exp != nil && p.Exp.Op == syntax.OtherParamOps {
		r.refuseWord(written, "can run code that a variable holds; use the variable directly")
		return []value{unknown(written)}
	}
	name, index := p.Param.Value, ""
	if word, ok := p.Index.(*syntax.Word); ok {
		index = word.Lit()
	}
	isList := name == arguments || index == "@"
	current := s.scalar(name, written)
	if p.Index != nil && !isList && index != "*" {
		r.arithmetic(p.Index, s)
	}
	if p.Index != nil || isList {
		current = value{text: written, unknown: true, many: isList}
	}
	switch {
	case p.Length:
		return []value{someNumber()}
	case p.Slice != nil:
		r.arithmetic(p.Slice.Offset, s)
		r.arithmetic(p.Slice.Length, s)
	case p.Repl != nil:
		r.operandOf(p.Repl.Orig, s)
		r.operandOf(p.Repl.With, s)
	case p.Exp != nil:
		if result, ok := r.operate(name, current, p.Exp, s); ok {
			return []value{result}
		}
	case isList:
		return s.elements(name)
	default:
		return []value{current}
	}
	return []value{{text: written, unknown: true, many: isList || p.Exp != nil && strings.Contains(written, "@")}}
}

// operandOf reads the word in ${name:-word} and its like, which the shell may or may not expand.
func (r *reader) operandOf(word *syntax.Word, s *state) value {
	if word == nil {
		return value{}
	}
	for _, part := range word.Parts {
		if quoted, ok := part.(*syntax.SglQuoted); ok && strings.ContainsAny(quoted.Value, "$`}\"") {
			r.refuse("single quotes within ${…} do not always protect what they hold; set a variable first")
		}
	}
	after := *s
	v := r.expandOne(word, &after)
	if !r.same(*s, after) {
		*s = r.merge([]state{*s, after})
	}
	return v
}

// operate returns the value of ${name:-word}, ${name%pattern} and their like, if it can be known.
func (r *reader) operate(name string, current value, expansion *syntax.Expansion, s *state) (value, bool) {
	operand := r.operandOf(expansion.Word, s)
	isSet := current.exact() && current.text != "" || current.pattern != ""
	switch expansion.Op { //nolint:exhaustive // The value of any other is unknown.
	case syntax.AssignUnset, syntax.AssignUnsetOrNull:
		if !isSet {
			r.assign(s, name, unknown("$"+name))
		}
		return current, isSet
	case syntax.DefaultUnset, syntax.DefaultUnsetOrNull, syntax.ErrorUnset, syntax.ErrorUnsetOrNull:
		return current, isSet
	case syntax.RemSmallPrefix, syntax.RemLargePrefix, syntax.RemSmallSuffix, syntax.RemLargeSuffix:
		plain := expansion.Word != nil && operand.exact() && expansion.Word.Lit() == operand.text && !strings.Contains(operand.text, "[")
		size := len(current.text) + 1
		if plain && current.exact() && size < 256 && r.spend(size*size*(len(operand.text)+1)/16) {
			return value{text: trim(current.text, operand.text, expansion.Op)}, true
		}
	}
	return value{}, false
}

func trim(text, pattern string, op syntax.ParExpOperator) string {
	cuts := make([]int, 0, len(text)+1)
	for at := range text {
		cuts = append(cuts, at)
	}
	cuts = append(cuts, len(text))
	if op == syntax.RemLargePrefix || op == syntax.RemSmallSuffix {
		slices.Reverse(cuts)
	}
	fromStart := op == syntax.RemSmallPrefix || op == syntax.RemLargePrefix
	for _, at := range cuts {
		if fromStart && disk.MatchName(pattern, text[:at]) {
			return text[at:]
		}
		if !fromStart && disk.MatchName(pattern, text[at:]) {
			return text[:at]
		}
	}
	return text
}
