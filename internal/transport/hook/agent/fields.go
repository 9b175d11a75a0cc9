package agent

import (
	"fmt"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// fields reads an object whose members go by several names. It keeps the first fault.
type fields struct {
	object jsontree.Value
	// owner is what messages call the object.
	owner string
	err   error
}

func (f *fields) fail(format string, args ...any) {
	if f.err == nil {
		f.err = fmt.Errorf(f.owner+" "+format, args...)
	}
}

// all returns the strings under any of the names, alone or in lists. Empty ones count as absent.
func (f *fields) all(names ...string) (texts []string) {
	add := func(name string, value jsontree.Value) {
		if value.IsSet() && value.Kind() != jsontree.String {
			f.fail("has %s in '%s', which must hold a string", value.Kind(), name)
		}
		if value.Text() != "" {
			texts = append(texts, value.Text())
		}
	}
	for _, name := range names {
		value := f.object.Get(name)
		if value.Kind() != jsontree.Array {
			add(name, value)
		}
		for element := range value.Elements() {
			add(name, element)
		}
	}
	return texts
}

// some is all where there must be at least one.
func (f *fields) some(names ...string) []string {
	texts := f.all(names...)
	if len(texts) == 0 {
		f.fail("needs '%s', a string", names[0])
	}
	return texts
}

// optional returns the one string under any of the names, or "".
func (f *fields) optional(names ...string) (text string) {
	for _, name := range names {
		switch value := f.object.Get(name); {
		case !value.IsSet():
		case value.Kind() != jsontree.String:
			f.fail("has %s in '%s', which must be a string", value.Kind(), name)
		case text != "" && value.Text() != text:
			f.fail("has '%s' beside another name for it, with another value", name)
		default:
			text = value.Text()
		}
	}
	return text
}

// required is optional where the string must be there.
func (f *fields) required(names ...string) string {
	text := f.optional(names...)
	if text == "" {
		f.fail("needs '%s', a string", names[0])
	}
	return text
}
