// Package signkey makes a private key look the same whether it lies in the state folder or in OpenBao's
// Transit engine. The token key and the evidence key both use it, and each has its own way to rotate.
package signkey

import (
	"context"
	"crypto"
	"crypto/ed25519"
	"crypto/rand"
	"encoding/asn1"
	"math/big"
)

// Signer is one private key. [FromSeed] returns a local one, and *openbao.Signer is one in Transit.
type Signer interface {
	Public() crypto.PublicKey
	// SignJOSE signs a whole message, and returns the signature in the form that JOSE and COSE use.
	SignJOSE(ctx context.Context, message []byte) ([]byte, error)
}

// NewSeed returns the secret of a new Ed25519 key, which is what the state folder keeps.
func NewSeed() []byte {
	seed := make([]byte, ed25519.SeedSize)
	_, _ = rand.Read(seed) // It never fails.
	return seed
}

// FromSeed returns the key of a seed, which must have [ed25519.SeedSize] bytes.
func FromSeed(seed []byte) Signer { return local{ed25519.NewKeyFromSeed(seed)} }

// ECDSAToJOSE converts an ASN.1 signature to r and s side by side, with size bytes for each.
func ECDSAToJOSE(der []byte, size int) ([]byte, error) {
	var pair struct{ R, S *big.Int }
	if _, err := asn1.Unmarshal(der, &pair); err != nil {
		return nil, err
	}
	return append(pair.R.FillBytes(make([]byte, size)), pair.S.FillBytes(make([]byte, size))...), nil
}

type local struct{ ed25519.PrivateKey }

func (l local) SignJOSE(_ context.Context, message []byte) ([]byte, error) {
	return ed25519.Sign(l.PrivateKey, message), nil
}

// NewPair returns a new Ed25519 key. Unlike [ed25519.GenerateKey], which takes any reader, it cannot fail.
func NewPair() (ed25519.PublicKey, ed25519.PrivateKey) {
	private := ed25519.NewKeyFromSeed(NewSeed())
	return ed25519.PublicKey(private[ed25519.SeedSize:]), private
}
