package overload

import (
	"runtime"
	"sync"
	"sync/atomic"
	"testing"
)

func idleGate(limit int) *Gate {
	gate := New(limit)
	gate.runnable = func() int64 { return 0 }
	return gate
}

func wantLoads(t *testing.T, gate *Gate, size int, loads ...Load) {
	t.Helper()
	for i, want := range loads {
		if got := gate.Enter(size); got != want {
			t.Fatalf("call %d found load %d, want %d", i, got, want)
		}
	}
}

func TestCallsThatDoNotLeaveFillTheGate(t *testing.T) {
	gate := idleGate(2)
	wantLoads(t, gate, 1, Room, Room, Full, Full, Jammed)
	gate.Leave(Jammed, 1)
	gate.Leave(Full, 1)
	wantLoads(t, gate, 1, Full)
	gate.Leave(Room, 1)
	wantLoads(t, gate, 1, Room)
}

func TestLargeEnvelopesFillTheGate(t *testing.T) {
	gate := idleGate(100)
	wantLoads(t, gate, maxBytes/3, Room, Room, Room, Full)
	wantLoads(t, gate, 1, Room)
	wantLoads(t, idleGate(100), maxBytes+1, Room, Full)
}

func TestABacklogShedsUntilItIsGone(t *testing.T) {
	gate, waiting := New(10), int64(10)
	gate.runnable = func() int64 { return waiting }
	for range sampleEvery - 1 {
		gate.Leave(gate.Enter(1), 1)
	}
	wantLoads(t, gate, 1, Full, Full)
	waiting = 9
	wantLoads(t, gate, 1, Room)
}

func TestTheSchedulerShowsGoroutinesThatWaitForAProcessor(t *testing.T) {
	var stop atomic.Bool
	var busy sync.WaitGroup
	for range runtime.GOMAXPROCS(0) + 100 {
		busy.Go(func() {
			for !stop.Load() {
				runtime.Gosched()
			}
		})
	}
	waiting := runnableGoroutines()
	stop.Store(true)
	busy.Wait()
	if waiting < 50 {
		t.Errorf("%d goroutines are said to wait, want about 100", waiting)
	}
}

func BenchmarkEnterAndLeave(b *testing.B) {
	gate := New(0)
	for b.Loop() {
		gate.Leave(gate.Enter(1000), 1000)
	}
}
