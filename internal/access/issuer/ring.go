package issuer

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
)

const (
	ringFormat = 1
	// maxPublished bounds the public keys. With local keys, each replica adds one for each version.
	maxPublished = 4096
	// keepMargin is the least time for which a key stays published after its last token and its last replica.
	keepMargin = time.Hour
)

// ring is what is public about the token keys: how far each version is in its life, and what verifies it.
// Every field only grows, so copies merge in any order, and an old one cannot undo a retirement.
type ring struct {
	Format   int                  `json:"version"`
	Versions map[int]keyVersion   `json:"versions"`
	Keys     map[string]published `json:"keys"` // by kid
}

// keyVersion has its times in Unix seconds.
type keyVersion struct {
	StagedAt    int64 `json:"staged_at"`
	ActivatedAt int64 `json:"activated_at,omitempty"`
	RetiredAt   int64 `json:"retired_at,omitempty"`
	// Activation orders the activations without a clock. The highest signs.
	Activation int `json:"activation,omitempty"`
	// TokensUntil is raised before a token is signed, so none under this version expires later.
	TokensUntil int64 `json:"tokens_until,omitempty"`
}

type published struct {
	Version   int             `json:"version"`
	JWK       json.RawMessage `json:"jwk"`
	KeepUntil int64           `json:"keep_until"`
}

// State is where a version is in its life.
type State string

// The states. All but the last are published and trusted.
const (
	Staged   State = "staged"
	Active   State = "active"
	Previous State = "previous"
	Retired  State = "retired"
)

func newRing() *ring {
	return &ring{Format: ringFormat, Versions: map[int]keyVersion{}, Keys: map[string]published{}}
}

// decodeRing reads nil as an empty ring.
func decodeRing(name string, data []byte) (*ring, error) {
	var stored ring
	if data != nil {
		if err := statedir.DecodeVersioned(name, data, ringFormat, &stored); err != nil {
			return nil, err
		}
	}
	for number, v := range stored.Versions {
		if number < 1 || v.RetiredAt < 0 {
			return nil, fmt.Errorf("%s is damaged at version %d", name, number)
		}
	}
	for id, key := range stored.Keys {
		if _, known := stored.Versions[key.Version]; !known {
			return nil, fmt.Errorf("%s is damaged: the key %.64q has a version that is not listed", name, id)
		}
	}
	return newRing().merge(&stored), nil
}

func (r *ring) merge(other *ring) *ring {
	for number, theirs := range other.Versions {
		ours := r.Versions[number]
		r.Versions[number] = keyVersion{
			StagedAt: max(ours.StagedAt, theirs.StagedAt), ActivatedAt: max(ours.ActivatedAt, theirs.ActivatedAt),
			RetiredAt: max(ours.RetiredAt, theirs.RetiredAt), Activation: max(ours.Activation, theirs.Activation),
			TokensUntil: max(ours.TokensUntil, theirs.TokensUntil),
		}
	}
	for id, theirs := range other.Keys {
		if theirs.KeepUntil >= r.Keys[id].KeepUntil {
			r.Keys[id] = theirs
		}
	}
	return r
}

func (r *ring) numbers() []int { return slices.Sorted(maps.Keys(r.Versions)) }

func (r *ring) newest() int { return slices.Max(append(r.numbers(), 0)) }

// active returns the version that signs, or 0.
func (r *ring) active() (found int) {
	for _, number := range r.numbers() {
		if v := r.Versions[number]; v.RetiredAt == 0 && v.Activation > r.Versions[found].Activation {
			found = number
		}
	}
	return found
}

func (r *ring) state(number int) State {
	switch v, known := r.Versions[number]; {
	case !known:
		return ""
	case v.RetiredAt != 0:
		return Retired
	case v.Activation == 0:
		return Staged
	case number == r.active():
		return Active
	}
	return Previous
}

func (r *ring) inState(state State) []int {
	return slices.DeleteFunc(r.numbers(), func(number int) bool { return r.state(number) != state })
}

func (r *ring) trusts(number int) bool {
	v, known := r.Versions[number]
	return known && v.RetiredAt == 0
}

// revision grows with each step of a rotation.
func (r *ring) revision() (sum int) {
	for _, v := range r.Versions {
		sum += 1 + v.Activation
		if v.RetiredAt != 0 {
			sum++
		}
	}
	return sum
}

func (r *ring) edit(number int, change func(*keyVersion)) {
	v := r.Versions[number]
	change(&v)
	r.Versions[number] = v
}

func (r *ring) stage(number int, now time.Time) {
	r.edit(number, func(v *keyVersion) { v.StagedAt = cmp.Or(v.StagedAt, now.Unix()) })
}

func (r *ring) activate(number int, now time.Time) {
	last := 0
	for _, v := range r.Versions {
		last = max(last, v.Activation)
	}
	r.stage(number, now)
	r.edit(number, func(v *keyVersion) { v.Activation, v.ActivatedAt = last+1, now.Unix() })
}

func (r *ring) retire(number int, now time.Time) {
	r.edit(number, func(v *keyVersion) { v.RetiredAt = cmp.Or(v.RetiredAt, now.Unix()) })
}

// publish keeps a key until at least keepMargin after needed. It adds a second margin, so that it seldom changes anything.
func (r *ring) publish(number int, key signingKey, needed time.Time) {
	if least := needed.Add(keepMargin); r.Keys[key.id].KeepUntil < least.Unix() {
		r.Keys[key.id] = published{Version: number, JWK: key.jwk, KeepUntil: least.Add(keepMargin).Unix()}
	}
}

func (r *ring) prune(now time.Time) {
	maps.DeleteFunc(r.Keys, func(_ string, key published) bool { return !r.trusts(key.Version) || key.KeepUntil < now.Unix() })
}

// keyIDs lists the published keys, oldest version first.
func (r *ring) keyIDs() []string {
	return slices.SortedFunc(maps.Keys(r.Keys), func(a, b string) int {
		return cmp.Or(cmp.Compare(r.Keys[a].Version, r.Keys[b].Version), cmp.Compare(a, b))
	})
}
