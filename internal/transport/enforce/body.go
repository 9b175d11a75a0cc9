package enforce

import (
	"encoding/json"
	"errors"
	"fmt"
	"sync"

	"github.com/seal-pdp/seal-pdp/internal/jsontree"
	"github.com/seal-pdp/seal-pdp/internal/mcp/sse"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	// maxBuffered is how much of a body or an event is buffered only to check its size. The rest is streamed.
	maxBuffered = 4 << 20
	// MaxMessage is the size of the largest message that is read whole.
	MaxMessage = 16 << 20
	// listGrowth is how many copies of a tool list exist while it is filtered.
	listGrowth = 4
	// largeList is the size from which a list waits for its turn to be filtered.
	largeList = 1 << 20
)

// bodyFilter applies a size limit and the list filter to a body. Its unit is one event of a stream,
// or else the whole body. What it returns does not depend on how the body is split.
type bodyFilter struct {
	events     bool
	mustBeJSON bool
	// limit is for the whole body and resultLimit for each JSON-RPC result. Zero is no limit.
	limit, resultLimit int64
	// offers is nil unless the body may list tools.
	offers offers
	// onResponse, if set, is called before the event with the JSON-RPC response goes on.
	onResponse func()
	// tryRoom and awaitRoom, if set, are asked before the filter buffers more bytes.
	tryRoom   func(bytes int) bool
	awaitRoom func(bytes int) *seal.Error

	splitter    sse.Splitter
	seen        int64
	buffer, out []byte
	// partlySent is set once the start of the current unit has been sent.
	partlySent bool
	// rewritten is set when the filter has replaced the latest unit.
	rewritten bool
}

// largeLists are filtered one at a time, since parsing many tiny values takes many times the memory of their text.
var largeLists sync.Mutex

var errNotJSON = errors.New("it is not acceptable JSON")

func tooLarge(limit int64) *seal.Error {
	return seal.Errorf(seal.ToolNotAllowed, "response_too_large",
		"the call was made, but its reply is over the max_response_size of %d bytes; ask for less", limit)
}

func unreadable(cause error) *seal.Error {
	return seal.Errorf(seal.ExecutionFailed, "unreadable_reply", "the tool's reply cannot be checked: %v", cause)
}

// IsResponse reports whether a message is a JSON-RPC response.
func IsResponse(message []byte) bool {
	var members struct{ Method, Result, Error present }
	return json.Unmarshal(message, &members) == nil && bool(!members.Method && (members.Result || members.Error))
}

// present notes a member without keeping its value.
type present bool

func (p *present) UnmarshalJSON([]byte) error {
	*p = true
	return nil
}

func (f *bodyFilter) active() bool { return f.limit > 0 || f.offers != nil || f.onResponse != nil }

// memoryUse is the memory that the filter needs for what it has so far.
func (f *bodyFilter) memoryUse() int {
	if f.offers != nil {
		return listGrowth*len(f.buffer) + len(f.out)
	}
	return len(f.buffer) + len(f.out)
}

func (f *bodyFilter) feed(chunk []byte, last bool) ([]byte, *seal.Error) {
	if !f.active() {
		return chunk, nil
	}
	f.out = emptied(f.out)
	for len(chunk) > 0 {
		piece, part, rest := f.splitter.NextUnit(chunk, f.events)
		if refusal := f.add(piece, part); refusal != nil {
			return f.out, refusal
		}
		chunk = rest
	}
	// An event without its blank line is checked too: not every client drops it.
	if last {
		refusal := f.complete()
		return f.out, refusal
	}
	return f.out, nil
}

func (f *bodyFilter) add(piece []byte, part sse.Part) *seal.Error {
	f.seen += int64(len(piece))
	if f.limit > 0 && f.seen > f.limit {
		return tooLarge(f.limit)
	}
	switch size := len(f.buffer) + len(piece); {
	case part == sse.Trailing:
		if !f.rewritten {
			f.out = append(f.out, piece...)
		}
	case f.offers != nil && size > MaxMessage:
		return unreadable(fmt.Errorf("one message is larger than %d bytes", MaxMessage))
	case f.offers == nil && (f.partlySent || size > maxBuffered || f.tryRoom != nil && !f.tryRoom(size)):
		f.pass(f.buffer)
		f.out = append(f.out, piece...)
		f.buffer = nil
		f.partlySent = true
	default:
		if f.offers != nil && f.awaitRoom != nil {
			if refusal := f.awaitRoom(listGrowth * size); refusal != nil {
				return refusal
			}
		}
		f.buffer = append(f.buffer, piece...)
	}
	if part == sse.Last {
		return f.complete()
	}
	return nil
}

// pass adds text to the output. It takes over a large buffer without copying, so the caller must not reuse one.
func (f *bodyFilter) pass(text []byte) {
	if len(f.out) == 0 && cap(text) > freeBytes {
		f.out = text
	} else {
		f.out = append(f.out, text...)
	}
}

// emptied returns a buffer for reuse, unless it is too large to keep.
func emptied(buffer []byte) []byte {
	if cap(buffer) > freeBytes {
		return nil
	}
	return buffer[:0]
}

// complete sends on the buffered unit.
func (f *bodyFilter) complete() *seal.Error {
	unit := f.buffer
	f.buffer = emptied(f.buffer)
	f.partlySent = false
	if f.onResponse != nil && IsResponse(sse.Data(unit)) {
		f.onResponse()
	}
	filtered, refusal := f.inspect(unit)
	f.rewritten = filtered != nil
	switch {
	case refusal != nil:
		return refusal
	case filtered == nil:
		f.pass(unit)
	case f.events:
		f.out = sse.AppendWithData(f.out, unit, filtered)
	default:
		f.pass(filtered)
	}
	return nil
}

// inspect returns the message that replaces a unit's, or nil to leave it.
func (f *bodyFilter) inspect(text []byte) ([]byte, *seal.Error) {
	if f.offers == nil {
		return nil, nil
	}
	if f.events {
		text = sse.Data(text)
	}
	if len(text) == 0 || !looksLikeJSON(text) && (f.events || !f.mustBeJSON) {
		return nil, nil
	}
	if len(text) > largeList {
		largeLists.Lock()
		defer largeLists.Unlock()
	}
	message, err := jsontree.Parse(string(text))
	if err != nil {
		// The parser's own words can quote the reply.
		return nil, unreadable(errNotJSON)
	}
	filtered, err := f.offers.filter(message)
	switch {
	case err != nil:
		return nil, unreadable(err)
	case filtered == nil && f.resultLimit > 0 && int64(len(text)) > f.resultLimit && !message.Get("method").IsSet():
		return nil, tooLarge(f.resultLimit)
	}
	return filtered, nil
}
