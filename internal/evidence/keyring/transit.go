package keyring

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"log/slog"
	"time"

	"github.com/seal-pdp/seal-pdp/internal/base/periodic"
	"github.com/seal-pdp/seal-pdp/internal/evidence"
	"github.com/seal-pdp/seal-pdp/internal/store/openbao"
	"github.com/seal-pdp/seal-pdp/internal/store/signkey"
)

// followEvery is how soon a rotation by another replica, or in Transit itself, is taken up.
const followEvery = time.Minute

var errKeyType = errors.New("its type must be ed25519")

// OpenTransit returns a ring that signs with a Transit key. It opens during an outage, but not
// with a setting that a person must mend.
func OpenTransit(dir string, client *openbao.Client, name string, log *slog.Logger) (*Ring, error) {
	r, err := load(dir, transitKeeper{client, name})
	if err != nil {
		return nil, err
	}
	follow := func(ctx context.Context) error {
		err := r.refresh(ctx)
		if err != nil && ctx.Err() == nil {
			log.Warn("the evidence key cannot be read", "error", err)
		}
		return err
	}
	if err := follow(context.Background()); openbao.Misconfigured(err) || errors.Is(err, errKeyType) {
		return nil, err
	}
	r.stop = periodic.StartContext(followEvery, func(ctx context.Context) { _ = follow(ctx) })
	return r, nil
}

type transitKeeper struct {
	client *openbao.Client
	name   string
}

func (t transitKeeper) newest(ctx context.Context) (signkey.Signer, evidence.Keys, error) {
	found, err := t.client.Key(ctx, t.name)
	if err != nil {
		return nil, nil, err
	}
	all := evidence.Keys{}
	for _, signer := range found.Versions {
		if public, ok := signer.Public().(ed25519.PublicKey); ok {
			all[evidence.KeyID(public)] = public
		}
	}
	latest := found.Versions[found.Latest]
	if latest == nil || len(all) < len(found.Versions) {
		return nil, nil, fmt.Errorf("%s: %w", t.client.KeyPath(t.name), errKeyType)
	}
	return latest, all, nil
}

func (t transitKeeper) rotate(ctx context.Context) error { return t.client.Rotate(ctx, t.name) }
