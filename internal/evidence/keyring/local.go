package keyring

import (
	"context"
	"crypto/ed25519"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/seal-pdp/seal-pdp/internal/evidence"
	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
)

const privateFile = "evidence.key"

// localKeeper is the path of the one private key. Rotation destroys the one before.
type localKeeper string

type storedKey struct {
	Version int    `json:"version"`
	Seed    []byte `json:"seed"`
}

func (l localKeeper) newest(ctx context.Context) (*Key, evidence.Keys, error) {
	path := string(l)
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) {
		if err = l.rotate(ctx); err == nil {
			data, err = os.ReadFile(path)
		}
	}
	var stored storedKey
	if err == nil {
		err = statedir.DecodeVersioned(path, data, formatVersion, &stored)
	}
	if err != nil {
		return nil, nil, err
	}
	if len(stored.Seed) != ed25519.SeedSize {
		return nil, nil, fmt.Errorf("%s holds no key; restore it, or remove it to get a new one", path)
	}
	private := ed25519.NewKeyFromSeed(stored.Seed)
	return &Key{
		public: ed25519.PublicKey(private[ed25519.SeedSize:]),
		sign:   func(_ context.Context, message []byte) ([]byte, error) { return ed25519.Sign(private, message), nil },
	}, nil, nil
}

func (l localKeeper) rotate(context.Context) error {
	_, private, err := ed25519.GenerateKey(nil)
	if err != nil {
		return err
	}
	return writeJSON(string(l), storedKey{formatVersion, private.Seed()})
}
