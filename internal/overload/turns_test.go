package overload

import (
	"context"
	"errors"
	"runtime"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"
)

var hog, honest = Caller{Subject: "hog"}, Caller{Subject: "honest"}

// rig is a gate with a given number of cores, and a clock that only the test moves.
type rig struct {
	*Gate
	t      *testing.T
	passed atomic.Int64
}

func newRig(t *testing.T, cores int) *rig {
	r, start := &rig{Gate: idleGate(64), t: t}, time.Now()
	r.cores = coreLane(cores)
	r.cores.now = func() time.Time { return start.Add(time.Duration(r.passed.Load())) }
	return r
}

func (r *rig) pass(d time.Duration) { r.passed.Add(int64(d)) }

// try asks for a turn and does not wait for it.
func (r *rig) try(l *lane, caller Caller, units int) (*Turn, bool) {
	turn, err := l.take(r.t.Context(), caller, units, 0)
	return &turn, err == nil
}

// takeAll takes turns until there is none, or there are 100.
func (r *rig) takeAll(l *lane, caller Caller, units int) (turns []*Turn) {
	for range 100 {
		if turn, ok := r.try(l, caller, units); ok {
			turns = append(turns, turn)
		}
	}
	return turns
}

// queue puts a waiter in line that never gives up.
func (r *rig) queue(l *lane, caller Caller, units int) (ready func() bool) {
	l.mu.Lock()
	defer l.mu.Unlock()
	w := &waiter{units, make(chan struct{})}
	l.enqueue(l.accountOf(caller, l.now()), w)
	return func() bool {
		select {
		case <-w.ready:
			return true
		default:
			return false
		}
	}
}

// runSlowCall makes a caller costly, and leaves it one turn.
func (r *rig) runSlowCall(caller Caller) *Turn {
	turn, ok := r.try(r.cores, caller, 1)
	if !ok {
		r.t.Fatalf("%v got no first turn", caller)
	}
	r.pass(100 * time.Millisecond)
	return turn
}

func TestCheapCallsNeverWaitForACore(t *testing.T) {
	r := newRig(t, 2)
	r.runSlowCall(hog)
	r.takeAll(r.cores, hog, 1)
	if got := len(r.takeAll(r.cores, honest, 1)); got != 100 {
		t.Errorf("a cheap caller got %d turns of 100", got)
	}
}

func TestACostlyCallerGetsEveryCoreOnlyWhileItIsAlone(t *testing.T) {
	r := newRig(t, 4)
	r.runSlowCall(hog)
	more := r.takeAll(r.cores, hog, 1)
	if len(more) != 3 {
		t.Fatalf("alone it got %d more cores, want 3", len(more))
	}
	visit, _ := r.try(r.cores, Caller{Tenant: "other", Subject: hog.Subject}, 1)
	visit.End()
	more[0].End()
	if _, ok := r.try(r.cores, hog, 1); ok {
		t.Error("no core is kept for the other subject")
	}
	r.pass(sharedFor)
	if _, ok := r.try(r.cores, hog, 1); !ok {
		t.Error("a core is kept for a subject that has left")
	}
}

func TestADebtIsForgiven(t *testing.T) {
	r := newRig(t, 2)
	r.runSlowCall(hog).End()
	r.pass(time.Second)
	if got := len(r.takeAll(r.cores, hog, 1)); got != 100 {
		t.Errorf("after a rest it got %d turns of 100", got)
	}
}

func TestAFreedCoreGoesToWhoeverHasFewest(t *testing.T) {
	r := newRig(t, 5)
	r.runSlowCall(honest)
	r.runSlowCall(hog)
	more := r.takeAll(r.cores, hog, 1)
	hogs, others := r.queue(r.cores, hog, 1), r.queue(r.cores, honest, 1)
	more[0].End()
	more[0].End()
	if hogs() || !others() {
		t.Errorf("the hog was served: %v, the other: %v", hogs(), others())
	}
}

func TestLargeEnvelopesShareTheirMemory(t *testing.T) {
	r := newRig(t, 2)
	inUse := r.takeAll(r.memory, hog, turnBytes/8)
	if len(inUse) != 8 {
		t.Fatalf("the hog has %d eighths of the memory", len(inUse))
	}
	hogs := r.queue(r.memory, hog, turnBytes/8)
	if _, ok := r.try(r.memory, honest, turnBytes/8); !ok {
		t.Error("a newcomer has to wait behind the hog")
	}
	if _, ok := r.try(r.memory, Caller{Subject: "third"}, newcomerBytes); ok {
		t.Error("newcomers have no bound")
	}
	others := r.queue(r.memory, honest, turnBytes/8)
	inUse[0].End()
	inUse[1].End()
	if hogs() || !others() {
		t.Errorf("the hog was served: %v, the other: %v", hogs(), others())
	}
	if _, err := r.AwaitMemory(t.Context(), hog, SmallEnvelope); err != nil {
		t.Errorf("a small envelope: %v", err)
	}
}

