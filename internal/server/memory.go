package server

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// headroom is how much garbage may gather between collections, however small the live heap.
const headroom = 32 << 20

// PaceCollector sets how much garbage the collector waits for. With Go's default, a heap of a few megabytes is collected
// every few hundred decisions, and a heap that a flood has filled doubles. It does nothing when GOGC is set,
// and the runtime honours GOMEMLIMIT either way.
func PaceCollector() {
	if os.Getenv("GOGC") == "" {
		pace(struct{}{})
	}
}

// pace sets the next target, and has itself called again after each collection.
func pace(struct{}) {
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(garbagePercent(live[0].Value.Uint64()))
	runtime.AddCleanup(new(*byte), pace, struct{}{})
}

// garbagePercent allows as much garbage as is live, between one and two headrooms, or half of what is live if that is more.
func garbagePercent(live uint64) int {
	const smallestHeap = 4 << 20 // The runtime scales this minimum by the percentage too.
	live = max(live, smallestHeap)
	garbage := max(headroom, min(live, 2*headroom), live/2)
	return int(100 * garbage / live) //nolint:gosec // At most 800.
}
