package resource

import (
	"io"
	"runtime"
	"unicode/utf8"
)

const (
	// maxParserFrames is how deep the parser may recurse. It is enough for some 30 nested groups, or 190 comments in a row.
	maxParserFrames = 200
	// marksPerPiece bounds the levels that the parser can enter between two looks at its depth.
	marksPerPiece = 32
)

// shallowReader stops the shell parser before it recurses deeply. The parser's own limit is 10,000 levels,
// which take megabytes of stack.
//
// Every level of every construct needs a mark, which is a space or a piece of punctuation. So the reader hands
// over a few marks at a time, and looks at the parser's stack in between. Counting brackets instead would
// need a second lexer, and wherever the two disagreed on a quote, deep nesting would pass or honest text would fail.
type shallowReader struct {
	rest string
	// maxFrames is the stack's limit. It stays 0 for a text of one piece, as most commands are.
	maxFrames int
}

func (r *shallowReader) Read(into []byte) (int, error) {
	if r.rest == "" {
		return 0, io.EOF
	}
	var frame [1]uintptr
	if r.maxFrames > 0 && runtime.Callers(r.maxFrames, frame[:]) > 0 {
		return 0, errDeepScript
	}
	n := copy(into, firstPiece(r.rest[:min(len(r.rest), len(into))]))
	r.rest = r.rest[n:]
	if r.maxFrames == 0 && r.rest != "" {
		r.maxFrames = stackDepth() + maxParserFrames
	}
	return n, nil
}

func firstPiece(text string) string {
	marks := 0
	for i := range len(text) {
		if isMark(text[i]) {
			marks++
		}
		if marks > marksPerPiece {
			return text[:i]
		}
	}
	return text
}

func isMark(c byte) bool {
	return c < utf8.RuneSelf && (c < 'a' || c > 'z') && (c < 'A' || c > 'Z') && (c < '0' || c > '9')
}

func stackDepth() (depth int) {
	var frames [64]uintptr
	for {
		found := runtime.Callers(depth, frames[:])
		depth += found
		if found < len(frames) {
			return depth
		}
	}
}
