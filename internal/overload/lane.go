package overload

import (
	"container/list"
	"context"
	"maps"
	"strings"
	"sync"
	"time"
)

const (
	// maxWait bounds each wait for a turn.
	maxWait = 2 * time.Second
	// sharedFor is how long a lane counts as shared after two subjects have followed each other in it.
	sharedFor = 5 * time.Second

	// A caller may use one unit for 1/freeShare of the time without running up a debt.
	freeShare = 4
	// costlyDebt is the debt from which a caller is costly. maxDebt bounds how long it stays so.
	costlyDebt = 5 * time.Millisecond
	maxDebt    = time.Second

	// minSweep is the number of accounts below which none is forgotten.
	minSweep = 1024
)

// Caller is whose share a call draws on. All sessions of a subject, and their children, are one Caller.
type Caller struct {
	Tenant, Subject string
	// Unverified is set until the envelope's signature has been verified, so that someone with a stolen token
	// and no key cannot use up the share of the subject's verified calls.
	Unverified bool
}

// clone copies the names, which may be slices of the request and would keep all of it in memory.
func (c Caller) clone() Caller {
	return Caller{strings.Clone(c.Tenant), strings.Clone(c.Subject), c.Unverified}
}

// lane shares units of one resource. What is given back goes to the waiting caller who has the fewest in use.
type lane struct {
	// fits says whether an account may have so many more units. It runs under mu.
	fits func(l *lane, a *account, units int, now time.Time) bool
	now  func() time.Time

	mu       sync.Mutex
	used     int
	accounts map[Caller]*account
	// waiting has the accounts with a queue, the one that was served longest ago first.
	waiting list.List
	sweepAt int
	// latest is the caller who asked last, and changed is when that was last another subject.
	latest  *account
	changed time.Time
}

type account struct {
	caller Caller
	// inUse and queued are in units.
	inUse, queued int
	queue         list.List // of *waiter
	place         *list.Element
	// debt is how long it has used units beyond its free share, as of settled.
	debt    time.Duration
	settled time.Time
}

type waiter struct {
	units int
	ready chan struct{}
}

// Turn is the units of a lane that one call has. The zero Turn has none.
type Turn struct {
	lane    *lane
	account *account
	units   int
}

func newLane(fits func(*lane, *account, int, time.Time) bool) *lane {
	return &lane{fits: fits, now: time.Now, accounts: map[Caller]*account{}, sweepAt: minSweep}
}

// take waits for units, unless the caller would then be waiting for more than maxQueued of them.
func (l *lane) take(ctx context.Context, caller Caller, units, maxQueued int) (Turn, error) {
	l.mu.Lock()
	now := l.now()
	a := l.accountOf(caller, now)
	free := a.queued == 0 && l.fits(l, a, units, now)
	switch {
	// A sender that only closes its half of a connection also ends ctx, so a cheap call is still answered.
	case (!free || a.costly()) && ctx.Err() != nil:
		l.mu.Unlock()
		return Turn{}, ErrGone
	case free:
		l.addInUse(a, units, now)
		l.mu.Unlock()
		return Turn{l, a, units}, nil
	case a.queued+units > maxQueued:
		l.mu.Unlock()
		return Turn{}, ErrNoTurn
	}
	w := &waiter{units, make(chan struct{})}
	place := l.enqueue(a, w)
	l.mu.Unlock()

	err := w.await(ctx)
	if err == nil {
		return Turn{l, a, units}, nil
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	now = l.now()
	select {
	case <-w.ready:
		l.addInUse(a, -units, now)
	default:
		l.dequeue(a, place)
	}
	l.serve(now)
	return Turn{}, err
}

func (w *waiter) await(ctx context.Context) error {
	wait := maxWait
	if deadline, ok := ctx.Deadline(); ok {
		// The denial has to arrive before the proxy gives up.
		wait = min(wait, time.Until(deadline)/2)
	}
	timer := time.NewTimer(wait)
	defer timer.Stop()
	select {
	case <-w.ready:
		return nil
	case <-timer.C:
		return ErrNoTurn
	case <-ctx.Done():
		return ErrGone
	}
}

// End gives the units back. Ending a turn again does nothing.
func (t *Turn) End() {
	l := t.lane
	if l == nil {
		return
	}
	t.lane = nil
	l.mu.Lock()
	defer l.mu.Unlock()
	now := l.now()
	l.addInUse(t.account, -t.units, now)
	l.serve(now)
}

// serve hands out what is free. It stops at a call that does not fit, so that smaller ones cannot starve it.
func (l *lane) serve(now time.Time) {
	for l.waiting.Len() > 0 {
		least := l.waiting.Front().Value.(*account)
		for place := l.waiting.Front(); place != nil && least.inUse > 0; place = place.Next() {
			if a := place.Value.(*account); a.inUse < least.inUse {
				least = a
			}
		}
		first := least.queue.Front()
		w := first.Value.(*waiter)
		if !l.fits(l, least, w.units, now) {
			return
		}
		l.waiting.MoveToBack(least.place)
		l.dequeue(least, first)
		l.addInUse(least, w.units, now)
		close(w.ready)
	}
}

func (l *lane) enqueue(a *account, w *waiter) *list.Element {
	if a.queued == 0 {
		a.place = l.waiting.PushBack(a)
	}
	a.queued += w.units
	return a.queue.PushBack(w)
}

func (l *lane) dequeue(a *account, place *list.Element) {
	a.queued -= a.queue.Remove(place).(*waiter).units
	if a.queued == 0 {
		l.waiting.Remove(a.place)
	}
}

func (l *lane) addInUse(a *account, units int, now time.Time) {
	a.settle(now)
	a.inUse += units
	l.used += units
}

func (l *lane) accountOf(caller Caller, now time.Time) *account {
	a := l.accounts[caller]
	if a == nil {
		l.sweep(now)
		a = &account{caller: caller.clone(), settled: now}
		l.accounts[a.caller] = a
	}
	if before := l.latest; before != nil && (before.caller.Subject != caller.Subject || before.caller.Tenant != caller.Tenant) {
		l.changed = now
	}
	l.latest = a
	a.settle(now)
	return a
}

// sweep forgets the idle accounts each time that their number has doubled.
func (l *lane) sweep(now time.Time) {
	if len(l.accounts) < l.sweepAt {
		return
	}
	maps.DeleteFunc(l.accounts, func(_ Caller, a *account) bool {
		a.settle(now)
		return a.inUse == 0 && a.queued == 0 && !a.costly()
	})
	l.sweepAt = max(minSweep, 2*len(l.accounts))
}

// shared reports whether more than one subject has used the lane of late. It needs mu.
func (l *lane) shared(now time.Time) bool { return now.Sub(l.changed) < sharedFor }

func (l *lane) hasQueue(caller Caller) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	a := l.accounts[caller]
	return a != nil && a.queued > 0
}

// settle brings the debt up to date. It counts turns that are still running,
// so a burst of slow calls shows before any has ended.
func (a *account) settle(now time.Time) {
	passed := min(now.Sub(a.settled), freeShare*maxDebt)
	a.debt = min(max(a.debt+time.Duration(a.inUse)*passed-passed/freeShare, 0), maxDebt)
	a.settled = now
}

func (a *account) costly() bool { return a.debt > costlyDebt }
