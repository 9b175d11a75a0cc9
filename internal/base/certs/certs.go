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

// Client names the files with which a client checks its server and proves who it is. Any may be empty.
type Client struct {
	CAFile, CertFile, KeyFile string
	// CAFlag and PairFlags name the settings in errors.
	CAFlag, PairFlags string
}

// AddTo loads the files into config. The certificate is read again for each new connection, so that it can be renewed.
func (c Client) AddTo(config *tls.Config) (err error) {
	if c.CAFile != "" {
		config.RootCAs, err = LoadPool(c.CAFile)
		if err != nil {
			return fmt.Errorf("%s: %w", c.CAFlag, err)
		}
	}
	if c.CertFile == "" {
		return nil
	}
	config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
		pair, err := LoadPair(c.CertFile, c.KeyFile)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", c.PairFlags, err)
		}
		return &pair, nil
	}
	_, err = config.GetClientCertificate(nil)
	return err
}
