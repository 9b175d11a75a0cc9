package install

import (
	"bytes"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/tailscale/hujson"
)

// node is a value in a document. Its edits keep the comments and the layout around them, which hujson's patches do not.
// The zero node is an absent value.
type node struct {
	*hujson.Value
	doc   *document
	depth int
}

func (n node) content() hujson.ValueTrimmed {
	if n.Value == nil {
		return nil
	}
	return n.Value.Value
}

// items returns an array's elements or an object's values. Adding or removing one outdates those after it.
func (n node) items() (items []node) {
	add := func(value *hujson.Value) { items = append(items, node{Value: value, doc: n.doc, depth: n.depth + 1}) }
	switch content := n.content().(type) {
	case *hujson.Object:
		for i := range content.Members {
			add(&content.Members[i].Value)
		}
	case *hujson.Array:
		for i := range content.Elements {
			add(&content.Elements[i])
		}
	}
	return items
}

// find returns the place of an object's member, or -1. Agents disagree on what a repeated name means.
func (n node) find(name string) (int, error) {
	place := -1
	object, ok := n.content().(*hujson.Object)
	if !ok {
		return place, nil
	}
	for i := range object.Members {
		if (node{Value: &object.Members[i].Name}).text() != name {
			continue
		}
		if place >= 0 {
			return -1, fmt.Errorf("it has %q twice", name)
		}
		place = i
	}
	return place, nil
}

// member is absent where the name is missing or repeated.
func (n node) member(name string) node {
	place, _ := n.find(name)
	if place < 0 {
		return node{}
	}
	return n.items()[place]
}

// text is "" for anything but a string.
func (n node) text() string {
	if literal, ok := n.content().(hujson.Literal); ok && literal.Kind() == '"' {
		return literal.String()
	}
	return ""
}

// compact is the value as JSON without space, or "" if it is absent.
func (n node) compact() string {
	if n.Value == nil {
		return ""
	}
	value := n.Clone()
	value.Minimize()
	return value.String()
}

var kindNames = map[hujson.Kind]string{'{': "an object", '[': "a list", '0': "a number"}

// ensure returns an object's member, which must be of the kind of initial. One that is missing or null becomes initial.
func (n node) ensure(name string, initial any) (node, error) {
	place, err := n.find(name)
	if err != nil {
		return node{}, err
	}
	if place < 0 {
		n.add(name, initial)
	}
	member := n.member(name)
	if member.content().Kind() == 'n' {
		member.replace(initial)
	}
	if want := n.doc.render(initial, 0).Kind(); member.content().Kind() != want {
		return node{}, fmt.Errorf("its %q is not %s", name, kindNames[want])
	}
	return member, nil
}

// replace leaves a value alone that differs only in its layout.
func (n node) replace(value any) {
	fresh := hujson.Value{Value: n.doc.render(value, n.depth)}
	if n.compact() != (node{Value: &fresh}).compact() {
		n.Value.Value = fresh.Value
	}
}

// add appends a member to an object, or an element to an array, which ignores the name.
func (n node) add(name string, value any) {
	count := len(n.items())
	closing := n.spaceBefore(count)
	comment := comments(*closing)
	opening := hujson.Extra(comment + n.doc.lineStart(n.depth+1))
	*closing = (*closing)[len(comment):]
	if count == 0 {
		*closing = hujson.Extra(n.doc.lineStart(n.depth))
	}
	item := hujson.Value{Value: n.doc.render(value, n.depth+1)}
	if n.endsInComma() {
		item.AfterExtra = hujson.Extra{}
	}
	switch content := n.content().(type) {
	case *hujson.Object:
		item.BeforeExtra = hujson.Extra(" ")
		key := hujson.Value{BeforeExtra: opening, Value: hujson.String(name)}
		content.Members = append(content.Members, hujson.ObjectMember{Name: key, Value: item})
	case *hujson.Array:
		item.BeforeExtra = opening
		content.Elements = append(content.Elements, item)
	}
}

// remove keeps the comments around the item, which may be about its neighbours.
func (n node) remove(i int) {
	hadComma := n.endsInComma()
	next := n.spaceBefore(i + 1)
	*next = n.doc.joinSpace(comments(n.items()[i].AfterExtra), *next)
	*next = n.doc.joinSpace(comments(*n.spaceBefore(i)), *next)
	switch content := n.content().(type) {
	case *hujson.Object:
		content.Members = slices.Delete(content.Members, i, i+1)
	case *hujson.Array:
		content.Elements = slices.Delete(content.Elements, i, i+1)
	}
	items := n.items()
	closing := n.spaceBefore(len(items))
	switch {
	case len(items) == 0 && comments(*closing) == "":
		*closing = nil
	case n.endsInComma() && !hadComma:
		last := items[len(items)-1]
		*closing = n.doc.joinSpace(comments(last.AfterExtra), *closing)
		last.AfterExtra = nil
	case len(items) > 0 && hadComma && !n.endsInComma():
		items[len(items)-1].AfterExtra = hujson.Extra{}
	}
}

// removeIfEmpty removes an object or array that has neither items nor comments.
func (n node) removeIfEmpty(i int) {
	item := n.items()[i]
	if len(item.items()) == 0 && comments(item.BeforeExtra)+comments(*item.spaceBefore(0)) == "" {
		n.remove(i)
	}
}

// spaceBefore returns the space before an item or, one past the last item, before the closing bracket.
func (n node) spaceBefore(i int) *hujson.Extra {
	switch content := n.content().(type) {
	case *hujson.Object:
		if i < len(content.Members) {
			return &content.Members[i].Name.BeforeExtra
		}
		return &content.AfterExtra
	case *hujson.Array:
		if i < len(content.Elements) {
			return &content.Elements[i].BeforeExtra
		}
		return &content.AfterExtra
	}
	return new(hujson.Extra)
}

// endsInComma relies on hujson's way to mark a trailing comma: space after the last item that is not nil.
func (n node) endsInComma() bool {
	items := n.items()
	return len(items) > 0 && items[len(items)-1].AfterExtra != nil
}

func (d *document) lineStart(depth int) string {
	return d.newline + strings.Repeat(d.indent, depth)
}

// render lays one of our own values out for its depth. Those always encode and parse.
func (d *document) render(value any, depth int) hujson.ValueTrimmed {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent("", d.indent)
	_ = encoder.Encode(value)
	parsed, _ := hujson.Parse(bytes.ReplaceAll(text.Bytes(), []byte("\n"), []byte(d.lineStart(depth))))
	return parsed.Value
}
