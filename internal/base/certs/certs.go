// Package certs reads certificates, and keeps a listener's TLS settings in step with their files.
package certs

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"

	"github.com/seal-pdp/seal-pdp/internal/base/fileio"
	"github.com/seal-pdp/seal-pdp/internal/base/textfile"
)

const maxFileBytes = 4 << 20

// ReadPEM returns a file's blocks, at least one.
func ReadPEM(path string) ([]*pem.Block, error) {
	raw, err := fileio.Read(path, maxFileBytes)
	if err != nil {
		return nil, err
	}
	blocks, err := textfile.PEM(raw)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return blocks, nil
}

func encode(blocks []*pem.Block) (text []byte) {
	for _, block := range blocks {
		text = append(text, pem.EncodeToMemory(block)...)
	}
	return text
}

// LoadPair reads a certificate chain and its private key.
func LoadPair(certFile, keyFile string) (tls.Certificate, error) {
	chain, chainErr := ReadPEM(certFile)
	key, keyErr := ReadPEM(keyFile)
	if err := cmp.Or(chainErr, keyErr); err != nil {
		return tls.Certificate{}, err
	}
	pair, err := tls.X509KeyPair(encode(chain), encode(key))
	if err == nil && pair.Leaf == nil {
		pair.Leaf, err = x509.ParseCertificate(pair.Certificate[0])
	}
	if err != nil {
		return tls.Certificate{}, fmt.Errorf("%s with %s: %w", certFile, keyFile, err)
	}
	return pair, nil
}

// LoadPool reads the certificates of one or more authorities.
func LoadPool(path string) (*x509.CertPool, error) {
	return ExtendPool(x509.NewCertPool(), path)
}

// ExtendPool adds a file's authorities to pool, and returns it.
func ExtendPool(pool *x509.CertPool, path string) (*x509.CertPool, error) {
	blocks, err := ReadPEM(path)
	if err != nil {
		return nil, err
	}
	for _, block := range blocks {
		if block.Type != "CERTIFICATE" {
			return nil, fmt.Errorf("%s holds a %q; want only certificates", path, block.Type)
		}
		authority, err := x509.ParseCertificate(block.Bytes)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", path, err)
		}
		pool.AddCert(authority)
	}
	return pool, nil
}
