package bundlesig

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/ed25519"
	"crypto/rsa"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/golang-jwt/jwt/v5"

	"github.com/seal-pdp/seal-pdp/internal/base/certs"
)

const minRSABits = 2048

// ReadPrivateKey reads the RSA, ECDSA or Ed25519 key in a PEM file.
func ReadPrivateKey(path string) (crypto.Signer, error) {
	blocks, err := readPEM(path)
	if err != nil {
		return nil, err
	}
	var key any
	switch block := blocks[0]; {
	case block.Type == "ENCRYPTED PRIVATE KEY", block.Headers["DEK-Info"] != "":
		err = errors.New("the key is encrypted; `openssl pkey -in FILE` prints it decrypted")
	case block.Type == "PRIVATE KEY":
		key, err = x509.ParsePKCS8PrivateKey(block.Bytes)
	case block.Type == "RSA PRIVATE KEY":
		key, err = x509.ParsePKCS1PrivateKey(block.Bytes)
	case block.Type == "EC PRIVATE KEY":
		key, err = x509.ParseECPrivateKey(block.Bytes)
	default:
		err = fmt.Errorf("signing needs a PRIVATE KEY, and this is a %.40q", block.Type)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	signer, ok := key.(crypto.Signer)
	if !ok || methodFor(signer.Public()) == nil {
		return nil, fmt.Errorf("%s: %w", path, errKeyKind)
	}
	return signer, nil
}

// ReadPublicKeys reads every public key in these PEM files.
func ReadPublicKeys(paths []string) (keys []crypto.PublicKey, err error) {
	for _, path := range paths {
		blocks, err := readPEM(path)
		if err != nil {
			return nil, err
		}
		for _, block := range blocks {
			key, err := publicKey(block)
			if err == nil && methodFor(key) == nil {
				err = errKeyKind
			}
			if err != nil {
				return nil, fmt.Errorf("%s: %w", path, err)
			}
			keys = append(keys, key)
		}
	}
	return keys, nil
}

func publicKey(block *pem.Block) (crypto.PublicKey, error) {
	switch {
	case block.Type == "PUBLIC KEY":
		return x509.ParsePKIXPublicKey(block.Bytes)
	case block.Type == "RSA PUBLIC KEY":
		return x509.ParsePKCS1PublicKey(block.Bytes)
	case strings.HasSuffix(block.Type, "PRIVATE KEY"):
		return nil, errors.New("this is a private key, which belongs with the signer; `openssl pkey -pubout -in FILE` prints its public half")
	}
	return nil, fmt.Errorf("verifying needs a PUBLIC KEY, and this is a %.40q", block.Type)
}

// readPEM returns at least one block.
func readPEM(path string) (blocks []*pem.Block, err error) {
	if strings.Contains(path, "-----BEGIN") {
		return nil, errors.New("give the name of the key's file, not its content")
	}
	blocks, err = certs.ReadPEM(path)
	if err != nil {
		return nil, err
	}
	blocks = slices.DeleteFunc(blocks, func(block *pem.Block) bool { return block.Type == "EC PARAMETERS" })
	if len(blocks) == 0 {
		return nil, fmt.Errorf("%s holds a curve's parameters, and no key", path)
	}
	return blocks, nil
}

var errKeyKind = errors.New("the key must be RSA of 2048 bits or more, ECDSA on P-256, P-384 or P-521, or Ed25519")

var curveMethods = map[int]jwt.SigningMethod{256: jwt.SigningMethodES256, 384: jwt.SigningMethodES384, 521: jwt.SigningMethodES512}

// methodFor returns nil for a key of another type, or a weak one.
func methodFor(key crypto.PublicKey) jwt.SigningMethod {
	switch key := key.(type) {
	case *rsa.PublicKey:
		if key.N.BitLen() >= minRSABits {
			return jwt.SigningMethodRS256
		}
	case *ecdsa.PublicKey:
		return curveMethods[key.Params().BitSize]
	case ed25519.PublicKey:
		return jwt.SigningMethodEdDSA
	}
	return nil
}
