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
	algEd25519 = "ed25519"
	algP256    = "ecdsa-p256"
	algHMAC    = "hmac-sha256"
)

// Sizes in bytes: of the shortest HMAC secret, and of the largest file with a key.
const (
	minSecret  = 32
	maxKeyFile = 64 << 10
)

// key checks signatures. Exactly one of its kinds is set.
type key struct {
	ed25519 ed25519.PublicKey
	p256    *ecdsa.PublicKey
	secret  []byte
}

// algorithm returns the name of the key's algorithm.
func (k key) algorithm() string {
	switch {
	case k.p256 != nil:
		return algP256
	case k.secret != nil:
		return algHMAC
	}
	return algEd25519
}

// public returns the key as an identity writes it, and "" for a secret.
func (k key) public() string {
	if k.p256 != nil {
		der, _ := x509.MarshalPKIXPublicKey(k.p256) // It knows P-256.
		return hex.EncodeToString(der)
	}
	return hex.EncodeToString(k.ed25519)
}

// checkLength refuses a signature whose length does not fit the key's algorithm.
func (k key) checkLength(signature []byte) error {
	least, most := ed25519.SignatureSize, ed25519.SignatureSize
	switch k.algorithm() {
	case algP256:
		least, most = 8, 72
	case algHMAC:
		least, most = sha256.Size, sha256.Size
	}
	if len(signature) < least || len(signature) > most {
		return malformedSignature.errorf("a signature of %d hex digits is not one by the issuer's %s key", 2*len(signature), k.algorithm())
	}
	return nil
}

// verifies reports whether signature is this key's signature of message.
func (k key) verifies(message, signature []byte) bool {
	switch k.algorithm() {
	case algP256:
		return ecdsa.VerifyASN1(k.p256, doubleDigest(message), signature)
	case algHMAC:
		return hmac.Equal(mac(k.secret, message), signature)
	}
	return ed25519.Verify(k.ed25519, message, signature)
}

// doubleDigest is what a P-256 key signs: the reference hands a digest to a signer that hashes again.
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

// keyOf wraps an Ed25519 or P-256 public key.
func keyOf(public any) (key, error) {
	switch public := public.(type) {
	case ed25519.PublicKey:
		return key{ed25519: public}, nil
	case *ecdsa.PublicKey:
		if public.Curve == elliptic.P256() {
			return key{p256: public}, nil
		}
	}
	return key{}, errors.New("VPE takes only Ed25519 and P-256 keys")
}

// parsePublic reads a public key in hex. Its error never quotes the text, which may be a misplaced secret.
func parsePublic(algorithm, text string) (key, error) {
	raw, err := hex.DecodeString(text)
	if algorithm == algP256 {
		public, parseErr := x509.ParsePKIXPublicKey(raw)
		if k, _ := keyOf(public); err == nil && parseErr == nil && k.p256 != nil {
			return k, nil
		}
		return key{}, errors.New("must be a P-256 key: the hex of its SubjectPublicKeyInfo")
	}
	if err != nil || len(raw) != ed25519.PublicKeySize {
		return key{}, errors.New("must be an Ed25519 key: 64 hex digits")
	}
	if principal.WeakKey(raw) {
		return key{}, errors.New("is a point of small order, for which anyone can sign")
	}
	return key{ed25519: raw}, nil
}

// readSecret reads a file that holds an HMAC secret in hex.
func readSecret(path string) (key, error) {
	text, err := fileio.Read(path, maxKeyFile)
	if err != nil {
		return key{}, err
	}
	if text, err = textfile.Decode(text); err != nil {
		return key{}, fmt.Errorf("%s must hold an HMAC secret as hex: %w", path, err)
	}
	secret, err := hex.DecodeString(strings.TrimSpace(string(text)))
	if err != nil || len(secret) < minSecret {
		return key{}, fmt.Errorf("%s must hold an HMAC secret as hex, of at least %d bytes", path, minSecret)
	}
	return key{secret: secret}, nil
}

// algorithms lists the names that an identity may give.
var algorithms = []string{algEd25519, algP256, algHMAC}
