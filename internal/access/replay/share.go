package replay

import (
	"strings"
	"sync"
	"time"

	"github.com/seal-pdp/seal-pdp/seal"
)

// shareWidth is how many seconds of expiries are counted together.
const shareWidth = 30

// ErrShare refuses an entry of a caller who has too much of a cache that is filling up.
var ErrShare = seal.Errorf(seal.RateLimitExceeded, "replay_share",
	"this caller's earlier calls fill its share of the record that detects replays; try again when some have expired")

// Owner is whose share an entry takes.
type Owner struct{ Tenant, Subject string }

// Shares keeps one owner from filling a cache. The first half of the cache is open to all. Of the
// second, an owner gets no more than it leaves free, so one owner stops when three quarters are full.
// It is safe for concurrent use.
type Shares struct {
	limit int
	now   func() time.Time

	mu    sync.Mutex
	taken map[Owner]int
	// expiring has the same counts, by the second at which they end.
	expiring map[int64]map[Owner]int
	swept    int64
}

// NewShares returns the shares of a cache that has room for limit entries.
func NewShares(limit int, now func() time.Time) *Shares {
	return &Shares{limit: limit, now: now, taken: map[Owner]int{}, expiring: map[int64]map[Owner]int{}}
}

// Add calls add, unless the owner has used up its share. entries is how many the cache has in all.
// Only what was added counts, so nobody can use up a share by replaying its owner's envelopes.
func (s *Shares) Add(owner Owner, entries int, expires time.Time, add func() (added bool, err error)) (bool, error) {
	if entries < s.limit/2 {
		return add()
	}
	if taken := s.takenBy(owner); taken > 0 && taken >= s.limit-entries {
		return false, ErrShare
	}
	added, err := add()
	if added {
		s.count(owner, expires)
	}
	return added, err
}

func (s *Shares) takenBy(owner Owner) int {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.sweep(s.now().Unix())
	return s.taken[owner]
}

func (s *Shares) count(owner Owner, expires time.Time) {
	// The names may share the memory of a request.
	owner = Owner{strings.Clone(owner.Tenant), strings.Clone(owner.Subject)}
	end := (expires.Unix()/shareWidth + 1) * shareWidth
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.expiring[end] == nil {
		s.expiring[end] = map[Owner]int{}
	}
	s.expiring[end][owner]++
	s.taken[owner]++
}

func (s *Shares) sweep(now int64) {
	if s.swept == now {
		return
	}
	s.swept = now
	for end, counts := range s.expiring {
		if end > now {
			continue
		}
		for owner, count := range counts {
			s.taken[owner] -= count
			if s.taken[owner] == 0 {
				delete(s.taken, owner)
			}
		}
		delete(s.expiring, end)
	}
}
