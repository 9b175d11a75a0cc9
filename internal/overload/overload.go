// Package overload decides which calls a busy replica takes on, and shares its cores and memory among callers.
package overload

import (
	"runtime"
	"runtime/metrics"
	"sync/atomic"
)

const (
	// CallsPerCore is the default limit for each core.
	CallsPerCore = 512
	// maxBytes bounds the envelopes being decided, or waiting for their turn.
	maxBytes = 256 << 20
	// sampleEvery is how many calls share one reading of the scheduler's queue while there is room.
	sampleEvery = 64
)

// Load is what a call finds on arrival.
type Load int

const (
	// Room means that the call is decided.
	Room Load = iota
	// Full means that it is denied unread, and recorded, unless the reserve has room for it.
	Full
	// Jammed means that denials have piled up too, behind the audit log. The call must not join them.
	Jammed
)

// Gate counts the calls under way. Enter never makes one wait, and a nil Gate always has room.
//
// A call waits in one of two places. Behind a slow store it is inside the gate. Behind a busy
// processor it has not reached the gate yet, and shows only as a goroutine that is ready to run.
// The limit is on their sum.
type Gate struct {
	limit    int64
	runnable func() int64

	cores, memory *lane
	reserve       reserve

	deciding, bytes, refusing, arrivals atomic.Int64
	// backlog is set while the last reading of the scheduler found no room.
	backlog atomic.Bool
}

// New returns a gate for limit calls, or for [CallsPerCore] on each core if limit is 0.
func New(limit int) *Gate {
	if limit == 0 {
		limit = CallsPerCore * runtime.GOMAXPROCS(0)
	}
	return &Gate{
		limit: int64(limit), runnable: runnableGoroutines,
		cores: coreLane(runtime.GOMAXPROCS(0)), memory: memoryLane(), reserve: reserve{places: map[Caller]int{}},
	}
}

// Enter takes a call whose envelope has size bytes. Pass the result and the size to Leave.
func (g *Gate) Enter(size int) Load {
	if g == nil {
		return Room
	}
	calls, bytes := g.deciding.Add(1), g.bytes.Add(int64(size))
	if calls <= g.limit && (bytes <= maxBytes || calls == 1) && !g.backlogged(calls) {
		return Room
	}
	g.Leave(Room, size)
	if g.refusing.Add(1) > g.limit {
		return Jammed
	}
	return Full
}

// Leave ends a call.
func (g *Gate) Leave(load Load, size int) {
	switch {
	case g == nil:
	case load == Room:
		g.deciding.Add(-1)
		g.bytes.Add(-int64(size))
	default:
		g.refusing.Add(-1)
	}
}

func (g *Gate) backlogged(calls int64) bool {
	if g.arrivals.Add(1)%sampleEvery != 0 && !g.backlog.Load() {
		return false
	}
	full := calls+g.runnable() > g.limit
	g.backlog.Store(full)
	return full
}

// Deciding is the number of calls inside.
func (g *Gate) Deciding() int64 { return g.deciding.Load() }

// Limit is the most calls that are decided or wait for a processor.
func (g *Gate) Limit() int64 { return g.limit }

func runnableGoroutines() int64 {
	sample := []metrics.Sample{{Name: "/sched/goroutines/runnable:goroutines"}}
	metrics.Read(sample)
	return int64(sample[0].Value.Uint64()) //nolint:gosec // A count of goroutines.
}
