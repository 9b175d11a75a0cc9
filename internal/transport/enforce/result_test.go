package enforce

import (
	"slices"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/policy/mask"
	"github.com/seal-pdp/seal-pdp/seal"
)

// readerTrace feeds a body to a reader, and returns what was seen, reported and passed on, in order.
func readerTrace(r *resultReader, body string, size int, failAt string) (trace []string) {
	r.onMasked = func(found mask.Counts) { trace = append(trace, "masked "+found.String()) }
	r.see = func(unit []byte) *seal.Error {
		trace = append(trace, "seen "+string(unit))
		if failAt != "" && strings.Contains(string(unit), failAt) {
			return seal.Errorf(seal.ExecutionFailed, "store_unavailable", "the store has failed")
		}
		return nil
	}
	if r.tryRoom == nil {
		r.tryRoom = func(int) bool { return true }
	}
	for rest := []byte(body); len(rest) > 0; {
		chunk := rest[:min(size, len(rest))]
		rest = rest[len(chunk):]
		out, refusal := r.feed(chunk, len(rest) == 0)
		if len(out) > 0 {
			trace = append(trace, "sent "+string(out))
		}
		if refusal != nil {
			return append(trace, refusal.Reason)
		}
	}
	return trace
}

func TestAResultIsMaskedThenSeenThenSent(t *testing.T) {
	const masked = "data: a [masked:tool-credential]\n\n"
	reader := &resultReader{events: true, masker: mask.New("plainword")}
	got := readerTrace(reader, "data: a plainword\n\ndata: b\n\ndata: c\n\n", 1, "data: b")
	want := []string{"seen " + masked, "masked tool-credential=1", "sent " + masked, "seen data: b\n\n", "store_unavailable"}
	if !slices.Equal(got, want) || reader.partlySent {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestAResultThatCannotBeKeptIsSeenEmptyAndStreamed(t *testing.T) {
	for size, reader := range map[int]*resultReader{
		2 * maxBuffered: {masker: mask.New("")},
		1 << 20:         {tryRoom: func(bytes int) bool { return bytes < 1<<20 }},
	} {
		body := strings.Repeat("a", size)
		trace := readerTrace(reader, body, 1<<16, "")
		if sent := strings.ReplaceAll(strings.Join(trace[1:], ""), "sent ", ""); trace[0] != "seen " || sent != body || len(trace) < 4 {
			t.Errorf("%d bytes gave %.20q", size, trace)
		}
	}
}
