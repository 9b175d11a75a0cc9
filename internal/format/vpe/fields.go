package vpe

import (
	"encoding/hex"
	"slices"
	"strconv"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

// fields reads the members of one object, and keeps the first fault.
type fields struct {
	object jsontree.Value
	what   string
	code   Code
	err    error
}

// readFields refuses a member that is not known, unless known is nil.
func readFields(object jsontree.Value, what string, c Code, known []string) *fields {
	f := &fields{object: object, what: what, code: c}
	if object.Kind() != jsontree.Object {
		f.fail("%s must be an object, not %s", what, object.Kind())
	}
	for name := range object.Members() {
		if known != nil && !slices.Contains(known, name) {
			f.fail("%s has the unknown member %s", what, seal.Quote(name))
			break
		}
	}
	return f
}

func (f *fields) fail(format string, args ...any) {
	if f.err == nil {
		f.err = f.code.Errorf(format, args...)
	}
}

// ofKind returns a member that is absent or of this kind.
func (f *fields) ofKind(name string, kind jsontree.Kind) jsontree.Value {
	value := f.object.Get(name)
	if value.Kind() != jsontree.Absent && value.Kind() != kind {
		f.fail("'%s' in %s must be %s, not %s", name, f.what, kind, value.Kind())
		return jsontree.Value{}
	}
	return value
}

// nullable is like of, and takes null for absent.
func (f *fields) nullable(name string, kind jsontree.Kind) jsontree.Value {
	if !f.object.Get(name).IsSet() {
		return jsontree.Value{}
	}
	return f.ofKind(name, kind)
}

func (f *fields) text(name string) string { return f.ofKind(name, jsontree.String).Text() }

func (f *fields) require(names ...string) {
	for _, name := range names {
		if value := f.object.Get(name); !value.IsSet() || value.Raw() == `""` {
			f.fail("%s has no '%s'", f.what, name)
		}
	}
}

// integer returns nil for a member that is absent or null.
func (f *fields) integer(name string) *int64 {
	value := f.object.Get(name)
	if !value.IsSet() {
		return nil
	}
	number, err := strconv.ParseInt(value.Raw(), 10, 64)
	if err != nil {
		f.fail("'%s' in %s must be an integer of at most 64 bits, with no fraction or quotes", name, f.what)
	}
	return &number
}

// amount returns nil for a member that is absent or null.
func (f *fields) amount(name string) *float64 {
	value := f.nullable(name, jsontree.Number)
	if !value.IsSet() {
		return nil
	}
	number, err := strconv.ParseFloat(value.Raw(), 64)
	if err != nil || number < 0 {
		f.fail("'%s' in %s must be a finite number, and not negative", name, f.what)
	}
	return &number
}

// texts returns nil only for a member that is absent or null.
func (f *fields) texts(name string) []string {
	value := f.nullable(name, jsontree.Array)
	if !value.IsSet() {
		return nil
	}
	list := []string{}
	for element := range value.Elements() {
		if element.Kind() != jsontree.String {
			f.fail("'%s' in %s must hold strings, not %s", name, f.what, element.Kind())
			break
		}
		list = append(list, element.Text())
	}
	return list
}

// lowerHex returns nil for anything but lower-case hex.
func lowerHex(text string) []byte {
	raw, err := hex.DecodeString(text)
	if err != nil || len(raw) == 0 || strings.ContainsAny(text, "ABCDEF") {
		return nil
	}
	return raw
}
