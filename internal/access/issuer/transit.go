package issuer

import (
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/store/openbao"
)

// transitKeeper signs in OpenBao or Vault. Its versions are the Transit key's own.
type transitKeeper struct {
	client *openbao.Client
	key    string
	seen   atomic.Pointer[transitView]
}

type transitView struct {
	oldest, latest int
	signers        map[int]signingKey
}

func newTransitKeeper(client *openbao.Client, key string) *transitKeeper {
	keeper := &transitKeeper{client: client, key: key}
	keeper.seen.Store(&transitView{})
	return keeper
}

func (k *transitKeeper) name() string { return k.client.KeyPath(k.key) }

func (k *transitKeeper) reload(ctx context.Context) error {
	key, err := k.client.Key(ctx, k.key)
	if err != nil {
		return err
	}
	view := &transitView{oldest: key.Oldest, latest: key.Latest, signers: map[int]signingKey{}}
	for number, signer := range key.Versions {
		view.signers[number], err = newSigningKey(signer)
		if err != nil {
			return fmt.Errorf("version %d of %s: %w", number, k.name(), err)
		}
	}
	k.seen.Store(view)
	return nil
}

func (k *transitKeeper) add(ctx context.Context, newest int) (int, error) {
	if err := k.client.Rotate(ctx, k.key); err != nil {
		return 0, err
	}
	if err := k.reload(ctx); err != nil {
		return 0, err
	}
	latest := k.seen.Load().latest
	if latest <= newest {
		return 0, conflict("%s is now at version %d, and version %d has been used; if the key was made anew, give it a new name",
			k.name(), latest, newest)
	}
	return latest, nil
}

// propose follows what is done in Transit itself. A new ring starts at the latest version and
// trusts no older one, so that losing a ring cannot bring back a retired key.
func (k *transitKeeper) propose(r *ring, now time.Time) {
	view := k.seen.Load()
	for _, number := range r.numbers() {
		if number < view.oldest {
			r.retire(number, now)
		}
	}
	switch {
	case view.latest <= r.newest():
	case len(r.Versions) == 0:
		r.activate(view.latest, now)
	case len(r.inState(Staged)) == 0:
		r.stage(view.latest, now)
	}
}

func (k *transitKeeper) keys(*ring) (map[int]signingKey, error) { return k.seen.Load().signers, nil }
