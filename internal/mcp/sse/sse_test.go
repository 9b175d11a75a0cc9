package sse

import (
	"bytes"
	"slices"
	"testing"
)

// dataOfEvents feeds a stream in chunks of the given size.
func dataOfEvents(t *testing.T, stream []byte, size int) (all []string) {
	var splitter Splitter
	var event, joined []byte
	for chunk := range slices.Chunk(stream, size) {
		for len(chunk) > 0 {
			var piece []byte
			var part Part
			piece, part, chunk = splitter.Next(chunk)
			if event, joined = append(event, piece...), append(joined, piece...); part == Last {
				all, event = append(all, string(Data(event))), nil
			}
		}
	}
	if !bytes.Equal(joined, stream) {
		t.Fatalf("the pieces of %q make %q", stream, joined)
	}
	return all
}

var streams = map[string][]string{
	"data: a\n\ndata:b\n\n":                   {"a", "b"},
	"data: a\r\ndata:  b\r\n\r\ndata: c\r\r":  {"a\n b", "c"},
	"\ufeffdata: a\n\r\n: note\n\ndata: open": {"a", ""},
	"id: 1\ndata\ndatabase: no\ndata: x\n\n":  {"\nx"},
	"data: a\u2028b\r\n\n":                    {"a\u2028b"},
}

func TestEventsAreFoundHoweverTheStreamIsSplit(t *testing.T) {
	for stream, want := range streams {
		for size := 1; size <= len(stream); size++ {
			if got := dataOfEvents(t, []byte(stream), size); !slices.Equal(got, want) {
				t.Fatalf("%q in chunks of %d has %q, want %q", stream, size, got, want)
			}
		}
	}
}

func TestNewDataKeepsTheOtherFields(t *testing.T) {
	got := AppendWithData(nil, []byte("event: message\r\ndata: old\r\nid: 7\r\n\r"), []byte("{\r\n}"))
	if want := "event: message\nid: 7\ndata: {\ndata: }\n\n"; string(got) != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

// FuzzSplitter compares the splitter with a reading of the whole stream, line by line.
func FuzzSplitter(f *testing.F) {
	for stream := range streams {
		f.Add([]byte(stream), uint8(2))
	}
	f.Fuzz(func(t *testing.T, stream []byte, size uint8) {
		var want []string
		var event []byte
		plain := bytes.ReplaceAll(bytes.ReplaceAll(stream, []byte("\r\n"), []byte("\n")), []byte("\r"), []byte("\n"))
		for line := range bytes.Lines(plain) {
			if event = append(event, line...); string(line) == "\n" {
				want, event = append(want, string(Data(event))), nil
			}
		}
		if bytes.Contains(stream[min(1, len(stream)):], []byte("\ufeff")) {
			t.Skip("a mark counts only at the start")
		}
		if got := dataOfEvents(t, stream, int(size)+1); !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	})
}
