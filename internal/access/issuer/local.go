package issuer

import (
	"context"
	"crypto/ed25519"
	"encoding/json"
	"fmt"
	"maps"
	"os"
	"slices"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/store/signkey"
	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
)

const (
	localName      = "local"
	localFile      = "token-keys.json"
	localKeyFormat = 1
)

// localKeeper gives this replica an Ed25519 key of its own for each version.
type localKeeper struct {
	path    string
	stored  localKeys
	signers map[int]signingKey
}

type localKeys struct {
	Format int            `json:"version"`
	Seeds  map[int][]byte `json:"ed25519_seeds"`
}

// openLocal never replaces a file that it cannot read.
func openLocal(path string) (*localKeeper, error) {
	keeper := &localKeeper{path: path}
	if err := statedir.Load(path, localKeyFormat, &keeper.stored, ""); err != nil {
		return nil, err
	}
	exists := keeper.stored.Format != 0
	seeds := slices.Collect(maps.Values(keeper.stored.Seeds))
	if exists && len(seeds) == 0 || slices.ContainsFunc(seeds, func(seed []byte) bool { return len(seed) != ed25519.SeedSize }) {
		return nil, fmt.Errorf("%s is damaged: it must hold one or more Ed25519 keys", path)
	}
	return keeper, nil
}

func (*localKeeper) name() string { return localName }

func (*localKeeper) reload(context.Context) error { return nil }

func (*localKeeper) add(_ context.Context, newest int) (int, error) { return newest + 1, nil }

func (k *localKeeper) propose(r *ring, now time.Time) {
	if len(r.Versions) == 0 {
		r.activate(slices.Max(slices.AppendSeq([]int{1}, maps.Keys(k.stored.Seeds))), now)
	}
}

// keys makes the keys that r calls for, and destroys those that it has retired.
func (k *localKeeper) keys(r *ring) (map[int]signingKey, error) {
	next := localKeys{Format: localKeyFormat, Seeds: map[int][]byte{}}
	for _, number := range r.numbers() {
		seed := k.stored.Seeds[number]
		if state := r.state(number); seed == nil && (state == Staged || state == Active) {
			seed = signkey.NewSeed()
		}
		if seed != nil && r.trusts(number) {
			next.Seeds[number] = seed
		}
	}
	unchanged := maps.EqualFunc(next.Seeds, k.stored.Seeds, slices.Equal)
	if unchanged && k.signers != nil {
		return k.signers, nil
	}
	if !unchanged {
		if err := k.save(next); err != nil {
			return nil, err
		}
	}
	signers := map[int]signingKey{}
	for number, seed := range next.Seeds {
		key, err := newSigningKey(signkey.FromSeed(seed))
		if err != nil {
			return nil, err
		}
		signers[number] = key
	}
	k.stored, k.signers = next, signers
	return signers, nil
}

func (k *localKeeper) save(keys localKeys) error {
	if len(keys.Seeds) == 0 {
		return os.Remove(k.path)
	}
	data, _ := json.Marshal(keys) // Numbers and bytes always encode.
	return fileio.Replace(k.path, append(data, '\n'), fileio.Private)
}
