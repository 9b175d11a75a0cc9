package server

import (
	"os"
	"runtime"
	"runtime/debug"
	"runtime/metrics"
)

// headroom is how much garbage may gather between collections, however small the live heap.
const headroom = 32 << 20

// PaceCollector makes the garbage collector wait for headroom bytes of garbage, or for as much as is
// live if that is more. With Go's default a heap of a few megabytes is collected every few hundred
// decisions. It does nothing when GOGC is set, and the runtime honours GOMEMLIMIT either way.
func PaceCollector() {
	if os.Getenv("GOGC") == "" {
		pace(struct{}{})
	}
}

// pace sets the next target, and has itself called again after each collection.
func pace(struct{}) {
	const smallestHeap = 4 << 20 // The runtime scales this minimum by the percentage too.
	live := []metrics.Sample{{Name: "/gc/heap/live:bytes"}}
	metrics.Read(live)
	debug.SetGCPercent(int(max(100, 100*headroom/max(live[0].Value.Uint64(), smallestHeap)))) //nolint:gosec // At most 800.
	runtime.AddCleanup(new(*byte), pace, struct{}{})
}
