package shell

import (
	"errors"
	"io"
	"runtime"
	"strings"

	"mvdan.cc/sh/v3/syntax"
)

const (
	reasonDeep = "it is nested too deeply; split it into simpler commands"
	// maxStackFrames stops the recursive parser long before its stack is large.
	maxStackFrames = 2000
	// parseWork is the cost of parsing one byte.
	parseWork = 4
)

var errDeep = errors.New(reasonDeep)

// script reads shell text. What stands before a syntax error is read too, since bash runs it.
func (r *reader) script(text string, s state, in stream) outcome {
	if !r.acceptsText(text) || !r.spend(16*stepWork+parseWork*len(text)) {
		return either(s)
	}
	if strings.Contains(text, "\r") {
		r.refuse("it holds a carriage return, which shells read in different ways; end lines with a line feed alone")
	}
	if strings.Contains(text, "$\\\n") || strings.Contains(text, "<\\\n") || strings.Contains(text, ">\\\n") {
		r.refuse("a line is continued straight after '$', '<' or '>', which shells read in different ways; join the lines")
	}
	file, err := syntax.NewParser(syntax.KeepComments(true)).Parse(&shallowReader{rest: text}, "")
	if errors.Is(err, errDeep) {
		r.refuse(reasonDeep)
		return either(s)
	} else if err != nil {
		r.refuse("it is not valid shell: " + cut(err.Error(), maxPart))
	}
	if strings.Contains(text, "\\\n") {
		r.checkComments(file)
	}
	source, part := r.source, r.part
	r.source = text
	result := r.list(file.Stmts, s, in)
	r.source, r.part = source, part
	return result
}

func (r *reader) acceptsText(text string) bool {
	switch {
	case len(text) > maxLength:
		r.refuse("it is longer than 1 MiB; write large files in pieces")
	case strings.Contains(text, "\x00"):
		r.refuse("it holds a NUL; remove it")
	default:
		return true
	}
	return false
}

// checkComments looks for a backslash at the end of a comment, which the parser and bash read in different ways.
func (r *reader) checkComments(file *syntax.File) {
	depth := 0
	syntax.Walk(file, func(node syntax.Node) bool {
		if node == nil {
			depth--
			return true
		}
		if comment, ok := node.(*syntax.Comment); ok && strings.HasSuffix(strings.TrimSuffix(comment.Text, "\n"), `\`) {
			r.refuse("a comment ends in a backslash, which shells read in different ways; remove it")
		}
		if depth == maxStackFrames {
			r.refuse(reasonDeep)
			return false
		}
		depth++
		return true
	})
}

// textOf returns the source of a node.
func (r *reader) textOf(node syntax.Node) string { return r.between(node.Pos(), node.End()) }

func (r *reader) between(from, to syntax.Pos) string {
	end := min(to.Offset(), uint(len(r.source)))
	return r.source[min(from.Offset(), end):end]
}

// shallowReader feeds the parser in small pieces, and withholds the next one once its recursion is deep.
// Counting brackets beforehand would not do: only the parser knows which of them are quoted.
type shallowReader struct {
	rest    string
	started bool
}

func (r *shallowReader) Read(into []byte) (int, error) {
	if r.rest == "" {
		return 0, io.EOF
	}
	var frame [1]uintptr
	if r.started && runtime.Callers(maxStackFrames, frame[:]) > 0 {
		return 0, errDeep
	}
	n := copy(into[:min(len(into), 1024)], r.rest)
	r.rest = r.rest[n:]
	r.started = true
	return n, nil
}
