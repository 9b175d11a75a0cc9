package overload

import "sync"

const (
	// The reserve is one part in reserveParts of the limit, and one caller may have one such part of the reserve.
	reserveParts = 4
	// An envelope takes one more place for each placeBytes, so that maxReserve places bound the bytes too.
	placeBytes = 128 << 10
	maxReserve = 512
)

// reserve is room beyond the gate's limit, so that whoever fills the gate does not shut out the rest.
type reserve struct {
	mu     sync.Mutex
	used   int
	places map[Caller]int
}

// EnterReserve gives a call that found the gate Full a second chance, by its caller.
// If it reports true, the call is decided, and ends with LeaveReserve in place of Leave.
func (g *Gate) EnterReserve(caller Caller, size int) bool {
	verified := Caller{Tenant: caller.Tenant, Subject: caller.Subject}
	if g.cores.hasQueue(verified) || g.memory.hasQueue(caller) {
		return false
	}
	all, places := int(min(g.limit/reserveParts, maxReserve)), placesFor(size)
	r := &g.reserve
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.used+places > all || r.places[caller]+places > max(1, all/reserveParts) {
		return false
	}
	r.used += places
	r.places[caller] += places
	g.refusing.Add(-1)
	return true
}

// LeaveReserve ends a call that EnterReserve let in.
func (g *Gate) LeaveReserve(caller Caller, size int) {
	r, places := &g.reserve, placesFor(size)
	r.mu.Lock()
	defer r.mu.Unlock()
	r.used -= places
	r.places[caller] -= places
	if r.places[caller] == 0 {
		delete(r.places, caller)
	}
}

func placesFor(size int) int { return 1 + size/placeBytes }
