package sse

import (
	"bytes"
	"fmt"
	"io"
	"iter"
)

// Events yields each whole event of a stream, valid until the next. An event of more than limit
// bytes, or a broken stream, ends it with an error. As in any client, an unfinished event is dropped.
func Events(stream io.Reader, limit int) iter.Seq2[[]byte, error] {
	return func(yield func([]byte, error) bool) {
		var splitter Splitter
		var event []byte
		for buffer := make([]byte, 16<<10); ; {
			n, err := stream.Read(buffer)
			for rest := buffer[:n]; len(rest) > 0; {
				var piece []byte
				var part Part
				piece, part, rest = splitter.Next(rest)
				if part == Trailing {
					continue
				}
				event = append(event, piece...)
				if len(event) > limit {
					yield(nil, fmt.Errorf("an event is longer than %d bytes", limit))
					return
				}
				if part == Last {
					if !yield(event, nil) {
						return
					}
					event = event[:0]
				}
			}
			if err != nil {
				if err != io.EOF {
					yield(nil, err)
				}
				return
			}
		}
	}
}

// Field returns the last value that an event gives a field such as id or retry.
func Field(event []byte, name string) (value string, found bool) {
	for line := range lines(event) {
		if key, text, _ := bytes.Cut(line, []byte(":")); string(key) == name {
			value, found = string(bytes.TrimPrefix(text, []byte(" "))), true
		}
	}
	return value, found
}
