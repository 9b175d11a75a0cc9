package jsontree

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// MaxDepth is how many lists and objects may enclose one another.
const MaxDepth = 128

// smallObject is the most keys for which comparing each pair beats building a set.
const smallObject = 16

// Parse reads exactly one JSON value, after an optional byte-order mark.
// Time and memory are linear in the length of source.
func Parse(source string) (Value, error) {
	if uint64(len(source)) >= math.MaxUint32 {
		return Value{}, errors.New("the text is 4 GiB or longer")
	}
	if !utf8.ValidString(source) {
		return Value{}, errors.New("the text is not valid UTF-8")
	}
	p := parser{document: &document{source: source, nodes: make([]node, 0, estimateNodes(source))}}
	if strings.HasPrefix(source, "\ufeff") {
		p.pos = len("\ufeff")
	}
	if err := p.value(0); err != nil {
		return Value{}, err
	}
	p.skipSpace()
	if p.pos < len(source) {
		return Value{}, p.fail("text after the value")
	}
	return Value{doc: p.document}, nil
}

// estimateNodes spares the parser from growing its list: nearly every node follows a comma, a colon or a brace.
func estimateNodes(source string) int {
	marks := strings.Count(source, ",") + 2*strings.Count(source, ":") + 4
	return min(marks, len(source)/2+1)
}

type parser struct {
	*document
	pos int
}

func (p *parser) fail(cause string) error {
	if p.pos >= len(p.source) {
		return errors.New("the text ends too early")
	}
	return fmt.Errorf("%s at byte %d", cause, p.pos)
}

func (p *parser) peek() byte {
	if p.pos < len(p.source) {
		return p.source[p.pos]
	}
	return 0
}

func (p *parser) take(c byte) bool {
	if p.peek() != c {
		return false
	}
	p.pos++
	return true
}

func (p *parser) skipSpace() {
	for c := p.peek(); c == ' ' || c == '\n' || c == '\r' || c == '\t'; c = p.peek() {
		p.pos++
	}
}

//nolint:gosec // Parse has checked that offsets fit 32 bits.
func (p *parser) value(depth int) error {
	p.skipSpace()
	at, n := len(p.nodes), node{start: uint32(p.pos)}
	p.nodes = append(p.nodes, n)
	var err error
	switch p.peek() {
	case '"':
		n.kind = String
		n.escaped, err = p.text()
	case '{':
		n.kind, err = Object, p.container(depth+1, '}')
	case '[':
		n.kind, err = Array, p.container(depth+1, ']')
	case 't':
		n.kind, err = Bool, p.literal("true")
	case 'f':
		n.kind, err = Bool, p.literal("false")
	case 'n':
		n.kind, err = Null, p.literal("null")
	default:
		n.kind, err = Number, p.number()
	}
	n.end, n.next = uint32(p.pos), uint32(len(p.nodes))
	p.nodes[at] = n
	if err == nil && n.kind == Object {
		if key, _, repeated := (Value{p.document, uint32(at)}).findTwins(sameKey); repeated {
			return fmt.Errorf("the key %.60q is repeated in the object at byte %d", key, n.start)
		}
	}
	return err
}

func (p *parser) container(depth int, closer byte) error {
	if depth > MaxDepth {
		return p.fail("nesting deeper than " + strconv.Itoa(MaxDepth))
	}
	p.pos++
	p.skipSpace()
	if p.take(closer) {
		return nil
	}
	for {
		if closer == '}' {
			if err := p.key(); err != nil {
				return err
			}
		}
		if err := p.value(depth); err != nil {
			return err
		}
		p.skipSpace()
		if p.take(closer) {
			return nil
		}
		if !p.take(',') {
			return p.fail("expected ',' or '" + string(closer) + "'")
		}
	}
}

func (p *parser) key() error {
	p.skipSpace()
	if p.peek() != '"' {
		return p.fail("expected a key in double quotes")
	}
	if err := p.value(0); err != nil {
		return err
	}
	p.skipSpace()
	if !p.take(':') {
		return p.fail("expected ':'")
	}
	return nil
}

func (p *parser) literal(word string) error {
	if !strings.HasPrefix(p.source[p.pos:], word) {
		return p.fail("expected a value")
	}
	p.pos += len(word)
	return nil
}

func (p *parser) digits() bool {
	start := p.pos
	for c := p.peek(); '0' <= c && c <= '9'; c = p.peek() {
		p.pos++
	}
	return p.pos > start
}

func (p *parser) number() error {
	p.take('-')
	if !p.take('0') && !p.digits() {
		return p.fail("expected a value")
	}
	if p.take('.') && !p.digits() {
		return p.fail("expected a digit")
	}
	if p.take('e') || p.take('E') {
		if !p.take('+') {
			p.take('-')
		}
		if !p.digits() {
			return p.fail("expected a digit")
		}
	}
	return nil
}

func (p *parser) text() (escaped bool, err error) {
	for p.pos++; ; {
		p.pos += plainPrefix(p.source[p.pos:])
		if p.take('"') {
			return escaped, nil
		}
		if p.peek() != '\\' {
			return false, p.fail("an unescaped control character")
		}
		r, width := readEscape(p.source[p.pos:])
		if width == 0 {
			return false, p.fail("an invalid escape")
		}
		if utf16.IsSurrogate(r) {
			return false, p.fail("a lone surrogate")
		}
		p.pos += width
		escaped = true
	}
}

// plainPrefix returns how many leading bytes of text stand for themselves inside a JSON string.
func plainPrefix(text string) int {
	for i := range len(text) {
		if needsEscape[text[i]] {
			return i
		}
	}
	return len(text)
}

var needsEscape = func() (table [256]bool) {
	for c := range table {
		table[c] = c < ' ' || c == '"' || c == '\\'
	}
	return table
}()

// shortEscapes has what each escape of two characters stands for, by its second character.
var shortEscapes = [256]byte{'"': '"', '\\': '\\', '/': '/', 'b': '\b', 'f': '\f', 'n': '\n', 'r': '\r', 't': '\t'}

// readEscape decodes the escape that starts text. The width is 0 when it is not one.
func readEscape(text string) (r rune, width int) {
	if len(text) < 2 {
		return 0, 0
	}
	if c := shortEscapes[text[1]]; c != 0 {
		return rune(c), 2
	}
	r, ok := readCodeUnit(text)
	if !ok {
		return 0, 0
	}
	if utf16.IsSurrogate(r) {
		low, _ := readCodeUnit(text[6:])
		if pair := utf16.DecodeRune(r, low); pair != utf8.RuneError {
			return pair, 12
		}
	}
	return r, 6
}

func readCodeUnit(text string) (rune, bool) {
	if len(text) < 6 || !strings.HasPrefix(text, `\u`) {
		return 0, false
	}
	unit, err := strconv.ParseUint(text[2:6], 16, 16)
	return rune(unit), err == nil
}

// From returns the tree of what [json.Marshal] writes for value.
func From(value any) (Value, error) {
	text, err := json.Marshal(value)
	if err != nil {
		return Value{}, err
	}
	return Parse(string(text))
}
