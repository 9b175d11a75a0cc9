package openbao

import (
	"context"
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"strings"

	"github.com/seal-pdp/seal-pdp/internal/store/signkey"
)

var hashNames = map[crypto.Hash]string{crypto.SHA256: "sha2-256", crypto.SHA384: "sha2-384", crypto.SHA512: "sha2-512"}

// Signer is one version of a Transit key, as a [crypto.Signer]. Each signature is a request to the
// server, and is verified before it is returned.
type Signer struct {
	client  *Client
	name    string
	version int
	public  crypto.PublicKey
}

// Public returns an ed25519.PublicKey, an *ecdsa.PublicKey or an *rsa.PublicKey.
func (s *Signer) Public() crypto.PublicKey { return s.public }

// Version returns the key's version.
func (s *Signer) Version() int { return s.version }

// Sign is SignContext within the client's time-out.
func (s *Signer) Sign(_ io.Reader, digest []byte, opts crypto.SignerOpts) ([]byte, error) {
	return s.SignContext(context.Background(), digest, opts)
}

// SignContext signs as the standard library's keys do: Ed25519 the whole message, ECDSA a digest
// with an ASN.1 result, and RSA a digest by PKCS #1 v1.5.
func (s *Signer) SignContext(ctx context.Context, digest []byte, opts crypto.SignerOpts) ([]byte, error) {
	body := map[string]any{"input": base64.StdEncoding.EncodeToString(digest), "key_version": s.version}
	verify, err := s.scheme(digest, opts, body)
	if err != nil {
		return nil, err
	}
	var data struct{ Signature string }
	if err := s.client.call(ctx, s.client.transitPath("sign", s.name), body, &data); err != nil {
		return nil, err
	}
	signature, err := base64.StdEncoding.DecodeString(data.Signature[strings.LastIndexByte(data.Signature, ':')+1:])
	if err != nil || !verify(signature) {
		return nil, fmt.Errorf("OpenBao's signature does not verify under version %d of key %q as it was read; was the key made anew?",
			s.version, s.name)
	}
	return signature, nil
}

// scheme adds to body what the key and opts call for, and returns the check of a signature.
func (s *Signer) scheme(digest []byte, opts crypto.SignerOpts, body map[string]any) (func([]byte) bool, error) {
	var hash crypto.Hash
	if opts != nil {
		hash = opts.HashFunc()
	}
	if public, ok := s.public.(ed25519.PublicKey); ok {
		if variant, _ := opts.(*ed25519.Options); hash != 0 || variant != nil && variant.Context != "" {
			return nil, errors.New("an Ed25519 key in Transit signs whole messages only, with no context")
		}
		return func(signature []byte) bool { return ed25519.Verify(public, digest, signature) }, nil
	}
	if hashNames[hash] == "" || len(digest) != hash.Size() {
		return nil, errors.New("an ECDSA or RSA key in Transit signs a SHA-256, SHA-384 or SHA-512 digest")
	}
	body["prehashed"], body["hash_algorithm"] = true, hashNames[hash]
	switch public := s.public.(type) {
	case *ecdsa.PublicKey:
		return func(signature []byte) bool { return ecdsa.VerifyASN1(public, digest, signature) }, nil
	case *rsa.PublicKey:
		if _, isPSS := opts.(*rsa.PSSOptions); isPSS {
			break
		}
		body["signature_algorithm"] = "pkcs1v15"
		return func(signature []byte) bool { return rsa.VerifyPKCS1v15(public, hash, digest, signature) == nil }, nil
	}
	return nil, fmt.Errorf("%w's key %q cannot sign", errUnsuitable, s.name)
}

// SignJOSE signs a whole message as JOSE and COSE want it: by EdDSA, RS256, or ES256 with r and s side by side.
func (s *Signer) SignJOSE(ctx context.Context, message []byte) ([]byte, error) {
	if _, ok := s.public.(ed25519.PublicKey); ok {
		return s.SignContext(ctx, message, nil)
	}
	digest := sha256.Sum256(message)
	signature, err := s.SignContext(ctx, digest[:], crypto.SHA256)
	public, ok := s.public.(*ecdsa.PublicKey)
	if err != nil || !ok {
		return signature, err
	}
	return signkey.ECDSAToJOSE(signature, (public.Params().BitSize+7)/8)
}
