package enforce

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/seal-pdp/seal-pdp/internal/mcp/sse"
)

func offersOpen(tool string) bool { return strings.HasPrefix(tool, "open") }

// filtered feeds a body in chunks of the sizes that next gives.
func filtered(f bodyFilter, body string, next func() int) (out, reason string) {
	for rest := []byte(body); ; {
		size := min(next(), len(rest))
		passed, refusal := f.feed(rest[:size], size == len(rest))
		if out, rest = out+string(passed), rest[size:]; refusal != nil {
			return out, refusal.Reason
		}
		if len(rest) == 0 {
			return out, ""
		}
	}
}

func inChunksOf(size int) func() int { return func() int { return size } }

func TestToolLists(t *testing.T) {
	const unreadable = "unreadable_reply"
	longest := `{"result":{"tools":[` + strings.Repeat("{},", maxTools-1) + `{"name":"open"}]}}`
	for _, c := range []struct{ body, want, reason string }{
		{body: longest, want: `{"result":{"tools":[{"name":"open"}]}}`},
		{body: "[" + longest + `,{"result":{"tools":[{"name":"open"}]}}]`, reason: unreadable},
		{
			body: `{"result":{"tools":[{"name":"shut"},{"name":"open","n":1.0}],"nextCursor":"x"}}`,
			want: `{"result":{"tools":[{"name":"open","n":1.0}],"nextCursor":"x"}}`,
		},
		{body: `[1,{"result":{"tools":[{"name":"shut"}],"cacheScope":"public"}}]`, want: `[1,{"result":{"tools":[],"cacheScope":"private"}}]`},
		{body: "\ufeff" + `{"Result":{"T\u006fols":[{"name":"open","NAME":"shut"},{"Name":"shut"},"shut",{}]}}`, want: `{"Result":{"Tools":[]}}`},
		{body: `{ "error": {"code": 1} }`, want: `{ "error": {"code": 1} }`},
		{body: `{"result":{"tools":{"name":"shut"}}}`, reason: unreadable},
		{body: `{"result":{"tools":[],"tools":[{"name":"shut"}]}}`, reason: unreadable},
		{body: `{"result":{}} {"result":{"tools":[{"name":"shut"}]}}`, reason: unreadable},
		{body: "\xff\xfe{\x00", reason: unreadable},
		{body: `{"a":"` + strings.Repeat("a", MaxMessage) + `"}`, reason: unreadable},
	} {
		got, reason := filtered(bodyFilter{offers: offersOpen, mustBeJSON: true}, c.body, inChunksOf(max(7, len(c.body)/3)))
		if got != c.want || reason != c.reason {
			t.Errorf("%.100s came as %.100q %s, want %q %s", c.body, got, reason, c.want, c.reason)
		}
	}
}

// randomStream returns events in every spelling, and the data that a caller should get of each.
func randomStream(r *rand.Rand) (stream string, want []string) {
	end := []string{"\n", "\r\n", "\r"}[r.IntN(3)]
	stream = []string{"", "\ufeff"}[r.IntN(2)]
	for range 1 + r.IntN(5) {
		data := []string{"", "plain", `{"method":"notifications/progress","params":{"tools":["é"]}}`}[r.IntN(3)]
		expected := data
		if r.IntN(2) == 0 {
			var all, open []string
			for i := range r.IntN(6) {
				name := fmt.Sprint([]string{"open", "shut"}[r.IntN(2)], i)
				if all = append(all, `{"name":"`+name+`"}`); offersOpen(name) {
					open = append(open, all[i])
				}
			}
			const list = `{"id":1,"result":{"tools":[%s],"nextCursor":"😀"}}`
			data = fmt.Sprintf(list, strings.Join(all, ","+[]string{"", end + "data:"}[r.IntN(2)]))
			expected = fmt.Sprintf(list, strings.Join(open, ","))
		}
		stream += []string{"", "id: 3" + end, ": note" + end}[r.IntN(3)] + "data: " + data + end + end
		want = append(want, expected)
	}
	return stream, want
}

// dataIn includes that of an unfinished last event.
func dataIn(stream string) (all []string) {
	var splitter sse.Splitter
	for rest := []byte(stream); len(rest) > 0; {
		var piece []byte
		var part sse.Part
		if piece, part, rest = splitter.Next(rest); part != sse.Trailing {
			all = append(all, string(sse.Data(piece)))
		}
	}
	return all
}

