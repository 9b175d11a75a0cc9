// Package jsontree reads JSON strictly, once, and keeps the spelling of every string and number.
//
// It exists because a signature covers those spellings, and because anything that two parsers
// could read differently (a repeated key, a lone surrogate, invalid UTF-8) has to be refused.
package jsontree

import (
	"iter"
	"strings"
)

// Kind is the JSON type of a value.
type Kind uint8

// Absent is the kind of the zero Value, which stands for a member that is not there.
const (
	Absent Kind = iota
	Null
	Bool
	Number
	String
	Array
	Object
)

func (k Kind) String() string {
	return [...]string{"nothing", "null", "a boolean", "a number", "a string", "a list", "an object"}[k]
}

// node is one value or key. Nodes lie in document order, a member as its key and then its value.
type node struct {
	start, end uint32 // the span in the source
	next       uint32 // the node after this one and all inside it
	kind       Kind
	escaped    bool // a string with a backslash
}

type document struct {
	source string
	nodes  []node
}

// Value is a read-only view of part of a document. The strings that it returns share
// the document's memory: clone any that must outlive the request.
type Value struct {
	doc *document
	at  uint32
}

// Kind returns the type of v.
func (v Value) Kind() Kind {
	if v.doc == nil {
		return Absent
	}
	return v.doc.nodes[v.at].kind
}

// IndexBytes returns the memory that v's document takes besides its text.
func (v Value) IndexBytes() int {
	if v.doc == nil {
		return 0
	}
	const nodeBytes = 16
	return nodeBytes * cap(v.doc.nodes)
}

// IsSet reports whether v is present and not null.
func (v Value) IsSet() bool { return v.Kind() > Null }

// Raw returns v as the source spells it.
func (v Value) Raw() string {
	if v.doc == nil {
		return ""
	}
	n := &v.doc.nodes[v.at]
	return v.doc.source[n.start:n.end]
}

// Text returns the content of a string, and "" for any other kind.
func (v Value) Text() string {
	if v.Kind() != String {
		return ""
	}
	raw := v.Raw()
	if !v.doc.nodes[v.at].escaped {
		return raw[1 : len(raw)-1]
	}
	return unescape(raw[1 : len(raw)-1])
}

// IsEmpty reports whether v is a list or object with nothing in it, or "".
func (v Value) IsEmpty() bool {
	kind := v.Kind()
	return (kind == Array || kind == Object) && v.doc.nodes[v.at].next == v.at+1 || v.Raw() == `""`
}

// Elements yields the elements of a list, and nothing for any other kind.
func (v Value) Elements() iter.Seq[Value] {
	return func(yield func(Value) bool) {
		if v.Kind() != Array {
			return
		}
		nodes := v.doc.nodes
		for at := v.at + 1; at < nodes[v.at].next; at = nodes[at].next {
			if !yield(Value{v.doc, at}) {
				return
			}
		}
	}
}

// Members yields the members of an object in source order, and nothing for any other kind.
func (v Value) Members() iter.Seq2[string, Value] {
	return func(yield func(string, Value) bool) {
		if v.Kind() != Object {
			return
		}
		nodes := v.doc.nodes
		for at := v.at + 1; at < nodes[v.at].next; at = nodes[at+1].next {
			if !yield(Value{v.doc, at}.Text(), Value{v.doc, at + 1}) {
				return
			}
		}
	}
}

// Get returns the member with exactly this key, or the zero Value.
func (v Value) Get(key string) Value {
	for name, member := range v.Members() {
		if name == key {
			return member
		}
	}
	return Value{}
}

// MarshalJSON returns v as the source spells it, and null for the zero Value.
func (v Value) MarshalJSON() ([]byte, error) {
	if v.doc == nil {
		return []byte("null"), nil
	}
	return []byte(v.Raw()), nil
}

// unescape decodes the inside of a string that the parser has accepted.
func unescape(text string) string {
	var out strings.Builder
	out.Grow(len(text))
	for {
		at := strings.IndexByte(text, '\\')
		if at < 0 {
			out.WriteString(text)
			return out.String()
		}
		r, width := readEscape(text[at:])
		out.WriteString(text[:at])
		out.WriteRune(r)
		text = text[at+width:]
	}
}

// Texts returns the strings of a list, never as nil. It reports false for anything but a list of strings.
func Texts(list Value) (texts []string, ok bool) {
	if list.Kind() != Array {
		return nil, false
	}
	texts = []string{}
	for element := range list.Elements() {
		if element.Kind() != String {
			return nil, false
		}
		texts = append(texts, element.Text())
	}
	return texts, true
}
