package overload

import (
	"context"
	"errors"
	"math"
	"time"
)

const (
	// SmallEnvelope is the size up to which reading an envelope costs about as much as its signature.
	SmallEnvelope = 8 << 10
	// turnBytes bounds the larger envelopes that are being parsed and judged, since one of nothing
	// but tiny values takes eighty times its size while Rego looks at it.
	turnBytes = 8 << 20
	// newcomerBytes is further room, for callers who have no such envelope under way.
	newcomerBytes = 4 << 20
	// queuedBytes bounds the envelopes that one caller keeps waiting while there are other callers.
	// With turnBytes it is half of what the listeners buffer of large bodies, so the rest can still send theirs.
	queuedBytes = 24 << 20
)

// The reasons why a call gets no turn.
var (
	ErrNoTurn = errors.New("the call's turn did not come in time")
	ErrGone   = errors.New("the caller has gone")
)

// AwaitCore delays a step that only computes until its caller may use another core.
//
// A caller whose steps are cheap never waits, and neither does one that has no step running.
// A costly one gets the cores that are free, less one that is kept for the other subjects, if there are any.
func (g *Gate) AwaitCore(ctx context.Context, caller Caller) (Turn, error) {
	if g == nil {
		return Turn{}, nil
	}
	return g.cores.take(ctx, caller, 1, math.MaxInt)
}

func coreLane(cores int) *lane {
	return newLane(func(l *lane, a *account, _ int, now time.Time) bool {
		switch {
		case a.inUse == 0 || !a.costly():
			return true
		case l.shared(now):
			return l.used < cores-1
		}
		return l.used < cores
	})
}

// AwaitMemory delays a large envelope until there is memory to parse and judge it.
func (g *Gate) AwaitMemory(ctx context.Context, caller Caller, size int) (Turn, error) {
	if g == nil || size <= SmallEnvelope {
		return Turn{}, nil
	}
	maxQueued := math.MaxInt
	g.cores.mu.Lock()
	if g.cores.shared(g.cores.now()) {
		maxQueued = queuedBytes
	}
	g.cores.mu.Unlock()
	return g.memory.take(ctx, caller, min(size, turnBytes), maxQueued)
}

func memoryLane() *lane {
	return newLane(func(l *lane, a *account, size int, _ time.Time) bool {
		if a.inUse == 0 {
			return l.used+size <= turnBytes+newcomerBytes
		}
		return l.used+size <= turnBytes
	})
}
