package shell

import (
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

// arithmetic checks that an expression holds only numbers: bash evaluates any other text, and a[$(cmd)] runs cmd.
func (r *reader) arithmetic(expression syntax.ArithmExpr, s *state) {
	if expression == nil || !r.enter() {
		return
	}
	defer r.leave()
	switch e := expression.(type) {
	case *syntax.ParenArithm:
		r.arithmetic(e.X, s)
	case *syntax.UnaryArithm:
		r.arithmetic(e.X, s)
		if e.Op == syntax.Inc || e.Op == syntax.Dec {
			r.assignNumber(e.X, s)
		}
	case *syntax.BinaryArithm:
		r.binaryArithmetic(e, s)
	case *syntax.Word:
		r.needNumber(r.expandOne(e, s), *s)
	default:
		r.refuse("it has arithmetic that is not followed; use plain numbers")
	}
}

func (r *reader) binaryArithmetic(e *syntax.BinaryArithm, s *state) {
	operator := e.Op.String()
	if e.Op != syntax.Assgn {
		r.arithmetic(e.X, s)
	}
	before := *s
	r.arithmetic(e.Y, s)
	switch operator {
	case "&&", "||", "?", ":":
		if !r.same(before, *s) || operator == "?" && strings.Contains(r.textOf(e.Y), "=") {
			r.refuse("arithmetic assigns on only some branches; use if")
		}
	case "==", "!=", "<=", ">=":
	default:
		if strings.HasSuffix(operator, "=") {
			r.assignNumber(e.X, s)
		}
	}
}

func (r *reader) assignNumber(target syntax.ArithmExpr, s *state) {
	word, ok := target.(*syntax.Word)
	if !ok || !syntax.ValidName(word.Lit()) {
		r.refuse("arithmetic assigns to something other than a plain name")
		return
	}
	r.assign(s, word.Lit(), someNumber())
}

func (r *reader) needNumber(v value, s state) {
	if v.exact() && syntax.ValidName(v.text) {
		v = s.scalar(v.text, v.text)
	}
	hasBase := v.readable() && (strings.HasPrefix(v.text, "0x") || strings.HasPrefix(v.text, "10#")) &&
		strings.Trim(v.text, "0123456789abcdefABCDEFx#") == ""
	if !v.numeric() && !hasBase {
		r.refuseWord(v.text, "is not known to be a number, and bash runs code that it finds in arithmetic; write the number out")
	}
}

// test reads the inside of [[ ]].
func (r *reader) test(expression syntax.TestExpr, s *state) {
	if !r.enter() {
		return
	}
	defer r.leave()
	switch e := expression.(type) {
	case *syntax.ParenTest:
		r.test(e.X, s)
	case *syntax.Word:
		r.testWord(e, s)
	case *syntax.UnaryTest:
		if word, ok := e.X.(*syntax.Word); ok && e.Op == syntax.TsVarSet {
			r.needName(r.operandOf(word, s))
		}
		r.test(e.X, s)
	case *syntax.BinaryTest:
		for _, side := range []syntax.TestExpr{e.X, e.Y} {
			if word, ok := side.(*syntax.Word); ok && comparesNumbers(e.Op.String()) {
				r.needNumber(r.operandOf(word, s), *s)
			} else {
				r.test(side, s)
			}
		}
	}
}

// testWord passes over an extended glob, which is only compared here, unless it could hold a substitution.
func (r *reader) testWord(word *syntax.Word, s *state) {
	for _, part := range word.Parts {
		glob, isGlob := part.(*syntax.ExtGlob)
		_, isQuoted := part.(*syntax.SglQuoted)
		if !isQuoted && (!isGlob || strings.ContainsAny(glob.Pattern.Value, "$`<>")) {
			r.operandOf(&syntax.Word{Parts: []syntax.WordPart{part}}, s)
		}
	}
}

func comparesNumbers(operator string) bool {
	switch operator {
	case "-eq", "-ne", "-lt", "-le", "-gt", "-ge":
		return true
	}
	return false
}

// needName reports whether a word is the plain name of a variable. Bash evaluates the index in any other.
func (r *reader) needName(word value) bool {
	if word.exact() && syntax.ValidName(word.text) {
		return true
	}
	r.refuseWord(word.text, "is not the plain name of a variable; write one out")
	return false
}
