package server

import "testing"

func TestALargeHeapMayNotDouble(t *testing.T) {
	for liveMiB, want := range map[uint64]int{0: 800, 16: 200, 48: 100, 64: 100, 100: 64, 200: 50, 4096: 50} {
		if got := garbagePercent(liveMiB << 20); got != want {
			t.Errorf("%d MiB live: got %d%%, want %d%%", liveMiB, got, want)
		}
	}
}
