// Package sse finds the events in a stream of server-sent events without changing a byte of it.
package sse

import (
	"bytes"
	"iter"
	"strings"
)

// MediaType is the content type of a stream of events.
const MediaType = "text/event-stream"

// Is reports whether a Content-Type names a stream of events.
func Is(contentType string) bool {
	mediaType, _, _ := strings.Cut(contentType, ";")
	return strings.EqualFold(strings.TrimSpace(mediaType), MediaType)
}

// Part says what a piece of the stream is.
type Part int

const (
	// Inside is a part of an event that goes on.
	Inside Part = iota
	// Last completes an event.
	Last
	// Trailing is the line feed of a CRLF whose CR has completed the event before it.
	Trailing
)

// Splitter cuts chunks at the ends of events. It keeps no bytes, and finds the same ends however
// the stream is split.
type Splitter struct {
	inLine, inEvent, afterCR bool
}

// Next returns the first piece of a chunk, which must not be empty, and the rest.
func (s *Splitter) Next(chunk []byte) (piece []byte, part Part, rest []byte) {
	for at := 0; at < len(chunk); {
		c, afterCR := chunk[at], s.afterCR
		s.afterCR = c == '\r'
		switch {
		case c == '\n' && afterCR:
			at++
			if !s.inEvent {
				return chunk[:at], Trailing, chunk[at:]
			}
		case c == '\n' || c == '\r':
			at++
			if !s.inLine {
				s.inEvent = false
				return chunk[:at], Last, chunk[at:]
			}
			s.inLine = false
		default:
			s.inLine, s.inEvent = true, true
			at += lineLength(chunk[at:])
		}
	}
	return chunk, Inside, nil
}

// NextUnit is [Splitter.Next] for a body that need not be a stream. Any other body is one unit that never ends.
func (s *Splitter) NextUnit(chunk []byte, isStream bool) (piece []byte, part Part, rest []byte) {
	if !isStream {
		return chunk, Inside, nil
	}
	return s.Next(chunk)
}

func lineLength(text []byte) int {
	if end := bytes.IndexAny(text, "\r\n"); end >= 0 {
		return end
	}
	return len(text)
}

// lines yields an event's lines without their ends. Clients ignore a byte-order mark before the first.
func lines(event []byte) iter.Seq[[]byte] {
	return bytes.FieldsFuncSeq(bytes.TrimPrefix(event, []byte("\ufeff")), func(r rune) bool { return r == '\r' || r == '\n' })
}

func dataOf(line []byte) (value []byte, isData bool) {
	name, value, _ := bytes.Cut(line, []byte(":"))
	return bytes.TrimPrefix(value, []byte(" ")), string(name) == "data"
}

// Data returns what a client receives as the event's data.
func Data(event []byte) []byte {
	var data []byte
	for line := range lines(event) {
		if value, isData := dataOf(line); isData {
			data = append(append(data, value...), '\n')
		}
	}
	return bytes.TrimSuffix(data, []byte("\n"))
}

// AppendWithData appends the event with other data, and with its id, type and comments as they were.
func AppendWithData(out, event, data []byte) []byte {
	for line := range lines(event) {
		if _, isData := dataOf(line); !isData {
			out = append(append(out, line...), '\n')
		}
	}
	for line := range lines(data) {
		out = append(append(append(out, "data: "...), line...), '\n')
	}
	return append(out, '\n')
}

// AppendMessage appends an event that carries one JSON text.
func AppendMessage(out, message []byte) []byte {
	return AppendWithData(out, []byte("event: message"), message)
}
