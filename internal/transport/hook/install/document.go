package install

import (
	"bytes"
	"errors"
	"fmt"
	"unicode/utf8"

	"github.com/tailscale/hujson"

	"github.com/seal-pdp/seal-pdp/internal/base/lazyregexp"
)

const (
	byteOrderMark = "\ufeff"
	whitespace    = " \t\r\n"
	// maxBrackets bounds the depth of the parser's recursion.
	maxBrackets = 50_000
)

// document is a JSON object that may have comments and trailing commas, with the habits of the file that it came from.
type document struct {
	root    hujson.Value
	marked  bool
	newline string
	indent  string
	// unended is set where the last line has no end. The parser wants one after a comment.
	unended bool
}

var firstIndent = lazyregexp.New(`\n([ \t]{1,8})"`)

func parseDocument(text []byte) (*document, error) {
	doc := &document{newline: "\n", indent: "  "}
	text, doc.marked = bytes.CutPrefix(text, []byte(byteOrderMark))
	if !utf8.Valid(text) {
		return nil, errors.New("it is not UTF-8")
	}
	if bytes.Count(text, []byte("["))+bytes.Count(text, []byte("{")) > maxBrackets {
		return nil, fmt.Errorf("it has more than %d brackets", maxBrackets)
	}
	if bytes.Contains(text, []byte("\r\n")) {
		doc.newline = "\r\n"
	}
	if match := firstIndent.FindSubmatch(text); match != nil {
		doc.indent = string(match[1])
	}
	if len(bytes.Trim(text, whitespace)) == 0 {
		text = []byte("{}" + doc.newline)
	}
	if !bytes.HasSuffix(text, []byte("\n")) {
		doc.unended = true
		text = append(bytes.Clone(text), '\n')
	}
	root, err := hujson.Parse(text)
	if err != nil {
		return nil, fmt.Errorf("it is not JSON: %w", err)
	}
	if root.Value.Kind() != '{' {
		return nil, errors.New("it is not a JSON object")
	}
	doc.root = root
	return doc, nil
}

func (d *document) bytes() []byte {
	text := d.root.Pack()
	if d.unended {
		text = bytes.TrimSuffix(text, []byte("\n"))
	}
	if d.marked {
		return append([]byte(byteOrderMark), text...)
	}
	return text
}

func (d *document) top() node {
	return node{Value: &d.root, doc: d}
}

// holdsOnly reports whether there is nothing but that member, and no comment.
func (d *document) holdsOnly(name string) bool {
	return len(d.top().items()) == 1 && d.top().member(name).Value != nil && d.root.IsStandard()
}

// hasTrailingComma also looks into nested values.
func (d *document) hasTrailingComma() bool {
	for value := range d.root.All() {
		if (node{Value: value}).endsInComma() {
			return true
		}
	}
	return false
}

// comments returns the space between two tokens without the blanks at its end.
func comments(space hujson.Extra) string {
	return string(bytes.TrimRight(space, whitespace))
}

// joinSpace puts comments before other space. A line end between them keeps a line comment from swallowing what follows.
func (d *document) joinSpace(comment string, space hujson.Extra) hujson.Extra {
	ended := bytes.HasPrefix(space, []byte("\n")) || bytes.HasPrefix(space, []byte("\r\n"))
	if comment != "" && !ended {
		comment += d.newline
	}
	return hujson.Extra(comment + string(space))
}
