package keyring

import (
	"context"
	"crypto/ed25519"
	"fmt"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/evidence"
	"github.com/seal-pdp/seal-pdp/internal/store/signkey"
	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
)

const privateFile = "evidence.key"

// localKeeper is the path of the one private key. Rotation destroys the one before.
type localKeeper string

type storedKey struct {
	Version int    `json:"version"`
	Seed    []byte `json:"seed"`
}

func (l localKeeper) newest(ctx context.Context) (signkey.Signer, evidence.Keys, error) {
	path := string(l)
	var stored storedKey
	if err := statedir.Load(path, formatVersion, &stored, ""); err != nil {
		return nil, nil, err
	}
	if stored.Version == 0 { // There is no file yet.
		if err := l.rotate(ctx); err != nil {
			return nil, nil, err
		}
		return l.newest(ctx)
	}
	if len(stored.Seed) != ed25519.SeedSize {
		return nil, nil, fmt.Errorf("%s holds no key; restore it, or remove it to get a new one", path)
	}
	return signkey.FromSeed(stored.Seed), nil, nil
}

func (l localKeeper) rotate(context.Context) error {
	return fileio.ReplaceIndented(string(l), storedKey{formatVersion, signkey.NewSeed()})
}