func TestAStreamMaySplitAnywhere(t *testing.T) {
	for seed := range uint64(300) {
		r := rand.New(rand.NewPCG(seed, 0))
		stream, want := randomStream(r)
		filter := bodyFilter{events: true, offers: offersOpen}
		whole, reason := filtered(filter, stream, inChunksOf(len(stream)))
		if got := dataIn(whole); reason != "" || !slices.Equal(got, want) {
			t.Fatalf("seed %d: %q came as %q %s, want %q", seed, stream, got, reason, want)
		}
		for cut := range len(stream) {
			sizes := []int{cut, 1 + r.IntN(3), len(stream)}
			if got, _ := filtered(filter, stream, func() (size int) { size, sizes = sizes[0], sizes[1:]; return size }); got != whole {
				t.Fatalf("seed %d: cut at %d, %q came as %q", seed, cut, stream, got)
			}
		}
		limit := 1 + r.IntN(len(stream)+1)
		got, reason := filtered(bodyFilter{events: true, limit: int64(limit)}, stream, func() int { return r.IntN(9) })
		if len(got) > limit || !strings.HasPrefix(stream, got) || (reason == "") != (got == stream) || (reason == "") != (len(stream) <= limit) {
			t.Fatalf("seed %d: under a limit of %d, %q came as %q %s", seed, limit, stream, got, reason)
		}
	}
}

func TestALargeReplyIsNotHeld(t *testing.T) {
	for _, events := range []bool{false, true} {
		f, chunk, passed := bodyFilter{events: events, limit: 3 * maxBuffered}, bytes.Repeat([]byte("a"), maxBuffered/4), 0
		for range 12 {
			out, refusal := f.feed(chunk, false)
			if passed += len(out); refusal != nil || len(f.buffer) > maxBuffered {
				t.Fatalf("%d bytes are held, with %v", len(f.buffer), refusal)
			}
		}
		if out, refusal := f.feed(chunk[:1], false); passed != 3*maxBuffered || len(out) > 0 || refusal == nil {
			t.Errorf("%d bytes passed, and then %d with %v", passed, len(out), refusal)
		}
	}
}

func TestTheResponseIsNoticedBeforeTheStreamEnds(t *testing.T) {
	noticed := false
	f := bodyFilter{events: true, onResponse: func() { noticed = true }}
	for _, data := range []string{"", `{"id":1,"method":"roots/list"}`, `{"method":"a","params":{"result":1}}`, `{"id":1,"result":null}`} {
		if noticed {
			t.Fatalf("a response was seen before %s", data)
		}
		_, _ = f.feed([]byte("data: "+data+"\n\n"), false)
	}
	if !noticed {
		t.Error("the response went unseen")
	}
}

// FuzzBodyFilter reads what passes as a lenient Go client would.
func FuzzBodyFilter(f *testing.F) {
	for seed := range uint64(8) {
		stream, _ := randomStream(rand.New(rand.NewPCG(seed, 1)))
		f.Add(stream, true, uint8(seed), uint16(seed*40))
	}
	f.Add(`{"result":{"tools":[{"name":"shut"},{"name":"open"}]}}`, false, uint8(3), uint16(0))
	f.Fuzz(func(t *testing.T, body string, events bool, size uint8, limit uint16) {
		filter := bodyFilter{events: events, mustBeJSON: true, offers: offersOpen, limit: int64(limit)}
		whole, reason := filtered(filter, body, inChunksOf(len(body)))
		if got, again := filtered(filter, body, inChunksOf(int(size)+1)); got != whole || again != reason {
			t.Fatalf("whole it is %q %s, and in chunks %q %s", whole, reason, got, again)
		}
		messages := []string{whole}
		if events {
			messages = dataIn(whole)
		}
		for _, message := range messages {
			var read struct {
				Result struct{ Tools []struct{ Name string } }
			}
			_ = json.Unmarshal([]byte(message), &read)
			for _, tool := range read.Result.Tools {
				if !offersOpen(tool.Name) {
					t.Fatalf("%q shows %q", whole, tool.Name)
				}
			}
		}
	})
}
