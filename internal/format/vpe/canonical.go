package vpe

import (
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"unicode/utf16"

	"github.com/gowebpki/jcs"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
)

// The layouts of the signed bytes. Only the ordered one begins with "vpe_version", so no signature fits both.
const (
	LayoutOrdered = "ordered"
	LayoutSorted  = "sorted"
)

// layoutMember is a member of the ordered layout, and what is signed when it is absent. An empty fallback leaves it out.
type layoutMember struct{ name, fallback string }

var envelopeLayout = []layoutMember{
	{"vpe_version", `"1.0"`}, {"prompt", `""`}, {"scope", "{}"}, {"issuer", `""`}, {"audience", `""`}, {"doc_sha256", `""`},
	{"iat", "null"}, {"ttl_seconds", "300"}, {"nonce", ""}, {"counter", "null"}, {"cert_chain", ""}, {"threshold", ""},
}

// encoder writes compact JSON: as Python's json.dumps does, or if sorted by RFC 8785.
type encoder struct {
	out    []byte
	sorted bool
	err    error
}

// OrderedBytes returns what the ordered layout signs of an envelope.
func OrderedBytes(root jsontree.Value) ([]byte, error) { return encodeInOrder(root, envelopeLayout) }

func encodeInOrder(object jsontree.Value, slots []layoutMember) ([]byte, error) {
	w := encoder{out: append(make([]byte, 0, len(object.Raw())+128), '{')}
	for _, s := range slots {
		value := object.Get(s.name)
		if !value.IsSet() && s.fallback == "" {
			continue
		}
		w.key(s.name)
		switch {
		case !value.IsSet():
			w.out = append(w.out, s.fallback...)
		case s.name == "scope":
			w.object(sortedMembers(value, strings.Compare))
		default:
			w.value(value)
		}
	}
	return append(w.out, '}'), w.err
}

// SortedBytes returns what the sorted layout signs, or nil for an envelope that this layout cannot represent.
func (e *Envelope) SortedBytes() []byte {
	// RFC 8785 rounds to doubles, so beyond this several counters would share one signature.
	const exact = 1<<53 - 1
	if e.Counter != nil && (*e.Counter > exact || *e.Counter < -exact) {
		return nil
	}
	w := encoder{sorted: true}
	w.object(slices.DeleteFunc(sortedMembers(e.Root, jsontree.CompareUTF16), func(m member) bool { return m.name == "signature" }))
	if w.err != nil {
		return nil
	}
	return w.out
}

type member struct {
	name  string
	value jsontree.Value
}

// sortedMembers keeps the wire's order if compare is nil.
func sortedMembers(object jsontree.Value, compare func(a, b string) int) (members []member) {
	for name, value := range object.Members() {
		members = append(members, member{name, value})
	}
	if compare != nil {
		slices.SortFunc(members, func(a, b member) int { return compare(a.name, b.name) })
	}
	return members
}

func (w *encoder) separate() {
	if last := w.out[len(w.out)-1]; last != '{' && last != '[' {
		w.out = append(w.out, ',')
	}
}

func (w *encoder) key(name string) {
	w.separate()
	w.text(name)
	w.out = append(w.out, ':')
}

func (w *encoder) object(members []member) {
	w.out = append(w.out, '{')
	for _, m := range members {
		w.key(m.name)
		w.value(m.value)
	}
	w.out = append(w.out, '}')
}

func (w *encoder) value(v jsontree.Value) {
	switch v.Kind() {
	case jsontree.Object:
		if w.sorted {
			w.object(sortedMembers(v, jsontree.CompareUTF16))
		} else {
			w.object(sortedMembers(v, nil))
		}
	case jsontree.Array:
		w.out = append(w.out, '[')
		for element := range v.Elements() {
			w.separate()
			w.value(element)
		}
		w.out = append(w.out, ']')
	case jsontree.String:
		w.text(v.Text())
	case jsontree.Number:
		w.out = append(w.out, w.number(v.Raw())...)
	default:
		w.out = append(w.out, v.Raw()...)
	}
}

func (w *encoder) text(text string) {
	const digits = "0123456789abcdef"
	if w.sorted {
		w.out = jsontree.AppendString(w.out, text)
		return
	}
	w.out = append(w.out, '"')
	for _, r := range text {
		if r >= ' ' && r <= '~' && r != '"' && r != '\\' {
			w.out = append(w.out, byte(r))
		} else if i := strings.IndexRune("\"\\\b\f\n\r\t", r); i >= 0 {
			w.out = append(w.out, '\\', `"\bfnrt`[i])
		} else {
			for _, unit := range utf16.AppendRune(make([]uint16, 0, 2), r) {
				w.out = append(w.out, '\\', 'u', digits[unit>>12], digits[unit>>8&15], digits[unit>>4&15], digits[unit&15])
			}
		}
	}
	w.out = append(w.out, '"')
}

func (w *encoder) number(spelt string) string {
	if !w.sorted && !strings.ContainsAny(spelt, ".eE") {
		if spelt == "-0" {
			return "0"
		}
		return spelt
	}
	number, err := strconv.ParseFloat(spelt, 64)
	if err != nil {
		w.err = cmp.Or(w.err, errHugeNumber)
		return "0"
	}
	if w.sorted {
		text, _ := jcs.NumberToJSON(number) // It refuses only what is not finite.
		return text
	}
	if size := math.Abs(number); size != 0 && (size < 1e-4 || size >= 1e16) {
		return strconv.FormatFloat(number, 'e', -1, 64)
	}
	text := strconv.FormatFloat(number, 'f', -1, 64)
	if !strings.Contains(text, ".") {
		text += ".0"
	}
	return text
}

var errHugeNumber = MalformedEnvelope.Errorf("a number is too large for a double")
