// Package mask replaces the credentials in a tool's result with markers that name their kind.
//
// All other bytes stay as they are. The text is not parsed, but JSON's escapes are read at any depth of quoting,
// and a marker never takes a part of an escape or the quote that ends a string. So JSON stays valid.
//
// The rules are our own, since the public scanners compile a regular expression for each rule at their start,
// and report findings where we must rewrite a stream. Start with [Text], or with [New] for a stream.
package mask

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

const (
	// MaxSecret is how far a rule reads, and so the length of the longest secret that is masked whole.
	MaxSecret = 32 << 10
	// lookAhead lets a rule finish a character that begins just within MaxSecret.
	lookAhead = MaxSecret + 4*maxEscape
	// lookBehind is how much of the text before its anchor a rule sees.
	lookBehind = 128
	// maxBuffer bounds the text that a Masker keeps.
	maxBuffer = 2 * lookAhead
	// maxReread is how much of the text that a rule has read in vain it may read again. It keeps the time linear.
	maxReread = 128

	markerStart = "[masked:"
)

// Counts says how many secrets of each kind were masked.
type Counts map[string]int

// String lists the kinds in order, as in "github-token=2 password=1".
func (c Counts) String() string {
	var parts []string
	for _, kind := range slices.Sorted(maps.Keys(c)) {
		parts = append(parts, fmt.Sprintf("%s=%d", kind, c[kind]))
	}
	return strings.Join(parts, " ")
}

// span is a part of the buffer that a marker replaces.
type span struct {
	start, end int
	kind       string
	// continues is set on the later lines of a private key, which counts once.
	continues bool
}

// Masker masks texts that arrive in pieces. Its output does not depend on where they are split. It is for one goroutine.
type Masker struct {
	// Found counts what has been masked in the output so far.
	Found Counts

	credential credential
	buffer     []byte
	// scanned and written are how much of the buffer has been searched, and how much has gone to the output.
	scanned, written int
	// spans are found and not yet written, in the order of their starts.
	spans []span
	// resumeAt is, for a rule that has read far ahead, the position from which it is tried again.
	resumeAt map[*rule]int
	view     view
}

// New returns a Masker that also masks the given credential, whatever its form, unless that is empty.
func New(credential string) *Masker {
	return &Masker{Found: Counts{}, credential: newCredential(credential), resumeAt: map[*rule]int{}}
}

// Text masks a whole text.
func Text(text []byte) ([]byte, Counts) {
	m := New("")
	masked := m.Flush(m.Append(make([]byte, 0, len(text)), text))
	return masked, m.Found
}

// Append takes the next piece of the text, and appends to out the part that is settled.
func (m *Masker) Append(out, piece []byte) []byte {
	for len(piece) > 0 {
		size := min(len(piece), maxBuffer-len(m.buffer))
		m.buffer = append(m.buffer, piece[:size]...)
		piece = piece[size:]
		if len(m.buffer) == maxBuffer {
			m.scan(maxBuffer - lookAhead)
			out = m.write(out)
			m.discard(m.scanned - lookBehind)
		}
	}
	return out
}

// Flush ends the text, and appends the rest of it to out. The Masker is then ready for another text.
func (m *Masker) Flush(out []byte) []byte {
	m.scan(len(m.buffer))
	out = m.write(out)
	m.discard(len(m.buffer))
	if cap(m.buffer) > MaxSecret/4 {
		m.buffer = nil // A stream may stay silent for long.
	}
	m.view.text = nil
	clear(m.resumeAt)
	return out
}

// Buffered returns the number of bytes that the Masker keeps.
func (m *Masker) Buffered() int { return len(m.buffer) }

// scan finds the secrets whose anchors begin before end.
func (m *Masker) scan(end int) {
	index := ruleIndex()
	text := m.buffer[:min(end+anchorSize-1, len(m.buffer))]
	var key uint
	for at := m.scanned; at < len(text); at++ {
		key = nextKey(key, text[at])
		if bucket := index.bucketOf[key]; bucket != 0 && at-m.scanned >= anchorSize-1 {
			m.tryRules(index.buckets[bucket], at-(anchorSize-1))
		}
	}
	m.findCredential(end)
	m.scanned = end
}

func (m *Masker) tryRules(rules []*rule, at int) {
	for _, r := range rules {
		if !r.isAt(m.buffer[at:]) || at < m.resumeAt[r] {
			continue
		}
		v := m.viewAt(at)
		r.match(v, r)
		if v.farthest-v.anchor > maxReread {
			m.resumeAt[r] = v.offset + v.farthest - maxReread
		}
		for _, found := range v.found {
			m.add(found)
			m.resumeAt[r] = found.end
		}
	}
}

func (m *Masker) viewAt(at int) *view {
	offset := max(0, at-lookBehind)
	m.view = view{
		text:   m.buffer[offset:min(at+lookAhead, len(m.buffer))],
		offset: offset,
		anchor: at - offset,
		found:  m.view.found[:0],
	}
	return &m.view
}

// add puts a span before others with the same start, so that it names the kind: a token's own prefix is found
// after the name of the variable that has it.
func (m *Masker) add(found span) {
	at, _ := slices.BinarySearchFunc(m.spans, found.start, func(s span, start int) int { return s.start - start })
	m.spans = slices.Insert(m.spans, at, found)
}

// write appends the text as far as it has been scanned. Spans that overlap get one marker.
func (m *Masker) write(out []byte) []byte {
	done := 0
	for _, s := range m.spans {
		if s.start >= m.scanned {
			break
		}
		done++
		if s.start >= m.written {
			out = append(out, m.buffer[m.written:s.start]...)
			out = append(out, markerStart+s.kind+"]"...)
			if !s.continues {
				m.Found[s.kind]++
			}
		}
		m.written = max(m.written, s.end)
	}
	m.spans = slices.Delete(m.spans, 0, done)
	if m.written < m.scanned {
		out = append(out, m.buffer[m.written:m.scanned]...)
		m.written = m.scanned
	}
	return out
}

// discard drops the start of the buffer, and moves every position with it.
func (m *Masker) discard(size int) {
	m.buffer = m.buffer[:copy(m.buffer, m.buffer[size:])]
	m.scanned -= size
	m.written -= size
	for i := range m.spans {
		m.spans[i].start -= size
		m.spans[i].end -= size
	}
	for r, at := range m.resumeAt {
		m.resumeAt[r] = at - size
	}
}
