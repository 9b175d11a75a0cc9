// Package keyring keeps the Ed25519 key that signs tree heads and action seals, in the state folder or in
// Transit, and every public key that it has ever had.
package keyring

import (
	"context"
	"crypto/ed25519"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/evidence"
	"github.com/seal-pdp/seal-pdp/internal/store/signkey"
	"github.com/seal-pdp/seal-pdp/internal/store/statedir"
)

const (
	// PublicFile is the JWKS in the state folder. It only grows.
	PublicFile    = "evidence-keys.json"
	formatVersion = 1
)

// Key is one key of a ring.
type Key struct {
	ID     string
	signer signkey.Signer
}

// Sign signs a document as [evidence.Sign] does.
func (k *Key) Sign(ctx context.Context, document any) (json.RawMessage, error) {
	return evidence.Sign(document, k.ID, func(message []byte) ([]byte, error) { return k.signer.SignJOSE(ctx, message) })
}

// keeper is where the private keys are: the state folder, or Transit.
type keeper interface {
	// newest returns the key to sign with, which is an Ed25519 key, and the public keys of any older versions.
	newest(ctx context.Context) (signkey.Signer, evidence.Keys, error)
	rotate(ctx context.Context) error
}

// Ring is safe for concurrent use.
type Ring struct {
	path   string
	keeper keeper
	stop   func()

	changing sync.Mutex
	current  atomic.Pointer[Key]
	public   atomic.Pointer[evidence.Keys]
}

// Open returns a ring whose key lies in the state folder dir, and makes the first one.
func Open(dir string) (*Ring, error) {
	r, err := load(dir, localKeeper(filepath.Join(dir, privateFile)))
	if err == nil {
		err = r.refresh(context.Background())
	}
	return r, err
}

func load(dir string, keeper keeper) (*Ring, error) {
	r := &Ring{path: filepath.Join(dir, PublicFile), keeper: keeper, stop: func() {}}
	keys, err := ReadKeysOrNone(r.path)
	r.public.Store(&keys)
	return r, err
}

// ReadPublic reads the public keys of a state folder, which it does not lock.
func ReadPublic(dir string) (evidence.Keys, error) { return readKeys(filepath.Join(dir, PublicFile)) }

// ReadKeysOrNone reads a stored key set, such as [PublicFile]. A file that is not there has no keys.
func ReadKeysOrNone(path string) (evidence.Keys, error) {
	keys, err := readKeys(path)
	if errors.Is(err, fs.ErrNotExist) {
		return evidence.Keys{}, nil
	}
	return keys, err
}

func readKeys(path string) (evidence.Keys, error) {
	var stored struct {
		Keys []evidence.JWK `json:"keys"`
	}
	data, err := os.ReadFile(path)
	if err == nil {
		err = statedir.DecodeVersioned(path, data, formatVersion, &stored)
	}
	if err != nil {
		return nil, err
	}
	keys, err := evidence.ParseKeys(data)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	// ParseKeys computes each id from its key, so a changed key would silently replace the one that signed.
	for _, entry := range stored.Keys {
		if keys[entry.ID] == nil {
			return nil, fmt.Errorf("%s is damaged: the key %.64q does not match its kid; restore the file from a backup", path, entry.ID)
		}
	}
	return keys, nil
}

// Current returns the key that signs now. It fails only while Transit has never answered.
func (r *Ring) Current(ctx context.Context) (*Key, error) {
	if r.current.Load() == nil {
		if err := r.refresh(ctx); err != nil {
			return nil, err
		}
	}
	return r.current.Load(), nil
}

// Sign signs a document with the current key.
func (r *Ring) Sign(ctx context.Context, document any) (json.RawMessage, error) {
	key, err := r.Current(ctx)
	if err != nil {
		return nil, err
	}
	return key.Sign(ctx, document)
}

// Public returns every key that the ring has had. The caller must not change the map.
func (r *Ring) Public() evidence.Keys { return *r.public.Load() }

// Rotate makes a new key, and signs with it from now on.
func (r *Ring) Rotate(ctx context.Context) (*Key, error) {
	r.changing.Lock()
	defer r.changing.Unlock()
	if err := r.keeper.rotate(ctx); err != nil {
		return nil, fmt.Errorf("the evidence key: %w", err)
	}
	if err := r.adopt(ctx); err != nil {
		return nil, err
	}
	return r.current.Load(), nil
}

// Close stops following Transit.
func (r *Ring) Close() error {
	r.stop()
	return nil
}

func (r *Ring) refresh(ctx context.Context) error {
	r.changing.Lock()
	defer r.changing.Unlock()
	return r.adopt(ctx)
}

// adopt stores a public key before anything is signed with it.
func (r *Ring) adopt(ctx context.Context) error {
	signer, older, err := r.keeper.newest(ctx)
	if err != nil {
		return fmt.Errorf("the evidence key: %w", err)
	}
	public := signer.Public().(ed25519.PublicKey)
	key := &Key{ID: evidence.KeyID(public), signer: signer}
	keys := maps.Clone(r.Public())
	maps.Copy(keys, older)
	keys[key.ID] = public
	if len(keys) > len(r.Public()) {
		if err := fileio.ReplaceIndented(r.path, map[string]any{"version": formatVersion, "keys": keys.List()}); err != nil {
			return err
		}
		r.public.Store(&keys)
	}
	r.current.Store(key)
	return nil
}