func TestBesideOthersACallerKeepsOnlySoMuchWaiting(t *testing.T) {
	r := newRig(t, 2)
	r.runSlowCall(honest)
	r.runSlowCall(hog)
	r.queue(r.memory, hog, queuedBytes)
	leaving, leave := context.WithCancel(t.Context())
	defer leave()
	// A call that joined the queue would end with ErrGone.
	if _, err := r.AwaitMemory(leavesOnceItWaits{leaving, leave}, hog, SmallEnvelope+1); !errors.Is(err, ErrNoTurn) {
		t.Errorf("a call beyond the bound got %v", err)
	}
}

type leavesOnceItWaits struct {
	context.Context
	leave func()
}

func (c leavesOnceItWaits) Done() <-chan struct{} {
	c.leave()
	return c.Context.Done()
}

func TestAWaitEndsWithItsCallerOrItsTime(t *testing.T) {
	r := newRig(t, 2)
	turn, err := r.AwaitMemory(t.Context(), hog, 10*turnBytes)
	if err != nil {
		t.Fatalf("an envelope larger than the bound got no turn alone: %v", err)
	}
	hurried, cancel := context.WithTimeout(t.Context(), time.Millisecond)
	defer cancel()
	if _, err := r.AwaitMemory(hurried, hog, SmallEnvelope+1); err == nil {
		t.Error("a second large envelope got a turn beside it")
	}
	leaving, leave := context.WithCancel(t.Context())
	time.AfterFunc(time.Millisecond, leave)
	if _, err := r.AwaitMemory(leaving, hog, SmallEnvelope+1); err == nil || r.memory.hasQueue(hog) {
		t.Errorf("a call whose caller left got %v, or kept its place", err)
	}
	turn.End()

	r.runSlowCall(hog).End()
	<-leaving.Done()
	if _, err := r.AwaitCore(leaving, hog); !errors.Is(err, ErrGone) {
		t.Errorf("a costly call whose caller has gone got %v", err)
	}
	if _, err := r.AwaitCore(leaving, honest); err != nil {
		t.Errorf("a cheap call from a half-closed connection got %v", err)
	}
}

func TestNoTurnIsLostAndIdleCallersAreForgotten(t *testing.T) {
	gate := idleGate(64)
	var all sync.WaitGroup
	for worker := range 8 {
		all.Go(func() {
			for i := range 300 {
				ctx, cancel := context.WithTimeout(t.Context(), time.Duration(i)*time.Microsecond)
				turn, _ := gate.AwaitMemory(ctx, Caller{Subject: strconv.Itoa(worker % 3)}, turnBytes/2)
				runtime.Gosched()
				turn.End()
				cancel()
			}
		})
	}
	if all.Wait(); gate.memory.used != 0 || gate.memory.waiting.Len() != 0 {
		t.Errorf("%d bytes are held, and %d callers wait", gate.memory.used, gate.memory.waiting.Len())
	}
	r := newRig(t, 2)
	for i := range 5 * minSweep {
		turn, _ := r.try(r.cores, Caller{Subject: strconv.Itoa(i)}, 1)
		turn.End()
	}
	if len(r.cores.accounts) > minSweep {
		t.Errorf("%d accounts are kept", len(r.cores.accounts))
	}
}

func TestTheReserveIsSharedByCaller(t *testing.T) {
	r := newRig(t, 2)
	enter := func(caller Caller, size int) (entered int) {
		for r.EnterReserve(caller, size) {
			entered++
		}
		return entered
	}
	r.queue(r.cores, hog, 1)
	if got := enter(Caller{Subject: hog.Subject, Unverified: true}, 1); got != 0 {
		t.Errorf("a caller with a queue got %d places", got)
	}
	if small, large := enter(honest, 1), enter(Caller{Subject: "large"}, placeBytes); small != 4 || large != 2 {
		t.Errorf("%d small and %d large calls entered, want 4 and 2", small, large)
	}
	if got := enter(Caller{Subject: "c"}, 1) + enter(Caller{Subject: "d"}, 1) + enter(Caller{Subject: "e"}, 1); got != 8 {
		t.Errorf("%d more calls entered, want 8", got)
	}
	r.LeaveReserve(honest, 1)
	if got := enter(honest, 1); got != 1 {
		t.Errorf("%d calls took the place of one", got)
	}
}
