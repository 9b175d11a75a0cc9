package enforce

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/mcp/sse"
	"github.com/seal-pdp/seal-pdp/internal/policy/mask"
	"github.com/seal-pdp/seal-pdp/seal"
)

const (
	// resultGrowth is how many times its size a result takes while the session's memory reads it.
	resultGrowth = 3
	// minHeaderSecret keeps a very short credential from matching every header.
	minHeaderSecret = 8
)

// resultReader masks a body, and shows it to the session's memory before the caller gets it.
// Its unit is one event of a stream, or else the whole body.
type resultReader struct {
	events bool
	// masker is nil unless secrets are masked. onMasked is told of those in a unit before its end goes on.
	masker   *mask.Masker
	onMasked func(mask.Counts)
	// see is nil unless results are remembered. It gets nil for a unit that is too large to keep.
	see     func(unit []byte) *seal.Error
	tryRoom func(bytes int) bool

	splitter sse.Splitter
	// unit is the part of the current unit that has been masked, and has not gone on.
	unit, out []byte
	// partlySent is set once the start of the current unit has gone on.
	partlySent bool
}

// readResults returns nil where the context asks for nothing that needs the body.
func (x *Exchange) readResults(ctx context.Context, events bool) *resultReader {
	remember, masks := x.Decision.ResultDuties()
	if !remember && !masks {
		return nil
	}
	r := &resultReader{events: events, tryRoom: func(bytes int) bool { return x.usage.try(partResult, bytes) }}
	if masks {
		r.masker = mask.New(x.secret)
		r.onMasked = func(found mask.Counts) {
			x.enforcer.Point.RecordMasking(&x.Decision, x.request.Transport, found, !x.maskingRecorded)
			x.maskingRecorded = true
		}
	}
	if remember {
		r.see = func(unit []byte) *seal.Error { return x.seeResult(ctx, unit, events) }
	}
	return r
}

func (x *Exchange) seeResult(ctx context.Context, result []byte, isEvent bool) *seal.Error {
	if isEvent && result != nil {
		result = sse.Data(result)
		// An MCP server's other messages are its progress, its log and its own requests.
		if len(result) == 0 || x.Decision.Method != "" && !IsResponse(result) {
			return nil
		}
	}
	err := x.enforcer.Point.SeeResult(ctx, &x.Decision, result)
	if err == nil {
		return nil
	}
	refusal, _ := errors.AsType[*seal.Error](err)
	return cmp.Or(refusal, unreadable(err))
}

// dropEchoedCredential removes the headers of a reply in which the tool repeats its credential.
func (x *Exchange) dropEchoedCredential(header http.Header) {
	bare := withoutScheme(x.secret)
	if len(bare) < minHeaderSecret {
		return
	}
	for name, values := range header {
		if slices.ContainsFunc(values, func(value string) bool { return strings.Contains(value, bare) }) {
			delete(header, name)
		}
	}
}

// feed returns what may go on, which is valid until the next call.
func (r *resultReader) feed(chunk []byte, last bool) ([]byte, *seal.Error) {
	r.out = emptied(r.out)
	for len(chunk) > 0 {
		piece, part, rest := r.splitter.NextUnit(chunk, r.events)
		if refusal := r.add(piece, part != sse.Inside); refusal != nil {
			return r.out, refusal
		}
		chunk = rest
	}
	if last {
		refusal := r.add(nil, true)
		return r.out, refusal
	}
	return r.out, nil
}

func (r *resultReader) add(piece []byte, endsUnit bool) *seal.Error {
	switch {
	case r.masker == nil:
		r.unit = append(r.unit, piece...)
	case endsUnit:
		r.unit = r.masker.Flush(r.masker.Append(r.unit, piece))
	default:
		r.unit = r.masker.Append(r.unit, piece)
	}
	if r.see != nil && !r.partlySent && len(r.unit) > 0 {
		result := r.unit
		if len(result) > maxBuffered || !r.tryRoom(resultGrowth*len(result)) {
			result = nil
		} else if !endsUnit {
			return nil
		}
		if refusal := r.see(result); refusal != nil {
			return refusal
		}
	}
	r.partlySent = !endsUnit && (r.partlySent || len(r.unit) > 0)
	r.out = append(r.out, r.unit...)
	r.unit = emptied(r.unit)
	if endsUnit {
		r.report()
	}
	return nil
}

// report tells of the secrets that were masked since it last did.
func (r *resultReader) report() {
	if r.masker != nil && len(r.masker.Found) > 0 {
		r.onMasked(r.masker.Found)
		clear(r.masker.Found)
	}
}

// countMemory counts what the reader keeps between two chunks.
func (r *resultReader) countMemory() {
	bytes := resultGrowth*len(r.unit) + len(r.out)
	if r.masker != nil {
		bytes += r.masker.Buffered()
	}
	r.tryRoom(bytes)
}
