package session

import (
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/nearmiss"
	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/seal"
)

// Fields reads a request's optional fields, for which null is absence, and keeps the first fault.
type Fields struct {
	object jsontree.Value
	err    error
}

// ParseFields reads a body that is a JSON object of known fields. An unknown one is a fault,
// since ignoring a misspelt limit would widen a session.
func ParseFields(body []byte, what string, known []string) *Fields {
	if len(body) > MaxRegistrationBytes {
		return &Fields{err: badField("%s is larger than %d bytes", what, MaxRegistrationBytes)}
	}
	object, err := jsontree.Parse(string(body))
	if err != nil {
		return &Fields{err: badField("%s is not valid JSON: %v", what, err)}
	}
	return fieldsOf(object, what, known)
}

func fieldsOf(object jsontree.Value, what string, known []string) *Fields {
	r := &Fields{object: object}
	if object.Kind() != jsontree.Object {
		r.fail("%s must be a JSON object, not %s", what, object.Kind())
	}
	for name := range object.Members() {
		if r.err == nil && !slices.Contains(known, name) {
			r.fail("unknown field %s%s", seal.Quote(name), nearmiss.Hint(name, known))
		}
	}
	return r
}

// Err returns the first fault.
func (r *Fields) Err() error { return r.err }

func (r *Fields) fail(format string, args ...any) {
	if r.err == nil {
		r.err = badField(format, args...)
	}
}

func (r *Fields) get(name string, kind jsontree.Kind) jsontree.Value {
	value := r.object.Get(name)
	if value.IsSet() && value.Kind() != kind {
		r.fail("%s must be %s, not %s", name, kind, value.Kind())
	}
	return value
}

// Text reads a string.
func (r *Fields) Text(name string) string { return r.get(name, jsontree.String).Text() }

// Either reads a string that has two names.
func (r *Fields) Either(name, alias string) string {
	first, second := r.Text(name), r.Text(alias)
	if first == "" {
		return second
	}
	if second != "" && second != first {
		r.fail("%s and %s are the same field, but their values differ", name, alias)
	}
	return first
}

// Seconds reads a whole number from 1 to most.
func (r *Fields) Seconds(name string, most int64) int64 {
	value := r.get(name, jsontree.Number)
	if !value.IsSet() {
		return 0
	}
	number, err := strconv.ParseFloat(value.Raw(), 64)
	if err != nil || number != math.Trunc(number) || number < 1 || number > float64(most) {
		r.fail("%s must be a whole number from 1 to %d", name, most)
		return 0
	}
	return int64(number)
}

func (r *Fields) instant(name string) time.Time {
	value := r.get(name, jsontree.String)
	if !value.IsSet() {
		return time.Time{}
	}
	at, err := time.Parse(time.RFC3339, value.Text())
	if err != nil || at.IsZero() {
		r.fail("%s must be an RFC 3339 time, such as 2030-01-31T12:00:00Z", name)
	}
	return at
}

// List reads a list of strings.
func (r *Fields) List(name string) (texts []string) {
	for element := range r.get(name, jsontree.Array).Elements() {
		if element.Kind() != jsontree.String {
			r.fail("%s must hold strings, not %s", name, element.Kind())
		}
		texts = append(texts, element.Text())
	}
	return texts
}
