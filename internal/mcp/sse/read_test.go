package sse

import (
	"io"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
)

func eventData(stream io.Reader, limit int) (found []string) {
	for event, err := range Events(stream, limit) {
		if err != nil {
			return append(found, "error")
		}
		id, _ := Field(event, "id")
		found = append(found, id+"="+string(Data(event)))
	}
	return found
}

func TestEventsAreWholeAndBounded(t *testing.T) {
	const stream = "id: 1\r\ndata: a\r\n\r\ndata: b\ndata: c\n\ndata: unfinished"
	for limit, want := range map[int][]string{100: {"1=a", "=b\nc"}, 10: {"error"}} {
		if got := eventData(strings.NewReader(stream), limit); !slices.Equal(got, want) {
			t.Errorf("limit %d: got %q, want %q", limit, got, want)
		}
	}
}

func FuzzEventsIgnoreChunks(f *testing.F) {
	f.Add("id: 1\r\ndata: a\r\n\r\n: note\rdata: b\r\r")
	f.Fuzz(func(t *testing.T, stream string) {
		whole := eventData(strings.NewReader(stream), len(stream))
		if split := eventData(iotest.OneByteReader(strings.NewReader(stream)), len(stream)); !slices.Equal(whole, split) {
			t.Errorf("whole %q, split %q", whole, split)
		}
	})
}
