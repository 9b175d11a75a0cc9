package vpe

import (
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/elliptic"
	"crypto/hmac"
	"crypto/sha256"
	"crypto/x509"
	"encoding/hex"
	"errors"
	"fmt"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/access/principal"
	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
)

// The algorithms. The identity chooses, never the envelope.
const (
	AlgEd25519 = "ed25519"
	AlgP256    = "ecdsa-p256"
	AlgHMAC    = "hmac-sha256"
)

// Sizes in bytes: of the shortest HMAC secret, and of the largest file with a key.
const (
	MinSecret  = 32
	MaxKeyFile = 64 << 10
)

// Key checks signatures. Exactly one of its kinds is set.
type Key struct {
	Ed25519 ed25519.PublicKey
	p256    *ecdsa.PublicKey
	secret  []byte
}

// Algorithm returns the name of the key's algorithm.
func (k Key) Algorithm() string {
	switch {
	case k.p256 != nil:
		return AlgP256
	case k.secret != nil:
		return AlgHMAC
	}
	return AlgEd25519
}

// Public returns the key as an identity writes it, and "" for a secret.
func (k Key) Public() string {
	if k.p256 != nil {
		der, _ := x509.MarshalPKIXPublicKey(k.p256) // It knows P-256.
		return hex.EncodeToString(der)
	}
	return hex.EncodeToString(k.Ed25519)
}

// CheckLength refuses a signature whose length does not fit the key's algorithm.
func (k Key) CheckLength(signature []byte) error {
	least, most := ed25519.SignatureSize, ed25519.SignatureSize
	switch k.Algorithm() {
	case AlgP256:
		least, most = 8, 72
	case AlgHMAC:
		least, most = sha256.Size, sha256.Size
	}
	if len(signature) < least || len(signature) > most {
		return MalformedSignature.Errorf("a signature of %d hex digits is not one by the issuer's %s key",
			2*len(signature), k.Algorithm())
	}
	return nil
}

// Verifies reports whether signature is this key's signature of message.
func (k Key) Verifies(message, signature []byte) bool {
	switch k.Algorithm() {
	case AlgP256:
		return ecdsa.VerifyASN1(k.p256, doubleDigest(message), signature)
	case AlgHMAC:
		return hmac.Equal(mac(k.secret, message), signature)
	}
	return ed25519.Verify(k.Ed25519, message, signature)
}

// doubleDigest is what a P-256 key signs: VPE's reference implementation hands a digest
// to a signer that hashes again.
func doubleDigest(message []byte) []byte {
	digest := sha256.Sum256(message)
	digest = sha256.Sum256(digest[:])
	return digest[:]
}

func mac(secret, message []byte) []byte {
	h := hmac.New(sha256.New, secret)
	h.Write(message)
	return h.Sum(nil)
}

// KeyOf wraps an Ed25519 or P-256 public key.
func KeyOf(public any) (Key, error) {
	switch public := public.(type) {
	case ed25519.PublicKey:
		return Key{Ed25519: public}, nil
	case *ecdsa.PublicKey:
		if public.Curve == elliptic.P256() {
			return Key{p256: public}, nil
		}
	}
	return Key{}, errors.New("VPE takes only Ed25519 and P-256 keys")
}

// ParsePublic reads a public key in hex. Its error never quotes the text, which may be a misplaced secret.
func ParsePublic(algorithm, text string) (Key, error) {
	raw, err := hex.DecodeString(text)
	if algorithm == AlgP256 {
		public, parseErr := x509.ParsePKIXPublicKey(raw)
		if k, _ := KeyOf(public); err == nil && parseErr == nil && k.p256 != nil {
			return k, nil
		}
		return Key{}, errors.New("must be a P-256 key: the hex of its SubjectPublicKeyInfo")
	}
	if err != nil || len(raw) != ed25519.PublicKeySize {
		return Key{}, errors.New("must be an Ed25519 key: 64 hex digits")
	}
	if principal.WeakKey(raw) {
		return Key{}, errors.New("is a point of small order, for which anyone can sign")
	}
	return Key{Ed25519: raw}, nil
}

// ReadSecret reads a file that holds an HMAC secret in hex.
func ReadSecret(path string) (Key, error) {
	text, err := fileio.Read(path, MaxKeyFile)
	if err != nil {
		return Key{}, err
	}
	text, err = textfile.Decode(text)
	if err != nil {
		return Key{}, fmt.Errorf("%s must hold an HMAC secret as hex: %w", path, err)
	}
	secret, err := hex.DecodeString(strings.TrimSpace(string(text)))
	if err != nil || len(secret) < MinSecret {
		return Key{}, fmt.Errorf("%s must hold an HMAC secret as hex, of at least %d bytes", path, MinSecret)
	}
	return Key{secret: secret}, nil
}

// Algorithms lists the names that an identity may give.
var Algorithms = []string{AlgEd25519, AlgP256, AlgHMAC}
